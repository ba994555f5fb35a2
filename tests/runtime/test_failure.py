"""An error on some ranks ends all of them, with one message."""

import pytest

import ttheta
from ttheta.engines.petsc.library import MPI
from ttheta.runtime.parallel import together

SCRIPT = """
    import sys
    from ttheta.engines.petsc.library import MPI
    if str(MPI.COMM_WORLD.rank) in sys.argv[1]:
        raise RuntimeError("out of " + "luck")
    MPI.COMM_WORLD.Barrier()
"""


@pytest.mark.parametrize("failing", ["12", "012"])
def test_an_uncaught_error_ends_the_job(run_script, failing):
    run = run_script(SCRIPT, failing, ranks=3)
    assert run.returncode == 1
    assert run.stderr.count("out of luck") == 1


def test_an_option_that_fails_on_rank_0_alone_can_be_caught_on_all(on_ranks, petsc_options):
    if on_ranks(2):
        return
    request = {"energy": 16, "particles": 8, "lattice": ttheta.Lattice(sites=40)}
    for name in ("snes_monitor", "ksp_view"):  # Opened before the solve, and in the middle of it.
        petsc_options[name] = ":nodir/m.txt"
        with pytest.raises(ttheta.InputError, match="nodir/m"):
            ttheta.solve(**request)
        del petsc_options[name]
    with pytest.raises(ttheta.InputError, match="only here"), together(MPI.COMM_WORLD):
        if MPI.COMM_WORLD.rank == 1:
            raise ttheta.InputError("only here")
    assert pytest.approx(16) == ttheta.solve(**request).E


def test_ranks_left_waiting_by_an_input_error_end_with_its_message(run_script):
    script = """
        from ttheta import InputError
        from ttheta.runtime import mpi, parallel
        parallel._PATIENCE_SECONDS = 0.2
        world = mpi.start_mpi().COMM_WORLD
        with parallel.together(world):
            if world.rank == 0:
                raise InputError("only here")
            world.allreduce(1)
    """
    assert "only here" in run_script(script, ranks=2).refusal()
