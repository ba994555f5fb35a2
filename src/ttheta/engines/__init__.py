"""Who solves the equations. `base` says what an engine does, and each package here is one."""

from ttheta.engines.base import Engine
from ttheta.runtime.mpi import Comm


def choose_engine() -> Engine:
    from ttheta.engines.petsc.engine import PetscEngine

    return PetscEngine()


def world() -> Comm:
    return choose_engine().communicator()
