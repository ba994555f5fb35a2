"""Where the sweep restarts, and which rank holds each run of rows between the restarts."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ttheta.arrays import Array
from ttheta.linear.singular import SingularError
from ttheta.linear.slabs import Slabs
from ttheta.linear.sweep.recurrence import Recurrence

# A solution this much beyond the limit in one row has no digits left.
_OVERSHOOT = 1e8


class RowSpan(NamedTuple):
    """The rows `high` − 1 down to `low`, counted among the owner's inner slices."""

    owner: int
    low: int
    high: int


def plan(slabs: Slabs, recurrence: Recurrence, growth: float) -> list[list[RowSpan]]:
    """Cut the inner rows into segments, along each of which a random solution grows by e^growth."""
    comm, n, limit = slabs.comm, slabs.size // 2, np.exp(growth)
    fresh = _random_state(n)
    segments: list[list[RowSpan]] = [[]]
    probe, peak, sound = fresh.copy(), 1.0, True
    for owner in reversed(range(comm.size)):
        if owner == comm.rank:
            high = len(recurrence)
            while sound and high:
                row, peak, grown = recurrence.march_probe(high, probe, peak, limit)
                segments[-1].append(RowSpan(owner, row, high))
                high, sound = row, grown < limit * _OVERSHOOT
                if grown >= limit:
                    segments.append([])
                    probe, peak = fresh.copy(), 1.0
        segments, probe, peak, sound = comm.bcast((segments, probe, peak, sound), owner)
        if not sound:
            raise SingularError
    return segments


@lru_cache(1)
def _random_state(sites: int) -> Array:
    field = np.random.default_rng(0).standard_normal(2 * sites)
    return np.tile(field / np.linalg.norm(field), 2)
