#!/usr/bin/env bash
# Builds the current PETSc and SLEPc from PyPI, with complex scalars, into the venv named by $1.
set -euo pipefail
venv=$1
[ -x "$venv/bin/python" ] || "${PYTHON:-python3}" -m venv "$venv"
bin=$(cd "$venv/bin" && pwd)
# PETSc's configure must find the venv's MPICH, not another MPI on the machine.
export PATH="$bin:$PATH"
export PETSC_CONFIGURE_OPTIONS="--with-scalar-type=complex --with-fc=0 --with-debugging=0 --COPTFLAGS=-O2"
unset PETSC_DIR PETSC_ARCH SLEPC_DIR
python -m pip install --quiet --upgrade pip setuptools wheel cython patchelf numpy mpich mpi4py
# Build isolation would compile PETSc anew for each package, and a cached wheel may be a real one.
for package in petsc slepc petsc4py slepc4py; do
    echo "Building $package"
    python -m pip install --quiet --no-build-isolation --no-cache-dir "$package"
done
