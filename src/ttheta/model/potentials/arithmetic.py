"""Runs a list of sums and products, compiled. Importing this module loads numba."""

import numpy as np

from ttheta.arrays import Array
from ttheta.compiled import compiled

# With blocks of this many sites, the slots of a usual program stay in the fast caches.
_BLOCK = 64


@compiled
def run(steps: Array, constants: Array, results: Array, phi: Array, out: Array) -> None:
    """Fill out[slice, expression, site] from φ[slice, field, site], which takes the first slots.

    A step is [1 for a product or 0 for a sum, one slot, another, the slot of the result].
    """
    slices, fields, sites = phi.shape
    slots = np.empty((len(constants), _BLOCK), phi.dtype)
    for slot in range(len(constants)):
        for j in range(_BLOCK):
            slots[slot, j] = constants[slot]
    for i in range(slices):
        for start in range(0, sites, _BLOCK):
            width = min(_BLOCK, sites - start)
            for field in range(fields):
                for j in range(width):
                    slots[field, j] = phi[i, field, start + j]
            for k in range(len(steps)):
                x, y, z = slots[steps[k, 1]], slots[steps[k, 2]], slots[steps[k, 3]]
                if steps[k, 0]:
                    for j in range(width):
                        z[j] = x[j] * y[j]
                else:
                    for j in range(width):
                        z[j] = x[j] + y[j]
            for k in range(len(results)):
                for j in range(width):
                    out[i, k, start + j] = slots[results[k], j]
