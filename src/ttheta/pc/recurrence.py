"""The inner rows of the first field, solved for the previous slice:

    z_{i−1,j} = d_ij z_ij + l_ij z_{i,j−1} + u_ij z_{i,j+1} + c_i z_{i+1,j}
                + s_i (r_ij − Σ_q w_qij β_q)

Here r is the right-hand side and β the border unknowns.

A state is a real vector [slice, part, site]: the real and imaginary parts of z_i, then of z_{i+1}.
Running the rows `high` − 1 down to `low` turns the state at `high` − 1 into that at `low` − 1.
A column begins with a state and ends with β.
"""

from typing import NamedTuple

import numpy as np

from ttheta.arrays import Array
from ttheta.pc.kernel import inlined, kernel
from ttheta.pc.lanes import WIDTH, prefetch
from ttheta.pc.slab import Slab
from ttheta.runtime.petsc import MPI

#: The planes of `Recurrence.bands`.
D_REAL, D_IMAG, L_REAL, U_REAL, L_IMAG, U_IMAG = range(6)
#: The columns of `Recurrence.scalars`. TILTED is a flag, and FORCED counts the β that act.
CARRY, SCALE, EVEN, TILTED, FORCED = range(5)
# Steps of an even lattice differ by rounding errors of this size.
_SAME = 1e-11
_AHEAD = np.uint64(96)


class Recurrence(NamedTuple):
    """Indexed by this rank's slices. A slice is tilted unless its l, u and c are all real.

    On its first EVEN sites l = u and c = −1, which saves four multiplications out of ten.
    """

    bands: Array  # [slice, plane, site], with zeros up to a whole number of SIMD vectors
    scalars: Array  # [slice, column]
    forcing: Array  # w[slice, q, site], valid for the first FORCED values of q

    @classmethod
    def empty(cls, slices: int, sites: int, border: int) -> "Recurrence":
        return cls(
            np.zeros((slices, 6, -(-sites // WIDTH) * WIDTH)),
            np.zeros((slices, 5), complex),
            np.zeros((slices, border, sites), complex),
        )

    def rows(self, low: int, high: int) -> "Recurrence":
        return Recurrence(*(table[low:high] for table in self))

    def broadcast(self, comm: MPI.Comm, owner: int) -> None:
        comm.Bcast(self.scalars, owner)
        comm.Bcast(self.bands, owner)
        if self.scalars[:, FORCED].any():
            comm.Bcast(self.forcing, owner)

    def read(self, slab: Slab) -> int:
        """Refill from the matrix, and count the entries that do not fit the recurrence."""
        own, other = slab.parts[0], slab.parts[-1]
        first, count = slab.partition.first, slab.partition.count
        # Previous slice, three sites, next slice, then the border.
        row = np.zeros((5 + self.forcing.shape[1], self.forcing.shape[2]), complex)
        return _read(*own[:4], *other[:3], other.columns, first, count, row, *self)


@kernel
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
    row: Array,
    bands: Array,
    scalars: Array,
    forcing: Array,
) -> int:
    slices, _, n = forcing.shape
    strays = 0
    for i in range(max(1 - first, 0), min(count - 1 - first, slices)):
        forced = 0
        for j in range(n):
            k = 2 * n * i + j
            at, near = np.uint64(starts[k]), starts[k + 1] - starts[k]
            far = far_starts[k + 1] - far_starts[k] if len(far_columns) else 0
            prefetch(values, at + _AHEAD)
            usual = 0 < j < n - 1 and near >= 5 and _is_stencil(indices, at, k, 2 * n)
            if usual:
                # The couplings in time are taken from the first site alone.
                for place in range(1, 4):
                    row[place, j] = values[at + np.uint64(place)]
                if near + far == 5:
                    continue
            else:
                row[:5, j] = 0
            for entry in range(5 * usual, near + far):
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
                    forced = max(forced, place - 4)
                else:
                    strays += value != 0
                    continue
                row[np.uint64(place), j] = value
        _solve_for_previous(row, bands[i], scalars[i])
        for q, j in np.ndindex(forced, n):
            forcing[i, q, j], row[5 + q, j] = row[5 + q, j], 0
        scalars[i, FORCED] = forced
    return strays


@inlined
def _is_stencil(indices: Array, at: int, row: int, size: int) -> bool:
    return (
        (indices[at] == row - size)
        & (indices[at + np.uint64(1)] == row - 1)
        & (indices[at + np.uint64(3)] == row + 1)
        & (indices[at + np.uint64(4)] == row + size)
    )


@kernel
def _solve_for_previous(row: Array, band: Array, scalars: Array) -> None:
    n = row.shape[1]
    scale = 1 / row[0, 0] if row[0, 0] != 0 else complex(np.nan)
    carry, factor = -scale * row[4, 0], -scale
    tilted = carry.imag != 0
    # An even step moves its rounding error to the diagonal, so that the sum of the row stays.
    spare = carry + 1 if abs(carry + 1) < _SAME else 0j
    carry -= spare
    for j in range(n):
        diagonal = factor * row[2, j] + spare
        band[D_REAL, j], band[D_IMAG, j] = diagonal.real, diagonal.imag
    for side in range(2):
        for j in range(n):
            neighbour = factor * row[1 + 2 * side, j]
            band[L_REAL + side, j] = neighbour.real
            tilted |= neighbour.imag != 0
    if tilted:
        for side, j in np.ndindex(2, n):
            band[L_IMAG + side, j] = (factor * row[1 + 2 * side, j]).imag
    band[L_REAL, 0] = band[U_REAL, 0]  # It multiplies nothing.
    even = 0
    while carry == -1 and not tilted and even < n:
        lower, upper = band[L_REAL, even], band[U_REAL, even]
        if not abs(lower - upper) <= _SAME * abs(upper):
            break
        band[L_REAL, even] = band[U_REAL, even] = (lower + upper) / 2
        even += 1
    scalars[CARRY], scalars[SCALE], scalars[EVEN], scalars[TILTED] = carry, scale, even, tilted
