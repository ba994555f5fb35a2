"""What a Python caller's `progress` shows or receives."""

import numpy as np
import pytest

import ttheta
from ttheta.engines import world
from ttheta.runtime import progress

SMALL = {"epsilon": 0.9, "theta": 0, "lattice": ttheta.Lattice(sites=24)}


def test_true_prints_on_rank_0_what_a_function_receives(on_ranks, capsys):
    if on_ranks(2):
        return
    heard = []
    for quiet in (heard.append, False, None):
        ttheta.solve(**SMALL, progress=quiet)
    assert heard and capsys.readouterr() == ("", "")
    ttheta.solve(**SMALL, progress=True)
    out, err = capsys.readouterr()
    assert not out and err.splitlines() == (heard if world().rank == 0 else [])


def test_thermal_shows_its_steps(capsys):
    ttheta.thermal(temperature=0.5, tolerance=1e-2, progress=np.True_)
    assert "T = " in capsys.readouterr().err


def test_a_scan_shows_a_bar_or_calls_a_function(tmp_path, capsys):
    heard = []
    ttheta.scan(out=tmp_path / "a", **SMALL, progress=heard.append)
    assert len(heard) > 1 and heard[-1] == "epsilon = 0.9, theta = 0: solved"
    assert not capsys.readouterr().err
    ttheta.scan(out=tmp_path / "b", **SMALL, progress=True)
    assert "1/1" in capsys.readouterr().err


@pytest.mark.parametrize("bad", ["yes", 1, [], np.ones(2)])
def test_anything_else_is_refused_before_any_work(bad, tmp_path):
    calls = {
        ttheta.solve: SMALL,
        ttheta.scan: SMALL | {"out": tmp_path},
        ttheta.thermal: {"temperature": 1, "out": tmp_path},
        ttheta.limit: {"epsilon": 1},
    }
    for function, arguments in calls.items():
        with pytest.raises(ttheta.InputError, match="progress is True, False or a function"):
            function(**arguments, progress=bad)
    assert not any(tmp_path.iterdir())


def test_each_report_arrives_once_as_one_line():
    heard = []

    def receive(line):
        heard.append(line)
        progress.step("from the receiver")

    with progress.listening(receive, 0):
        progress.step("two\nlines")
        progress.milestone("a result")
    progress.step("too late")
    assert heard == ["two lines", "a result"]


def test_a_command_prints_each_step_once(cli):
    run = cli("solve", "--epsilon", 0.9, "--theta", 0, "--sites", 24, "--verbose").ok()
    heard = []
    ttheta.solve(**SMALL, progress=heard.append)
    assert [line for line in run.stderr.splitlines() if not line.startswith("[")] == heard
