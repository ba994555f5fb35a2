"""PETSc, SLEPc and MPI, initialised. The rest of the package imports them from here.

The import raises InputError, with the cure, if the installation or the launcher cannot work.
"""

from typing import TYPE_CHECKING

from ttheta.runtime import failure, startup, threads

threads.limit()

if TYPE_CHECKING:
    from mpi4py import MPI
    from petsc4py import PETSc
    from slepc4py import SLEPc
else:
    MPI = startup.start_mpi()
    PETSc = startup.start_petsc()
    startup.check_scalars(PETSc.ScalarType)
    SLEPc = startup.start_slepc()

failure.watch_uncaught_errors()

__all__ = ["MPI", "PETSc", "SLEPc"]
