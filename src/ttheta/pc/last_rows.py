"""The last block row, where the sweep starts. `recurrence` describes states and columns."""

from itertools import combinations

import numpy as np
from scipy.linalg.lapack import dgbtrf

from ttheta.arrays import Array
from ttheta.pc.kernel import kernel
from ttheta.pc.real_rows import real_bands, real_border_columns
from ttheta.pc.slab import Slab

_PAIRS = np.array(list(combinations(range(4), 2)))
# Fixing the earlier slice where possible keeps the free solutions local.
_PREFERENCE = 1e3 ** (_PAIRS < 2).sum(axis=1)
_BAND = 3  # two unknowns on each of three sites


class LastRows:
    """Two equations on each site fix two of its four numbers in the last state."""

    def __init__(self, slab: Slab) -> None:
        last, n = slab.partition.count - 1, slab.partition.size // 2
        rows = np.concatenate([real_bands(slab, last, block) for block in (last - 1, last)], axis=1)
        # [site, row, number, diagonal]
        self._rows = np.ascontiguousarray(rows.transpose(2, 0, 1, 3))
        one, other = (self._rows[:, :, numbers, 1] for numbers in _PAIRS.T)
        minors = abs(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0])
        choice = np.argmax(minors * _PREFERENCE, axis=1)
        # The places in a state, site by site.
        self._fixed, self._free = (
            (n * pairs[choice] + np.arange(n)[:, None]).ravel() for pairs in (_PAIRS, _PAIRS[::-1])
        )
        storage = np.zeros((2 * n, 3 * _BAND + 1))
        _fill_band(self._rows, self._fixed, storage)
        factors, self._pivots, _ = dgbtrf(storage.T, _BAND, _BAND, overwrite_ab=True)
        self._factors = factors.T
        self._sources = self._fixed.reshape(n, 2).T.ravel()
        self._border = real_border_columns(slab, last)

    def basis(self, numbers: Array, out: Array) -> None:
        """Fill the columns `out` with the solutions that have one coefficient 1, and no source.

        The coefficients are the free numbers of the state, and then β.
        """
        size, border = self._border.shape
        out[:] = 0
        places = np.append(self._free, np.arange(-border, 0))
        out[np.arange(len(numbers)), places[numbers]] = 1
        driven = np.flatnonzero(numbers >= size)
        out[driven[:, None], self._sources] = -self._border.T[numbers[driven] - size]
        spans = numbers[:, None] + [0, 1]
        spans[driven] = 0, size
        self._complete(spans, out)

    def solution(self, source: Array, coefficients: Array, out: Array) -> None:
        """Fill one column with the solution that has these coefficients."""
        size, border = self._border.shape
        out[self._free], out[-border:] = coefficients[:size], coefficients[size:]
        out[self._sources] = source - self._border @ out[-border:]
        self._complete(np.array([[0, size]]), out[None])

    def _complete(self, spans: Array, columns: Array) -> None:
        places, work = (self._fixed, self._free), np.zeros(len(self._free))
        _complete(self._rows, self._factors, self._pivots, *places, spans, work, columns)


@kernel
def _fill_band(rows: Array, places: Array, storage: Array) -> None:
    """LAPACK's layout, transposed, of the rows on these places."""
    n = len(rows)
    for k, place in enumerate(places):
        number, j = divmod(place, n)
        for row in range(max(2 * j - 2, 0), min(2 * j + 4, 2 * n)):
            storage[k, 2 * _BAND + row - k] = rows[row // 2, row % 2, number, 1 + j - row // 2]


@kernel
def _complete(
    rows: Array,
    lu: Array,
    pivots: Array,
    fixed: Array,
    free: Array,
    spans: Array,
    x: Array,
    columns: Array,
) -> None:
    """Replace the sources, held at the fixed places, by the solution. `x` is zero.

    Only the sources and free numbers within a column's span are not zero. Unlike LAPACK's band
    solver, this goes no further than the solution reaches, which for a basis is a few sites.
    """
    n, size = len(rows), len(x)
    for column in range(len(columns)):
        state, low, high = columns[column], spans[column, 0], spans[column, 1]
        for k in range(low, high):
            x[k] += state[fixed[k]]
            number, j = divmod(free[k], n)
            for row in range(max(2 * j - 2, 0), min(2 * j + 4, size)):
                x[row] -= rows[row // 2, row % 2, number, 1 + j - row // 2] * state[free[k]]
        k = low = max(low - 2 * _BAND, 0)
        high = min(high + _BAND, size)
        while k < high:
            x[k], x[pivots[k]] = x[pivots[k]], x[k]
            if x[k] != 0 or x[pivots[k]] != 0:
                high = max(high, min(k + _BAND + 1, size))
                for row in range(k + 1, min(k + _BAND + 1, size)):
                    x[row] -= lu[k, 2 * _BAND + row - k] * x[k]
            k += 1
        while k > low:
            k -= 1
            if x[k] != 0:
                low = min(low, max(k - 2 * _BAND, 0))
                x[k] /= lu[k, 2 * _BAND]
                for row in range(max(k - 2 * _BAND, 0), k):
                    x[row] -= lu[k, 2 * _BAND + row - k] * x[k]
            state[fixed[k]], x[k] = x[k], 0
