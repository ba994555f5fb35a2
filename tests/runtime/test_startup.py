"""Start-up in fresh processes: import order, launchers, threads and broken installations."""

import json
import os

import numpy as np
import pytest

from ttheta import InputError
from ttheta.runtime import launcher, startup

# Python refuses to import a module whose entry is None, exactly as if it were not installed.
WITHOUT_PETSC = """
    import sys
    sys.modules.update(petsc4py=None, slepc4py=None, mpi4py=None)
    from ttheta.cli import main
    sys.exit(main())
"""


@pytest.mark.parametrize("first", ["", "from petsc4py import PETSc"])
def test_the_command_line_reaches_petsc_in_any_import_order(run_script, tmp_path, first):
    file = tmp_path / "my.opts"
    file.write_text("-ksp_type cg  # a comment\n-snes_max_it 3\n")
    script = f"""
        {first}
        from ttheta.runtime.petsc import PETSc
        snes = PETSc.SNES().create()
        snes.setFromOptions()
        print(snes.getKSP().getType(), snes.getTolerances()[3])
        snes.destroy()
    """
    words = ["-h", "--mine", "1", "-options_file", file, "-snes_max_it", 7, "-log_view"]
    printed = run_script(script, *words).ok().stdout
    assert printed.startswith("cg 7\n")
    assert "Performance Summary" in printed


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_command_runs_without_networks_and_leaves_no_settings(run_script, tmp_path, ranks):
    script = """
        import os, sys
        del os.environ["OMPI_MCA_pml"]
        from ttheta.cli import main
        assert main(sys.argv[1:]) == 0
        assert os.environ.keys().isdisjoint({"OMPI_MCA_pml", "OMPI_MCA_btl"})
    """
    scan = ("scan", "--out", tmp_path, "--energy", "15,16", "--particles", "8,7.5", "--sites", 40)
    assert "4 of 4 points solved" in run_script(script, *scan, ranks=ranks).ok().stdout


@pytest.mark.parametrize(
    ("launch", "expected"),
    [
        ({}, True),
        ({"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_LOCAL_SIZE": "4"}, True),
        ({"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_LOCAL_SIZE": "2"}, False),
        ({"SLURM_STEP_NUM_TASKS": "8", "SLURM_STEP_TASKS_PER_NODE": "4(x2)"}, False),
        ({"PMI_SIZE": "4"}, False),
    ],
)
def test_only_the_launchers_word_puts_ranks_on_one_machine(monkeypatch, launch, expected):
    monkeypatch.setattr(os, "environ", launch)
    assert launcher.on_one_machine() is expected


def test_a_launcher_from_another_mpi_is_named(run_command):
    from ttheta.runtime.petsc import MPI

    # What the other family's launcher leaves in the environment of its first process.
    family = "PMI" if MPI.get_vendor()[0] == "Open MPI" else "OMPI_COMM_WORLD"
    run = run_command("sphaleron", env={f"{family}_SIZE": "2", f"{family}_RANK": "0"})
    assert "belongs to another MPI" in run.refusal()


@pytest.mark.parametrize(("scalar", "kind"), [(np.float64, "real"), (np.complex64, "complex")])
def test_the_wrong_scalars_are_named_with_the_cure(scalar, kind):
    with pytest.raises(InputError, match=f"built with {kind} scalars.*with-scalar-type=complex"):
        startup.check_scalars(scalar)


@pytest.mark.parametrize(("ranks", "asked"), [(1, ""), (2, "64")])
def test_threads_are_limited_although_numpy_came_first(run_script, ranks, asked):
    script = """
        import numpy, numba, threadpoolctl
        from ttheta.runtime.petsc import MPI
        import scipy.linalg
        counts = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
        total = MPI.COMM_WORLD.reduce(max(*counts, numba.get_num_threads()))
        if MPI.COMM_WORLD.rank == 0:
            print(total)
    """
    env = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), asked)
    total = int(run_script(script, ranks=ranks, env=env).ok().stdout)
    assert total <= (max(ranks, os.cpu_count()) if asked else 1)


@pytest.mark.parametrize("words", ["--version", "--help", "solve --help", "scan --help"])
def test_help_needs_no_petsc(run_script, words):
    assert "ttheta" in run_script(WITHOUT_PETSC, *words.split()).ok().stdout


def test_a_missing_petsc_is_named_with_the_cure(run_script):
    assert "make env" in run_script(WITHOUT_PETSC, "sphaleron").refusal()
    doctor = run_script(WITHOUT_PETSC, "doctor", "--json")
    assert doctor.returncode == 2
    assert "petsc4py cannot be loaded" in " ".join(json.loads(doctor.stdout)["faults"])


def test_a_missing_options_file_is_refused_before_petsc_starts(run_command):
    run = run_command("sphaleron", "-options_file", "absent.opts", ranks=2)
    assert "absent.opts: No such file" in run.refusal()
