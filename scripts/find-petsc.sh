#!/usr/bin/env bash
# Succeeds if the Python named by $1 has a complex PETSc, SLEPc and mpi4py, and prints their folders.
exec "$1" - 2>/dev/null <<'PYTHON'
import sys
from pathlib import Path

import mpi4py

# The wheels' PETSc finds its MPI library only if mpi4py has loaded it.
mpi4py.rc.initialize = False
import mpi4py.MPI, numpy, petsc4py, slepc4py

# Loading the extensions proves that they fit this NumPy, and needs no running MPI.
from petsc4py.lib import ImportPETSc
from slepc4py.lib import ImportSLEPc

if sys.version_info < (3, 11) or ImportPETSc().ScalarType is not numpy.complex128:
    sys.exit(1)
ImportSLEPc()
folders = (Path(module.__file__).resolve().parents[1] for module in (petsc4py, slepc4py, mpi4py))
print(*dict.fromkeys(folders), sep="\n")
PYTHON
