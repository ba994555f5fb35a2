"""How much memory one rank may plan to use."""

import math
import os
from pathlib import Path
from typing import TYPE_CHECKING

from ttheta.errors import InputError
from ttheta.runtime import launcher

if TYPE_CHECKING:
    from ttheta.runtime.petsc import MPI

VARIABLE = "TTHETA_MEMORY_GB"
_SHARE = 0.8
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def limit_bytes(comm: "MPI.Comm") -> int:
    """$TTHETA_MEMORY_GB, or 80% of the machine's memory divided among its ranks. Collective."""
    return int(min(comm.allgather(_own_limit())))


def _own_limit() -> float:
    if not (text := os.environ.get(VARIABLE)):
        return _SHARE * _machine_bytes() / launcher.local_size()
    try:
        gigabytes = float(text)
    except ValueError:
        gigabytes = math.nan
    if not 0 < gigabytes < math.inf:
        raise InputError(f"{VARIABLE} must be a positive number of GB per rank, not {text!r}")
    return gigabytes * 1e9


def _machine_bytes() -> int:
    sizes = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for path in map(Path, _CONTAINER_LIMITS):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdigit():
            sizes.append(int(text))
    return min(sizes)
