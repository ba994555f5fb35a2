"""Limits each rank to one thread, unless the user asks for more and there are enough cores."""

import os
import sys

from threadpoolctl import threadpool_limits

from ttheta.runtime import launcher

_BLAS_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")


def cores_per_rank() -> int:
    """The number of cores that this rank can use without competing with the other ranks."""
    machine = os.cpu_count() or 1
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else machine
    return max(1, min(allowed, machine // launcher.local_size()))


def limit() -> None:
    """Set the number of threads of BLAS, OpenMP and Numba.

    Libraries that are already loaded are set directly, and later ones through the environment.
    """
    values = (os.environ.get(name, "") for name in _BLAS_VARIABLES)
    wanted = next((int(value) for value in values if value.isdigit()), 1)
    count = max(1, min(wanted, cores_per_rank()))
    os.environ.update(dict.fromkeys(_BLAS_VARIABLES, str(count)))
    if numba := sys.modules.get("numba"):
        # Numba refuses a change of its variable once it has read it.
        if count < numba.config.NUMBA_NUM_THREADS:
            numba.set_num_threads(count)
    else:
        os.environ["NUMBA_NUM_THREADS"] = str(count)
    threadpool_limits(count)  # Last, since Numba enlarges OpenMP's pool as it starts.
