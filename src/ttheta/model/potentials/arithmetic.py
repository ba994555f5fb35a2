"""Runs a list of sums and products, compiled. Importing this module loads numba."""

import numpy as np

from ttheta.arrays import Array
from ttheta.compiled import compiled, inlined

# With blocks of this many sites, the slots of a usual program stay in the fast caches.
_BLOCK = 64


@compiled
def run(steps: Array, constants: Array, results: Array, phi: Array, out: Array) -> None:
    """Fill out[slice, expression, site, part] from φ[slice, field, site, part].

    There is one part, or a real and an imaginary one. The fields take the first slots. A step is
    [1 for a product or 0 for a sum, one slot, another, the slot of the result].
    """
    slices, fields, sites, parts = phi.shape
    # The parts lie apart, and the indices have no sign, so that the loops vectorise.
    size, gap = np.uint64(parts * _BLOCK), np.uint64(_BLOCK)
    slots = np.zeros(len(constants) * parts * _BLOCK)
    table = slots.reshape(len(constants), parts, _BLOCK)
    for slot in range(len(constants)):
        for j in range(_BLOCK):
            table[slot, 0, j] = constants[slot]
    for i in range(slices):
        for start in range(0, sites, _BLOCK):
            width, first = np.uint64(min(_BLOCK, sites - start)), np.uint64(start)
            for field in range(fields):
                for part in range(parts):
                    for j in range(width):
                        table[field, part, j] = phi[i, field, first + j, part]
            for k in range(len(steps)):
                x, y, z = size * steps[k, 1], size * steps[k, 2], size * steps[k, 3]
                if not steps[k, 0]:
                    for j in range(size):
                        slots[z + j] = slots[x + j] + slots[y + j]
                elif parts == 1:
                    for j in range(size):
                        slots[z + j] = slots[x + j] * slots[y + j]
                else:
                    _complex_product(slots, x, y, z, gap)
            for k in range(len(results)):
                slot = results[k]
                for part in range(parts):
                    for j in range(width):
                        out[i, k, first + j, part] = table[slot, part, j]


@inlined
def _complex_product(slots: Array, x: int, y: int, z: int, gap: int) -> None:
    for j in range(gap):
        slots[z + j] = slots[x + j] * slots[y + j] - slots[x + gap + j] * slots[y + gap + j]
    for j in range(gap):
        slots[z + gap + j] = slots[x + j] * slots[y + gap + j] + slots[x + gap + j] * slots[y + j]
