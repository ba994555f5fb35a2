"""Columns of points that look as if they were meant to act."""

import json

import pandas as pd
import pytest

import ttheta
from ttheta import InputError, Model
from ttheta.engines import world
from ttheta.studies.couplings import Family
from ttheta.studies.scan.points import gather

FORMULA = "m_1^2*phi^2/2 - g*phi^3 - lambda*phi^4/4"
MODEL = Model(FORMULA, {"m_1": 1, "g": 0.1, "lambda": 1})
POINT = {"epsilon": 0.9, "nu": 0.5}


@pytest.fixture(params=["file", "DataFrame", "array", "list"])
def read(request, tmp_path):
    """The points and the warnings, from each kind of table."""

    def read(rows, model=MODEL):
        (table := pd.DataFrame(rows)).to_csv(file := tmp_path / "points.csv", index=False)
        kinds = {"file": file, "DataFrame": table, "array": table.to_records(), "list": rows}
        heard = []
        return gather({}, kinds[request.param], Family.of(model), world(), heard.append), heard

    return read


@pytest.mark.parametrize(
    ("heading", "advice"),
    [
        *((name, "set_g") for name in ("g", "G", "g (GeV)", "coupling g", "g_value", "set_G")),
        *((name, "set_lambda") for name in ("λ", "Lambda", r"$\lambda$", "lam", "set_lamda")),
        ("m1", "set_m_1"),
        ("set_x", "no parameter x"),
        *((name, "coordinate theta") for name in ("thetta", "theta_0")),
        ("Supression", "coordinate suppression"),
        *((name, "whole scan") for name in ("tolerance", "sites", "--true-vacuum", "branch")),
        ("temperature", "thermal"),
    ],
)
def test_a_column_that_was_meant_to_act_gets_one_warning(read, heading, advice):
    points, (warning,) = read([POINT | {heading: 2}] * 2)
    assert points == [POINT] * 2 and advice in warning


def test_labels_and_columns_that_act_get_none(read):
    labels = dict.fromkeys(("id", "name", "a remark", "note", "run", "date", "group", "#1"), 1)
    assert read([POINT | {"set_λ": 2} | labels]) == ([POINT | {"set_λ": 2}], [])


def test_a_coordinate_that_is_also_a_parameter_gets_one(read):
    points, (warning,) = read([{"E": 16, "T": 2}], Model("phi^2/2 - T*phi^4", {"T": 1}))
    assert points == [{"energy": 16, "period": 2}] and "set_T" in warning


def test_python_is_warned_even_if_the_scan_is_then_refused(tmp_path):
    with pytest.warns(UserWarning, match="epsilon") as caught, pytest.raises(InputError):
        ttheta.scan(MODEL, out=tmp_path, points=[{"epsilom": 0.9, "nu": 0.5}])
    assert caught[0].filename == __file__


def test_the_command_warns_and_takes_its_own_results_without_a_warning(cli, tmp_path):
    (file := tmp_path / "points.csv").write_text("epsilon,theta,g,set_λ\n0.9,0,2,2\n-1,0,2,2\n")
    words = ("scan", "--potential", FORMULA, "--sites", 24, "--json")
    words += ("--set", "g=0", "--set", "m_1=1", "--set", "lambda=1")
    run = cli(*words, "--points", file, "--out", tmp_path / "a").ok()
    assert run.stderr.count("set_g") == 1 and "set_g" in json.loads(run.stdout)["warnings"][0]
    run = cli(*words, "--points", tmp_path / "a/results.csv", "--out", tmp_path / "b").ok()
    assert "the column" not in run.stderr
    assert ttheta.load(tmp_path / "a") == ttheta.load(tmp_path / "b")
