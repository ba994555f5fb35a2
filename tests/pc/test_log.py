"""PETSc adds up the ranks' events by their numbers."""

from ttheta.runtime.events import NAMES


def test_events_have_the_same_numbers_whichever_pc_a_rank_loads_first(run_script):
    script = f"""
        import ttheta.pc
        from ttheta.engines.petsc.library import MPI, PETSc
        for name in ("FreeField", "Sweep")[:: 1 if MPI.COMM_WORLD.rank else -1]:
            getattr(ttheta.pc, name)
        first, second = MPI.COMM_WORLD.allgather([PETSc.Log.Event(name).id for name in {NAMES}])
        assert first == second
    """
    run_script(script, ranks=2).ok()
