#!/usr/bin/env bash
#SBATCH --job-name=ttheta
#SBATCH --nodes=1
#SBATCH --ntasks=16
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=02:00:00
#
# A scan as a batch job: sbatch examples/slurm.sh [OUT [SITES]], with ttheta on PATH.
# If the time runs out, submit it again, and it resumes from OUT.
set -euo pipefail
out=${1:-results/slurm} sites=${2:-480}

# Use the mpiexec of the MPI that PETSc was built with. It takes its nodes from Slurm.
mpiexec -n "${SLURM_NTASKS:-2}" ttheta scan \
    --energy 15:17:3 --particles 6,7 --sites "$sites" --out "$out"
