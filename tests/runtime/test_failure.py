"""An error on some ranks ends all of them, with one message."""

import pytest

SCRIPT = """
    import sys
    from ttheta.runtime.petsc import MPI
    if str(MPI.COMM_WORLD.rank) in sys.argv[1]:
        raise RuntimeError("out of " + "luck")
    MPI.COMM_WORLD.Barrier()
"""


@pytest.mark.parametrize("failing", ["12", "012"])
def test_an_uncaught_error_ends_the_job(run_script, failing):
    run = run_script(SCRIPT, failing, ranks=3)
    assert run.returncode == 1
    assert run.stderr.count("out of luck") == 1
