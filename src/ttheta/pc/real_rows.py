"""Rows of the matrix as real equations.

A mirror-symmetric vector holds z and conj z, so the rows of the first field say it all. Rows are
ordered [part, site].
"""

import numpy as np

from ttheta.arrays import Array
from ttheta.pc.slab import Slab


def parts(values: Array) -> Array:
    return np.concatenate([values.real, values.imag])


def real_form(on_z: Array, on_conjugate: Array) -> Array:
    """az + b conj z as a real map: [part of the row, part of z, …]."""
    plus, minus = on_z + on_conjugate, on_z - on_conjugate
    return np.array([[plus.real, -minus.imag], [plus.imag, minus.real]])


def real_bands(slab: Slab, row: int, block: int) -> Array:
    """How the block row `row` couples to nearby sites of `block`: [part, part, site, diagonal]."""
    size = slab.partition.size
    halves = (slab.bands(row * size, size // 2, block * size + half) for half in (0, size // 2))
    return real_form(*halves)


def real_border_columns(slab: Slab, row: int) -> Array:
    size, count, border = slab.partition.size, slab.partition.count, slab.partition.border
    return parts(slab.dense(row * size, size // 2, count * size, border))
