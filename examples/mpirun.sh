#!/usr/bin/env bash
# One point on several ranks: examples/mpirun.sh [RANKS [SITES]], with ttheta and mpiexec on PATH.
set -euo pipefail
ranks=${1:-2} sites=${2:-240}

# Each rank holds a slab of time slices, and rank 0 prints. PETSc's options work as on one rank.
mpiexec -n "$ranks" ttheta solve --energy 16 --particles 6 --sites "$sites" -snes_converged_reason
