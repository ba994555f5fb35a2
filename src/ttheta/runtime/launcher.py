"""What the MPI launcher says about this process, known before MPI starts."""

import os
import sys

# Open MPI, the MPICH family, MVAPICH, and Slurm's srun.
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "SLURM_PROCID")
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_LOCAL_SIZES = (
    "OMPI_COMM_WORLD_LOCAL_SIZE",
    "MPI_LOCALNRANKS",
    "MV2_COMM_WORLD_LOCAL_SIZE",
    "SLURM_STEP_TASKS_PER_NODE",
)


def _first(names: tuple[str, ...], default: int) -> int:
    # Slurm writes counts such as 4(x2),3.
    values = (os.environ.get(name, "").partition("(")[0].partition(",")[0] for name in names)
    return next((int(value) for value in values if value.isdigit()), default)


def size() -> int:
    """How many processes were launched."""
    return _first(_SIZES, 1)


def rank() -> int:
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and not mpi.Is_finalized() and mpi.COMM_WORLD.size > 1:
        return int(mpi.COMM_WORLD.rank)
    return _first(_RANKS, 0) if size() > 1 else 0


def local_size() -> int:
    """How many of them share this machine."""
    return max(1, _first(_LOCAL_SIZES, size()))


def on_one_machine() -> bool:
    """False if the launcher does not say."""
    return size() == 1 or _first(_LOCAL_SIZES, 0) == size()


def is_open_mpi() -> bool:
    return size() > 1 and "OMPI_COMM_WORLD_SIZE" in os.environ
