"""Where the sweep restarts, and which rank holds each stretch of rows between the restarts."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ttheta.arrays import Array
from ttheta.pc.base import SingularError
from ttheta.pc.march_column import march_probe
from ttheta.pc.recurrence import Recurrence
from ttheta.pc.slab import Partition

# A solution this much beyond the limit in one row has no digits left.
_OVERSHOOT = 1e8


class Leg(NamedTuple):
    """The rows `high` − 1 down to `low`, counted within the owner's slab."""

    owner: int
    low: int
    high: int


def plan(partition: Partition, recurrence: Recurrence, growth: float) -> list[list[Leg]]:
    """Cut the inner rows into segments, along each of which a random solution grows by e^growth."""
    comm, n, limit = partition.comm, partition.size // 2, np.exp(growth)
    fresh = _random_state(n)
    segments: list[list[Leg]] = [[]]
    probe, peak, sound = fresh.copy(), 1.0, True
    for owner in reversed(range(comm.size)):
        if owner == comm.rank:
            low = max(1 - partition.first, 0)
            high = min(partition.end, partition.count - 1) - partition.first
            while sound and high > low:
                row, peak, grown = march_probe(recurrence, low, high, probe, peak, limit)
                segments[-1].append(Leg(owner, row, high))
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
