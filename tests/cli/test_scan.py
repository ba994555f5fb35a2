"""Scans from the command line: failures, crashes, signals and ranks."""

import csv
import fcntl
import signal
import sys
import time

import pytest

import ttheta

SCAN = ("scan", "--energy", "15,16", "--particles", "7.6:6.8:9", "--sites", 24)


def rows(folder):
    with (folder / "results.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The table of a scan that nothing disturbed."""
    folder = tmp_path_factory.mktemp("whole")
    particles = [n / 10 for n in range(76, 67, -1)]
    ttheta.scan(out=folder, energy=[15, 16], particles=particles, lattice=ttheta.Lattice(sites=24))
    assert [row["status"] for row in rows(folder)] == ["ok"] * 18
    return rows(folder)


def test_a_failed_point_is_a_row_and_the_rest_go_on(cli, tmp_path):
    words = ("scan", "--energy", 16, "--particles", "8,17,-1,7", "--sites", 24, "--out", tmp_path)
    run = cli(*words, "--json")
    assert (run.json()["ok"], run.json()["failed"]) == (2, 2)
    assert "4/4" in run.stderr
    table = rows(tmp_path)
    assert [row["status"].partition(":")[0] for row in table] == ["ok", "refused", "refused", "ok"]
    assert (table[1]["N"], table[1]["F"], table[1]["exponent"]) == ("17.0", "", "")
    alone = cli("solve", "--energy", 16, "--particles", 7, "--sites", 24, "--json").json()
    assert float(table[3]["F"]) == pytest.approx(alone["F"], abs=1e-8)


def test_failures_are_tried_again_with_other_options(cli, tmp_path):
    points = tmp_path / "points.csv"
    points.write_text("Energy;Particles\n16;7,5\n")
    words = ("scan", "--points", points, "--sites", 24, "--out", tmp_path)
    assert "no point was solved" in cli(*words, "-snes_max_it", 0).refusal(3)
    cli(*words).ok()
    assert float(rows(tmp_path)[0]["N"]) == pytest.approx(7.5)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT, signal.SIGTERM])
def test_a_stopped_scan_resumes_to_the_same_table(run_script, cli, whole, tmp_path, stop):
    # The signal comes just as the fifth point is to be saved.
    script = f"""
        import itertools, signal, sys
        from ttheta.cli import main
        saves = itertools.count(1)
        def watch(event, arguments):
            if event == "open" and "journal" in str(arguments[0]) and "a" in str(arguments[1]):
                if next(saves) == 5:
                    signal.raise_signal({stop.value})
        sys.addaudithook(watch)
        main()
    """
    run = run_script(script, *SCAN, "--out", tmp_path)
    assert len(ttheta.load(tmp_path)) == 4
    if stop != signal.SIGKILL:
        assert "4 of 18 points are saved" in run.refusal(128 + stop)
        assert rows(tmp_path) == whole[:4]
    cli(*SCAN, "--out", tmp_path).ok()
    assert rows(tmp_path) == whole
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == ["results.csv", "scan.h5"]


def test_a_scan_stopped_on_two_ranks_resumes_on_one(spawn, cli, whole, tmp_path):
    with spawn(sys.executable, "-m", "ttheta", *SCAN, "--out", tmp_path, ranks=2) as process:
        while not any(tmp_path.glob("journal-*")) and process.poll() is None:
            time.sleep(0.002)
        process.terminate()
        assert "Traceback" not in process.communicate(timeout=60)[1]
    with (tmp_path / ".lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Rank 0 may end later than mpiexec.
    cli(*SCAN, "--out", tmp_path).ok()
    assert rows(tmp_path) == whole


def test_a_scan_that_cannot_start_leaves_its_folder_free(cli, tmp_path):
    words = ("scan", "--energy", 16, "--particles", 8, "--out", tmp_path, "--sites")
    assert "GB" in cli(*words, 1e6).refusal()
    cli(*words, 24).ok()


def test_two_ranks_give_the_same_table(run_command, whole, tmp_path):
    assert run_command(*SCAN, "--out", tmp_path, "--json", ranks=2).json()["ok"] == len(whole)
    assert rows(tmp_path) == whole


def test_ranks_can_share_each_solve(run_command, whole, tmp_path):
    words = ("scan", "--energy", "15,16", "--particles", "7.6,7.5", "--sites", 24)
    run_command(*words, "--out", tmp_path, "--ranks-per-solve", 2, ranks=3).ok()
    expected = [float(whole[index]["F"]) for index in (0, 1, 9, 10)]
    assert [float(row["F"]) for row in rows(tmp_path)] == pytest.approx(expected, abs=1e-8)
