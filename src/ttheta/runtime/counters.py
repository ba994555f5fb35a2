"""Counters that every rank can advance while the others compute."""

import numpy as np

from ttheta.runtime.petsc import MPI


class Counters:
    """Integers on rank 0, reached by one-sided atomics, so no rank has to serve the others.

    Creating and closing are collective.
    """

    def __init__(self, comm: MPI.Comm, count: int) -> None:
        self._local = np.zeros(count, np.int64)
        self._window = None
        if comm.size > 1:
            size = self._local.nbytes if comm.rank == 0 else 0
            self._window = MPI.Win.Allocate(size, self._local.itemsize, comm=comm)
            if comm.rank == 0:
                self._window.Lock(0)
                self._window.Put(self._local, 0)
                self._window.Unlock(0)
            comm.Barrier()

    def add(self, index: int, amount: int) -> int:
        """Advance one counter, and return its new value."""
        if self._window is None:
            self._local[index] += amount
            return int(self._local[index])
        step, before = np.array([amount], np.int64), np.empty(1, np.int64)
        self._window.Lock(0, MPI.LOCK_SHARED)
        self._window.Fetch_and_op(step, before, 0, index, MPI.SUM)
        self._window.Unlock(0)
        return int(before[0]) + amount

    def close(self) -> None:
        if self._window is not None:
            self._window.Free()
