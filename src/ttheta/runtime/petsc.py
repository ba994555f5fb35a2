"""PETSc, SLEPc and MPI, initialised. The rest of the package imports them from here."""

import os
import sys

for _name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ.setdefault(_name, "1")

import petsc4py  # noqa: E402
from mpi4py import MPI  # noqa: E402

petsc4py.init(sys.argv)

from petsc4py import PETSc  # noqa: E402
from slepc4py import SLEPc  # noqa: E402

__all__ = ["MPI", "PETSc", "SLEPc"]
