"""The first and last block rows and the border rows, as real equations on states.

A mirror-symmetric vector holds z and conj z, so the rows of the first field say it all. Rows are
ordered [part, site], and `recurrence` describes states.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs

from ttheta.arrays import Array
from ttheta.pc.slab import Slab

_PAIRS = np.array(list(combinations(range(4), 2)))
_BAND = 3  # two unknowns on each of three sites


def _real_form(on_z: Array, on_conjugate: Array) -> Array:
    """az + b conj z as a real map: [part of the row, part of z, …]."""
    plus, minus = on_z + on_conjugate, on_z - on_conjugate
    return np.array([[plus.real, -minus.imag], [plus.imag, minus.real]])


def _bands(slab: Slab, row: int, block: int) -> Array:
    """How the block row `row` couples to nearby sites of `block`: [part, part, site, diagonal]."""
    size = slab.partition.size
    halves = (slab.bands(row * size, size // 2, block * size + half) for half in (0, size // 2))
    return _real_form(*halves)


def _border_columns(slab: Slab, row: int) -> Array:
    size, count, border = slab.partition.size, slab.partition.count, slab.partition.border
    return parts(slab.dense(row * size, size // 2, count * size, border))


def parts(values: Array) -> Array:
    return np.concatenate([values.real, values.imag])


@dataclass(frozen=True, eq=False)
class FirstRows:
    """Dense on the first slice, and local on the second."""

    dense: Array
    local: Array  # [part, part, site]
    border: Array

    @classmethod
    def read(cls, slab: Slab) -> "FirstRows":
        n = slab.partition.size // 2
        block = slab.dense(0, n, 0, 2 * n)
        dense = _real_form(block[:, :n], block[:, n:]).transpose(0, 2, 1, 3).reshape(2 * n, -1)
        return cls(dense, _bands(slab, 0, 1)[..., 1].copy(), _border_columns(slab, 0))

    def apply(self, states: Array) -> Array:
        """On [column, state], as [column, row]."""
        size = len(self.dense)
        rows = states[:, :size] @ self.dense.T
        second = states[:, size : 2 * size].reshape(len(states), 2, size // 2)
        for part in range(2):
            rows += (self.local[:, part] * second[:, part, None]).reshape(rows.shape)
        return rows


@dataclass(frozen=True, eq=False)
class BorderRows:
    """The border rows, on the first state, the last state and the border."""

    first: Array
    last: Array
    corner: Array

    @classmethod
    def read(cls, slab: Slab) -> "BorderRows":
        size, border = slab.partition.size, slab.partition.border
        start = slab.partition.count * size

        def on_state(column: int) -> Array:
            rows = slab.dense(start, border, column, 2 * size).reshape(border, 2, 2, size // 2)
            real = _real_form(rows[:, :, 0], rows[:, :, 1])[0]
            return real.transpose(1, 2, 0, 3).reshape(border, 2 * size)

        corner = slab.dense(start, border, start, border).real
        return cls(on_state(0), on_state(start - 2 * size), corner)


class LastRows:
    """Two equations on each site fix two of its four numbers in the last state."""

    def __init__(self, slab: Slab) -> None:
        last, n = slab.partition.count - 1, slab.partition.size // 2
        # [site, row, number, diagonal]
        rows = np.concatenate([_bands(slab, last, last - 1), _bands(slab, last, last)], axis=1)
        rows = rows.transpose(2, 0, 1, 3)
        # Fixing the earlier slice where possible keeps the free solutions local.
        minors = abs(np.linalg.det(rows[..., 1][:, :, _PAIRS].transpose(0, 2, 1, 3)))
        choice = np.argmax(minors * 1e3 ** (_PAIRS < 2).sum(axis=1), axis=1)
        fixed, free = _PAIRS[choice], _PAIRS[::-1][choice]
        self._fixed, self._free = ((n * which + np.c_[:n]).ravel() for which in (fixed, free))
        self._on_free = _band_storage(rows, free)[_BAND:]
        self._factors, self._pivots, _ = dgbtrf(_band_storage(rows, fixed), _BAND, _BAND)
        self.border = _border_columns(slab, last)

    def basis(self, numbers: Array, out: Array) -> None:
        """The states that solve the rows with no source, and with one free number set to 1."""
        columns = np.arange(len(numbers))
        source = np.zeros((len(self._free) + 2 * _BAND, len(numbers)), order="F")
        source[numbers + np.c_[: 2 * _BAND + 1], columns] = -self._on_free[:, numbers]
        out[:] = 0
        out[self._fixed] = self._solve(source[_BAND:-_BAND])
        out[self._free[numbers], columns] = 1

    def state(self, source: Array, free: Array) -> Array:
        """The state that has these free numbers, and makes the rows equal `source`."""
        total = np.pad(source.reshape(2, -1).T.ravel(), _BAND)
        for shift, band in enumerate(self._on_free):
            total[shift : shift + len(free)] -= band * free
        state = np.empty(2 * len(free))
        state[self._fixed], state[self._free] = self._solve(total[_BAND:-_BAND]), free
        return state

    def _solve(self, source: Array) -> Array:
        if not source.size:
            return source
        return dgbtrs(self._factors, _BAND, _BAND, source, self._pivots)[0]


def _band_storage(rows: Array, numbers: Array) -> Array:
    """LAPACK's layout of the rows on two chosen numbers of each site, all ordered site by site."""
    n = len(rows)
    storage = np.zeros((3 * _BAND + 1, 2 * n))
    for row, which, diagonal in np.ndindex(2, 2, 3):
        shift = diagonal - 1
        to = np.arange(max(shift, 0), n + min(shift, 0))
        band = 2 * _BAND + row - which - 2 * shift
        storage[band, 2 * to + which] = rows[to - shift, row, numbers[to, which], diagonal]
    return storage
