"""A scan's folder is never shared, never mixed up, and survives a full disk."""

import csv
import errno
import resource
import signal
import socket
from contextlib import contextmanager

import pytest

import ttheta
from ttheta import InputError, Lattice
from ttheta.io import files, scan_folder

SCAN = {"energy": 16, "particles": [8, 7.9, 7.8], "lattice": Lattice(sites=24)}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@contextmanager
def no_file_beyond(size):
    """The kernel cuts writes short and then refuses them, as it does on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def test_a_different_scan_is_refused(tmp_path):
    rows = ttheta.scan(out=tmp_path, **SCAN)
    before = contents(tmp_path)
    changes = {
        "points": {"energy": 15},
        "lattice": {"lattice": "paper"},
        "branch": {"branch": "paper"},
        "model": {"model": ttheta.Model("phi^2/2 - phi^4/2")},
    }
    for name, change in changes.items():
        with pytest.raises(InputError, match=f"different scan .not the same {name}"):
            ttheta.scan(out=tmp_path, **SCAN | change)
    assert contents(tmp_path) == before
    assert ttheta.scan(out=tmp_path, **SCAN) == rows == ttheta.load(tmp_path / "scan.h5")


def test_more_points_keep_the_rows_that_a_folder_has(tmp_path):
    model = ttheta.Model("phi^2/2 - g*phi^4/4", {"g": 1})
    how = {"out": tmp_path, "epsilon": 0.85, "lattice": SCAN["lattice"]}
    old = ttheta.scan(model, nu=[0.7, 1.2], set={"g": 2}, **how)
    lines = []
    rows = ttheta.scan(model, nu=[1.2, 0.72, 0.7], set={"g": [1, 2]}, progress=lines.append, **how)
    assert [rows[5], rows[3]] == old and rows == ttheta.load(tmp_path)
    assert sum(line.endswith("solved") for line in lines) == 3
    assert rows[2]["F"] == pytest.approx(rows[5]["F"], abs=1e-6) and rows[1]["F"] < rows[2]["F"]
    with pytest.raises(InputError, match="all of its points again"):
        ttheta.scan(model, nu=0.7, set={"g": 2}, **how)
    with pytest.raises(InputError, match="not the same model"):
        other = ttheta.Model("phi^2/2 - g*phi^4/5", {"g": 1})
        ttheta.scan(other, nu=[1.2, 0.72, 0.7, 0.6], set={"g": [1, 2]}, **how)
    assert rows == ttheta.load(tmp_path)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_scan_needs_no_folder(on_ranks, ranks, tmp_path, monkeypatch):
    if ranks > 1 and on_ranks(ranks):
        return
    monkeypatch.chdir(tmp_path)
    points = SCAN | {"energy": [16, 15], "particles": [7.5, 30]}
    rows = ttheta.scan(**points)
    assert [row["status"][:2] for row in rows] == ["ok", "re"] * 2
    assert not list(tmp_path.iterdir())
    if ranks == 1:
        assert rows == ttheta.scan(**points, out=tmp_path)


@pytest.mark.parametrize("name", ["results.csv", "scan.h5", "thesis.tex"])
def test_a_foreign_folder_is_refused(tmp_path, name):
    (tmp_path / name).write_text("precious")
    with pytest.raises(InputError, match=name):
        ttheta.scan(out=tmp_path, **SCAN)
    assert (tmp_path / name).read_text() == "precious"


def test_a_busy_folder_is_refused(tmp_path):
    with scan_folder.claim(tmp_path), pytest.raises(InputError, match="another run"):
        ttheta.scan(out=tmp_path, **SCAN)


def test_a_full_disk_loses_only_the_point_in_flight(tmp_path):
    requests = [{"energy": 16.0, "particles": float(n)} for n in range(1, 30)]
    run = {"model": None, "settings": dict.fromkeys(("lattice", "tolerance", "branch"))}
    held = scan_folder.ScanFolder(tmp_path, requests, run)
    journal = scan_folder.Journal(tmp_path, requests, run=1, writer=0)
    with no_file_beyond(1000):
        with pytest.raises(InputError, match="cannot write"):
            for index in range(len(requests)):
                journal.record(index, InputError("too many"))
        held.publish()
        with pytest.raises(InputError, match="cannot write"):
            scan_folder.ScanFolder(tmp_path, requests, run)
    assert index > 0 and not (tmp_path / "journal-1-0.jsonl").read_bytes().endswith(b"\n")
    assert list(scan_folder.ScanFolder(tmp_path, requests, run).table.rows) == list(range(index))
    assert sorted(contents(tmp_path)) == ["results.csv", "scan.h5"]


def test_text_stays_text_in_csv(tmp_path):
    row = {"a": "=1+1", "b": 'x, "y"\nz', "c": -0.1, "d": None}
    files.write_csv(tmp_path / "t.csv", list(row), [row])
    with (tmp_path / "t.csv").open() as file:
        assert list(csv.DictReader(file)) == [row | {"a": "'=1+1", "c": "-0.1", "d": ""}]


def test_a_file_system_without_locks_still_admits_one_run(tmp_path, monkeypatch, capsys):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", no_locks)
    with (
        scan_folder.claim(tmp_path),
        pytest.raises(InputError, match="another run"),
        scan_folder.claim(tmp_path),
    ):
        pass
    killed = f"{socket.gethostname()} {2**30}"
    for left, warns in (("", False), (killed, False), ("elsewhere 1", True)):
        (tmp_path / ".lock").write_text(left)
        with scan_folder.claim(tmp_path):
            assert ("cannot be locked" in capsys.readouterr().err) is warns
