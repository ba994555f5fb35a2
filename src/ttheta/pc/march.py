"""The kernels that run the recurrence towards the first slice.

A state is a real vector [slice, part, site]: the real and imaginary parts of z_i, then of z_{i+1}.
Running the rows `high` − 1 down to `low` turns the state at `high` − 1 into that at `low` − 1.
"""

import numba
import numpy as np

from ttheta.arrays import Array
from ttheta.pc.lanes import WIDTH, load, spread, store
from ttheta.pc.recurrence import (
    CARRY,
    D_IMAG,
    D_REAL,
    FORCED,
    L_IMAG,
    L_REAL,
    SCALE,
    TILTED,
    U_IMAG,
    U_REAL,
)

# Added to the basis, so that the front of a spreading column never holds slow subnormal numbers.
_FLOOR = 1e-60

_kernel = numba.njit(cache=True, fastmath={"contract"}, error_model="numpy")


@_kernel
def march_basis(bands: Array, scalars: Array, columns: Array) -> None:
    """Run all the given rows on the state at the head of each of `columns`, in place.

    A tile of columns fills the SIMD lanes and stays in cache from the first row to the last.
    """
    steps, _, n = bands.shape
    size = (n + 1) * 2 * WIDTH
    space = np.zeros(2 * size + WIDTH)
    space = space[-(space.ctypes.data // 8) % WIDTH :][: 2 * size]
    tile = space.reshape(2, n + 1, 2, WIDTH)
    for start in range(0, len(columns), WIDTH):
        lanes = min(WIDTH, len(columns) - start)
        for side, part, lane in np.ndindex(2, 2, lanes):
            values = columns[start + lane, (2 * side + part) * n :]
            for j in range(n):
                tile[side, j, part, lane] = values[j] + _FLOOR
        now, later = tile[0], tile[1]
        for i in range(steps - 1, -1, -1):
            if scalars[i, TILTED]:
                _tilted_step(bands[i], scalars[i, CARRY], now, later)
            else:
                _plain_step(bands[i], scalars[i, CARRY].real, now, later)
            now, later = later, now
        for side, part, lane in np.ndindex(2, 2, lanes):
            values = columns[start + lane, (2 * side + part) * n :]
            for j in range(n):
                values[j] = tile[(side + steps) % 2, j, part, lane]


@_kernel
def _plain_step(band: Array, carry: float, now: Array, later: Array) -> None:
    c = spread(carry)
    x_below = y_below = spread(0.0)
    x, y = load(now, 0), load(now, 1)
    for j in range(band.shape[1]):
        x_above, y_above = load(now, 2 * j + 2), load(now, 2 * j + 3)
        dr, di = spread(band[D_REAL, j]), spread(band[D_IMAG, j])
        lr, ur = spread(band[L_REAL, j]), spread(band[U_REAL, j])
        new_x = c * load(later, 2 * j) + dr * x - di * y + lr * x_below + ur * x_above
        new_y = c * load(later, 2 * j + 1) + dr * y + di * x + lr * y_below + ur * y_above
        store(later, 2 * j, new_x)
        store(later, 2 * j + 1, new_y)
        x_below, y_below, x, y = x, y, x_above, y_above


@_kernel
def _tilted_step(band: Array, carry: complex, now: Array, later: Array) -> None:
    cr, ci = spread(carry.real), spread(carry.imag)
    x_below = y_below = spread(0.0)
    x, y = load(now, 0), load(now, 1)
    for j in range(band.shape[1]):
        x_above, y_above = load(now, 2 * j + 2), load(now, 2 * j + 3)
        x_later, y_later = load(later, 2 * j), load(later, 2 * j + 1)
        dr, di = spread(band[D_REAL, j]), spread(band[D_IMAG, j])
        lr, li = spread(band[L_REAL, j]), spread(band[L_IMAG, j])
        ur, ui = spread(band[U_REAL, j]), spread(band[U_IMAG, j])
        new_x = cr * x_later - ci * y_later + dr * x - di * y
        new_y = cr * y_later + ci * x_later + dr * y + di * x
        store(later, 2 * j, new_x + lr * x_below - li * y_below + ur * x_above - ui * y_above)
        store(later, 2 * j + 1, new_y + lr * y_below + li * x_below + ur * y_above + ui * x_above)
        x_below, y_below, x, y = x, y, x_above, y_above


@_kernel
def _step(band: Array, scalars: Array, now: Array, later: Array) -> None:
    """One row on one column, whose slices are [part, site] with a zero at either end."""
    cr, ci = scalars[CARRY].real, scalars[CARRY].imag
    for j in range(band.shape[1]):
        dr, di, lr, ur = band[D_REAL, j], band[D_IMAG, j], band[L_REAL, j], band[U_REAL, j]
        x, y, x_later, y_later = now[0, j + 1], now[1, j + 1], later[0, j + 1], later[1, j + 1]
        new_x = cr * x_later - ci * y_later + dr * x - di * y
        new_y = cr * y_later + ci * x_later + dr * y + di * x
        later[0, j + 1] = new_x + lr * now[0, j] + ur * now[0, j + 2]
        later[1, j + 1] = new_y + lr * now[1, j] + ur * now[1, j + 2]
    if scalars[TILTED]:
        for j in range(band.shape[1]):
            li, ui = band[L_IMAG, j], band[U_IMAG, j]
            later[0, j + 1] -= li * now[1, j] + ui * now[1, j + 2]
            later[1, j + 1] += li * now[0, j] + ui * now[0, j + 2]


@_kernel
def _add(factor: complex, source: Array, target: Array) -> None:
    for j in range(target.shape[1] - 2):
        term = factor * source[j]
        target[0, j + 1] += term.real
        target[1, j + 1] += term.imag


@_kernel
def _unpack(state: Array, n: int) -> Array:
    pair = np.zeros((2, 2, n + 2))
    for side, part, j in np.ndindex(2, 2, n):
        pair[side, part, j + 1] = state[(2 * side + part) * n + j]
    return pair


@_kernel
def _pack(pair: Array, steps: int, state: Array) -> None:
    n = pair.shape[2] - 2
    for side, part, j in np.ndindex(2, 2, n):
        state[(2 * side + part) * n + j] = pair[(side + steps) % 2, part, j + 1]


@_kernel
def march_column(
    bands: Array,
    scalars: Array,
    forcing: Array,
    acting: Array,
    low: int,
    high: int,
    rhs: Array,
    border: Array,
    state: Array,
    out: Array,
) -> None:
    """Run rows on one state with their sources. `rhs` and `out` are [slice, row], or empty."""
    n = bands.shape[2]
    pair = _unpack(state, n)
    now, later = pair[0], pair[1]
    for i in range(high - 1, low - 1, -1):
        if len(out):
            for j in range(n):
                out[i, j] = complex(now[0, j + 1], now[1, j + 1])
                out[i, n + j] = complex(now[0, j + 1], -now[1, j + 1])
        _step(bands[i], scalars[i], now, later)
        if len(rhs):
            _add(scalars[i, SCALE], rhs[i], later)
        for q in range(len(border)):
            if scalars[i, FORCED] and acting[q] and border[q]:
                _add(-scalars[i, SCALE] * border[q], forcing[q, i], later)
        now, later = later, now
    _pack(pair, high - low, state)


@numba.njit(cache=True, fastmath={"contract", "reassoc"}, error_model="numpy")
def march_probe(
    bands: Array, scalars: Array, low: int, high: int, state: Array, peak: float, limit: float
) -> tuple[int, float, float]:
    """Run rows on a unit state until rounding errors may have grown by `limit`.

    Returns the last row run, the largest norm so far and that growth. What the probe loses after
    its peak counts as growth, because other solutions gain it.
    """
    n = bands.shape[2]
    pair = _unpack(state, n)
    now, later = pair[0], pair[1]
    row, growth = high, 1.0
    while row > low and growth < limit:
        row -= 1
        _step(bands[row], scalars[row], now, later)
        now, later = later, now
        square = 0.0
        for j in range(n + 2):
            square += now[0, j] ** 2 + now[1, j] ** 2
        norm = np.sqrt(square)
        peak = max(peak, norm)
        growth = peak * peak / norm
    _pack(pair, high - row, state)
    return row, peak, growth
