"""The inner rows of the first field, solved for the previous slice:

    z_{i−1,j} = d_ij z_ij + l_ij z_{i,j−1} + u_ij z_{i,j+1} + c_i z_{i+1,j} + s_i (r_ij − Σ w_qij β_q)

Here r is the right-hand side and β the border unknowns.
"""

from typing import NamedTuple

import numba
import numpy as np

from ttheta.arrays import Array
from ttheta.pc.slab import Slab

#: The planes of `Recurrence.bands`.
D_REAL, D_IMAG, L_REAL, U_REAL, L_IMAG, U_IMAG = range(6)
#: The columns of `Recurrence.scalars`. The last two are flags.
CARRY, SCALE, TILTED, FORCED = range(4)


class Recurrence(NamedTuple):
    """Indexed by this rank's slices. A slice is tilted unless its l, u and c are all real."""

    bands: Array  # [slice, plane, site]
    scalars: Array  # [slice, column]
    forcing: Array  # w[q, slice, site], valid on forced slices only
    acting: Array  # whether w_q has any entries

    @classmethod
    def empty(cls, slices: int, sites: int, border: int) -> "Recurrence":
        return cls(
            np.zeros((slices, 6, sites)),
            np.zeros((slices, 4), complex),
            np.zeros((border, slices, sites), complex),
            np.zeros(border, bool),
        )

    def read(self, slab: Slab) -> int:
        """Refill from the matrix, and count the entries that do not fit the recurrence."""
        own, other = slab.parts[0], slab.parts[-1]
        first, count = slab.partition.first, slab.partition.count
        return _read(*own[:4], *other[:3], other.columns, first, count, *self)


@numba.njit(cache=True, error_model="numpy")
def _read(
    starts: Array,
    indices: Array,
    values: Array,
    offset: int,
    far_starts: Array,
    far_indices: Array,
    far_values: Array,
    far_columns: Array,
    first: int,
    count: int,
    bands: Array,
    scalars: Array,
    forcing: Array,
    acting: Array,
) -> int:
    slices, _, n = bands.shape
    # Previous slice, three sites, next slice, then the border.
    row = np.zeros((5 + len(acting), n), np.complex128)
    acting[:] = False
    strays = 0
    for i in range(max(1 - first, 0), min(count - 1 - first, slices)):
        row[:5] = 0
        forced = False
        for j in range(n):
            k = 2 * n * i + j
            near = starts[k + 1] - starts[k]
            far = far_starts[k + 1] - far_starts[k] if len(far_columns) else 0
            for entry in range(near + far):
                if entry < near:
                    at = np.uint64(starts[k] + entry)
                    column, value = indices[at] + offset, values[at]
                else:
                    at = np.uint64(far_starts[k] + entry - near)
                    column, value = far_columns[far_indices[at]], far_values[at]
                distance = column - offset - k
                if abs(distance) <= 1 and 0 <= j + distance < n:
                    place = 2 + distance
                elif abs(distance) == 2 * n:
                    place = 0 if distance < 0 else 4
                elif column >= 2 * n * count:
                    place = 5 + column - 2 * n * count
                    forced = acting[place - 5] = True
                else:
                    strays += value != 0
                    continue
                row[np.uint64(place), j] = value
        scale = 1 / row[0, 0] if row[0, 0] != 0 else np.nan + 0j
        carry = -scale * row[4, 0]
        tilted = carry.imag != 0
        for j in range(n):
            lower, diagonal, upper = -scale * row[1, j], -scale * row[2, j], -scale * row[3, j]
            bands[i, D_REAL, j], bands[i, D_IMAG, j] = diagonal.real, diagonal.imag
            bands[i, L_REAL, j], bands[i, U_REAL, j] = lower.real, upper.real
            tilted |= (lower.imag != 0) | (upper.imag != 0)
        if tilted or scalars[i, TILTED]:
            for j in range(n):
                bands[i, L_IMAG, j] = (-scale * row[1, j]).imag
                bands[i, U_IMAG, j] = (-scale * row[3, j]).imag
        if forced:
            for q in np.flatnonzero(acting):
                for j in range(n):
                    forcing[q, i, j], row[5 + q, j] = row[5 + q, j], 0
        scalars[i, CARRY], scalars[i, SCALE] = carry, scale
        scalars[i, TILTED], scalars[i, FORCED] = tilted, forced
    return strays
