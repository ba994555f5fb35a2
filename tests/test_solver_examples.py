"""The shell examples run, on small lattices."""

import csv
import os
import sys
from pathlib import Path

import pytest


@pytest.fixture
def example(request, run_program, tmp_path):
    def run(name, *words, **variables):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        script = request.config.rootpath / "examples" / name
        return run_program(script, *words, env={"PATH": path, **variables}, cwd=tmp_path).ok()

    return run


def test_mpirun_prints_one_answer(example, mpiexec):
    assert example("mpirun.sh", 2, 32).stdout.count("F = ") == 1


def test_tuning_shows_the_view_the_log_and_the_table(example):
    shown = example("tuning.sh", 32).stdout
    assert all(word in shown for word in ("restarts", "SweepMarch", "SNES Function", "peak MB"))


def test_the_body_of_the_slurm_script_runs_without_slurm(example, mpiexec, tmp_path):
    example("slurm.sh", "out", 32, SLURM_NTASKS="2")
    with (tmp_path / "out/results.csv").open() as table:
        assert [row["status"] for row in csv.DictReader(table)] == ["ok"] * 6
