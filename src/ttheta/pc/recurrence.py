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

#: The planes of `Recurrence.diagonals`, and those of `Recurrence.neighbours`.
D_REAL, D_IMAG = range(2)
L_REAL, U_REAL, L_IMAG, U_IMAG = range(4)
#: The columns of `Recurrence.scalars`. TILTED is a flag, and FORCED counts the β that act.
CARRY, SCALE, EVEN, TILTED, FORCED, PROFILE = range(6)
# Steps of an even lattice differ by rounding errors of this size.
_SAME = 1e-11
_AHEAD = np.uint64(96)


class Recurrence(NamedTuple):
    """Indexed by this rank's slices. A slice is tilted unless its l, u and c are all real.

    On its first EVEN sites l = u and c = −1, which saves four multiplications out of ten. A run of
    equal steps shares one profile of l and u, which halves what each march reads from memory.
    """

    diagonals: Array  # [slice, plane, site], with zeros up to a whole number of SIMD vectors
    neighbours: Array  # [PROFILE − that of the first slice, plane, site], likewise
    scalars: Array  # [slice, column]
    forcing: Array  # w[slice, q, site], valid for the first FORCED values of q

    @classmethod
    def empty(cls, slices: int, sites: int, border: int) -> "Recurrence":
        width = -(-sites // WIDTH) * WIDTH
        return cls(
            np.zeros((slices, 2, width)),
            np.zeros((slices, 4, width)),
            np.zeros((slices, 6), complex),
            np.zeros((slices, border, sites), complex),
        )

    def rows(self, low: int, high: int) -> "Recurrence":
        diagonals, neighbours, scalars, forcing = self
        skipped = int((scalars[low, PROFILE] - scalars[0, PROFILE]).real)
        part = slice(low, high)
        return Recurrence(diagonals[part], neighbours[skipped:], scalars[part], forcing[part])

    def broadcast(self, comm: MPI.Comm, owner: int) -> None:
        comm.Bcast(self.scalars, owner)
        comm.Bcast(self.diagonals, owner)
        first, last = self.scalars[[0, -1], PROFILE].real
        comm.Bcast(self.neighbours[: int(last - first) + 1], owner)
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
    diagonals: Array,
    neighbours: Array,
    scalars: Array,
    forcing: Array,
) -> int:
    slices, _, n = forcing.shape
    strays, start = 0, max(1 - first, 0)
    for i in range(start, min(count - 1 - first, slices)):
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
        _solve_for_previous(row, diagonals[i], neighbours, scalars, i, i == start)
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
def _solve_for_previous(
    row: Array, diagonal: Array, neighbours: Array, scalars: Array, i: int, opens: bool
) -> None:
    scale = 1 / row[0, 0] if row[0, 0] != 0 else complex(np.nan)
    carry = -scale * row[4, 0]
    spare = carry + 1 if abs(carry + 1) < _SAME else 0j
    carry -= spare
    row[1, 0] = row[3, 0]  # It multiplies nothing.
    profile = 0 if opens else int(scalars[i - 1, PROFILE].real)
    continues = not opens and carry == scalars[i - 1, CARRY]
    if continues and _fit_diagonal(row, -scale, spare, neighbours[profile], diagonal):
        even, tilted = scalars[i - 1, EVEN].real, scalars[i - 1, TILTED] != 0
    else:
        profile += not opens
        even, tilted = _new_profile(row, -scale, carry, neighbours[profile])
        _fit_diagonal(row, -scale, spare, neighbours[profile], diagonal)
    scalars[i, CARRY], scalars[i, SCALE], scalars[i, PROFILE] = carry, scale, profile
    scalars[i, EVEN], scalars[i, TILTED] = even, tilted


@kernel
def _fit_diagonal(row: Array, factor: complex, spare: complex, band: Array, out: Array) -> bool:
    """Whether the row has this profile. Rounding errors go to d, so that the row keeps its sum."""
    misfits = 0
    for j in range(row.shape[1]):
        lower = factor * row[1, j] - complex(band[L_REAL, j], band[L_IMAG, j])
        upper = factor * row[3, j] - complex(band[U_REAL, j], band[U_IMAG, j])
        gap = abs(lower.real) + abs(lower.imag) + abs(upper.real) + abs(upper.imag)
        misfits += not gap <= 2 * _SAME * (abs(band[L_REAL, j]) + abs(band[L_IMAG, j]))
        diagonal = factor * row[2, j] + (spare + lower + upper)
        out[D_REAL, j], out[D_IMAG, j] = diagonal.real, diagonal.imag
    return misfits == 0


@inlined
def _new_profile(row: Array, factor: complex, carry: complex, band: Array) -> tuple[int, bool]:
    n, tilted, even = row.shape[1], carry.imag != 0, 0
    for j in range(n):
        lower, upper = factor * row[1, j], factor * row[3, j]
        band[L_REAL, j], band[L_IMAG, j] = lower.real, lower.imag
        band[U_REAL, j], band[U_IMAG, j] = upper.real, upper.imag
        tilted |= lower.imag != 0 or upper.imag != 0
    while carry == -1 and not tilted and even < n:
        below, above = band[L_REAL, even], band[U_REAL, even]
        if not abs(below - above) <= _SAME * abs(above):
            break
        band[L_REAL, even] = band[U_REAL, even] = (below + above) / 2
        even += 1
    return even, tilted


@inlined
def profile_start(neighbours: Array, scalars: Array, i: int) -> int:
    """Where slice i's planes begin in the flat `neighbours`."""
    number = int(scalars[i, PROFILE].real - scalars[0, PROFILE].real)
    return number * neighbours.shape[1] * neighbours.shape[2]
