"""PETSc, SLEPc and MPI, initialised. The engine and the PCs import them from here.

The import raises Unavailable if the installation cannot work, and InputError if the launcher or
the options cannot.
"""

from typing import TYPE_CHECKING

from ttheta.engines.petsc import startup
from ttheta.runtime import events, failure, mpi, threads

if TYPE_CHECKING:
    from mpi4py import MPI
    from petsc4py import PETSc
    from slepc4py import SLEPc
else:
    MPI = mpi.start_mpi()
    PETSc = startup.start_petsc()
    startup.check_scalars(PETSc.ScalarType)
    SLEPc = startup.start_slepc()

threads.limit_new_libraries()
failure.watch_uncaught_errors()

EVENTS = {name: PETSc.Log.Event(name) for name in events.NAMES}

__all__ = ["EVENTS", "MPI", "PETSc", "SLEPc"]
