"""Reads the rank and the job's size from the launcher's environment, even before MPI starts."""

import os
import re
import sys
from typing import Any

# Open MPI, the MPICH family, MVAPICH, Slurm's srun, any launcher that uses PMIx, Flux and Cray's.
_RANKS = (
    *("OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "SLURM_PROCID", "PMIX_RANK"),
    *("FLUX_TASK_RANK", "PALS_RANKID", "ALPS_APP_PE"),
)
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_MPIEXEC_LOCAL = ("OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS", "MV2_COMM_WORLD_LOCAL_SIZE")
_LOCAL_SIZES = (*_MPIEXEC_LOCAL, "PALS_LOCAL_SIZE", "PMI_LOCAL_SIZE")
# Matches the environment variables by which a rank finds the others, under any launcher.
_LAUNCHER_VARIABLE = re.compile(
    r"PMIX_(RANK|NAMESPACE)|(PMI|OMPI_COMM|MV2_COMM|SLURM_STEP|FLUX|ALPS|PALS)_"
)


def size() -> int:
    """How many processes were launched."""
    world = running_world()
    return int(world.size) if world else _first(_SIZES, 1)


def rank() -> int:
    """This process's rank, or 0 if it runs alone."""
    world = running_world()
    if world:
        return int(world.rank)
    return _first(_RANKS, 0) if _first(_SIZES, 0) != 1 and not is_absent() else 0


def local_size() -> int:
    """How many ranks share this machine; at most one per core if the launcher does not say."""
    return _stated_local_size() or max(1, min(size(), os.cpu_count() or 1))


def on_one_machine() -> bool:
    """Whether all ranks are known to run on this machine. False if the launcher does not say."""
    return is_absent() or _stated_local_size() == _first(_SIZES, -1)


def is_absent() -> bool:
    """Whether this process was started without an MPI launcher."""
    return not any(map(_LAUNCHER_VARIABLE.match, os.environ.keys() - inherited()))


def is_open_mpi() -> bool:
    """Whether Open MPI's launcher started this process as one of several."""
    return size() > 1 and "OMPI_COMM_WORLD_SIZE" in os.environ


def running_world() -> Any:
    """COMM_WORLD if MPI is running with several ranks, and otherwise None."""
    mpi = sys.modules.get("mpi4py.MPI")
    running = mpi and mpi.Is_initialized() and not mpi.Is_finalized()
    return mpi.COMM_WORLD if mpi and running and mpi.COMM_WORLD.size > 1 else None


def inherited() -> list[str]:
    """The names of the launcher's variables that belong to the parent shell, not this process.

    A command typed into the shell of `srun --pty` inherits the variables of that shell's task,
    although it is not a task itself.
    """
    get = os.environ.get
    first_task = get("SLURM_STEP_NUM_TASKS") and get("SLURM_PROCID") == "0"
    launched = get("SLURM_TASK_PID") == str(os.getpid()) or any(map(get, _MPIEXEC_LOCAL))
    # The tasks of a further srun inherit the port too, but have no terminal.
    unconnected = get("SLURM_PTY_PORT") and not any(map(get, ("PMI_RANK", "PMIX_RANK")))
    if first_task and not launched and (unconnected or any(map(os.isatty, range(3)))):
        return [name for name in os.environ if name.startswith(("SLURM_", "PMI"))]
    return []


def _variable(name: str) -> str:
    return "" if name in inherited() else os.environ.get(name, "")


def _first(names: tuple[str, ...], default: int) -> int:
    """The value of the first of these environment variables that holds a whole number."""
    return next((int(value) for value in map(_variable, names) if value.isdigit()), default)


def _stated_local_size() -> int:
    """The number of ranks on this machine according to the launcher, or 0 if it does not say."""
    # Slurm lists every node, and writes 4,4,3 as 4(x2),3.
    runs = re.findall(r"(\d+)(?:\(x(\d+)\))?", _variable("SLURM_STEP_TASKS_PER_NODE"))
    counts = [int(tasks) for tasks, nodes in runs for _ in range(int(nodes or 1))]
    node = _first(("SLURM_NODEID",), len(counts))
    return _first(_LOCAL_SIZES, counts[node] if node < len(counts) else max(counts, default=0))
