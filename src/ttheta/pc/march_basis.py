"""The recurrence on many columns at once: the kernel that sets the sweep's speed.

A tile of columns fills the SIMD lanes. It is laid out [slice, site, part, lane], with an empty
site at either end, and `now` and `later` are the offsets of the first sites of its two slices.
"""

import numpy as np

from ttheta.arrays import Array
from ttheta.pc.kernel import inlined, kernel
from ttheta.pc.lanes import WIDTH, load, splat, spread, store
from ttheta.pc.recurrence import CARRY, D_IMAG, D_REAL, EVEN, L_IMAG, L_REAL, TILTED, U_IMAG, U_REAL

_SITE = 2 * WIDTH
# A patch of this many sites stays in the first-level cache for this many rows.
_PATCH_SITES, _PATCH_ROWS = 88, 16
# Added to the basis, so that the front of a spreading column never holds slow subnormal numbers.
_FLOOR = 1e-60


def flops(scalars: Array, n: int) -> float:
    """Additions and multiplications for each column."""
    per_site = np.where(scalars[:, TILTED], 30, 18)
    return float((per_site * n - 4 * scalars[:, EVEN].real).sum())


def march_basis(bands: Array, scalars: Array, n: int, columns: Array) -> None:
    """Run all the given rows on the state of n sites at the head of each of `columns`, in place."""
    space = np.zeros(2 * (n + 2) * _SITE + WIDTH)
    aligned = space[-(space.ctypes.data // space.itemsize) % WIDTH :]
    _march_tiles(bands, scalars, n, columns, aligned)


@kernel
def _march_tiles(bands: Array, scalars: Array, n: int, columns: Array, tile: Array) -> None:
    rows, planes, width = bands.shape
    half = (n + 2) * _SITE
    for start in range(0, len(columns), WIDTH):
        group = columns[start : start + WIDTH]
        _transpose(group, tile, n, 0, True)
        for top in range(0, rows, _PATCH_ROWS):
            depth = min(_PATCH_ROWS, rows - top)
            # Patches lean by one site for each row, so that each finds what it needs.
            for left in range(0, n + depth, _PATCH_SITES):
                for k in range(depth):
                    i, side = rows - 1 - top - k, (top + k) % 2
                    a, b = max(left - k, 0), min(left + _PATCH_SITES - k, n)
                    place = (
                        i * planes * width,
                        width,
                        _SITE + side * half,
                        _SITE + (1 - side) * half,
                    )
                    if scalars[i, TILTED]:
                        _tilted_sites(bands, tile, place, a, b, scalars[i, CARRY])
                    else:
                        middle = max(a, min(b, int(scalars[i, EVEN].real)))
                        _even_sites(bands, tile, place, a, middle)
                        _plain_sites(bands, tile, place, middle, b, scalars[i, CARRY].real)
        _transpose(group, tile, n, rows % 2, False)


@kernel
def _transpose(group: Array, tile: Array, n: int, flip: int, to_tile: bool) -> None:
    for side, part in np.ndindex(2, 2):
        start = np.uint64((side ^ flip) * (n + 2) * _SITE + _SITE + part * WIDTH)
        for j in range(n):
            row, at = np.uint64((2 * side + part) * n + j), start + np.uint64(j * _SITE)
            for lane in range(len(group)):
                if to_tile:
                    tile[at + np.uint64(lane)] = group[lane, row] + _FLOOR
                else:
                    group[lane, row] = tile[at + np.uint64(lane)]


@inlined
def _pair(tile: Array, offset: int, site: int) -> tuple[Array, Array]:
    return load(tile, offset + site * _SITE), load(tile, offset + site * _SITE + WIDTH)


@inlined
def _put(tile: Array, offset: int, site: int, x: Array, y: Array) -> None:
    store(tile, offset + site * _SITE, x)
    store(tile, offset + site * _SITE + WIDTH, y)


@inlined
def _even_sites(bands: Array, tile: Array, place: tuple[int, ...], a: int, b: int) -> None:
    row, plane, now, later = place
    (x0, y0), (x, y) = _pair(tile, now, a - 1), _pair(tile, now, a)
    for j in range(a, b):
        (x1, y1), (xl, yl) = _pair(tile, now, j + 1), _pair(tile, later, j)
        dr, di = splat(bands, row + D_REAL * plane + j), splat(bands, row + D_IMAG * plane + j)
        lr = splat(bands, row + L_REAL * plane + j)
        new_x = dr * x - xl - di * y + lr * (x0 + x1)
        new_y = dr * y - yl + di * x + lr * (y0 + y1)
        _put(tile, later, j, new_x, new_y)
        x0, y0, x, y = x, y, x1, y1


@inlined
def _plain_sites(
    bands: Array, tile: Array, place: tuple[int, ...], a: int, b: int, carry: float
) -> None:
    row, plane, now, later = place
    c, (x0, y0), (x, y) = spread(carry), _pair(tile, now, a - 1), _pair(tile, now, a)
    for j in range(a, b):
        (x1, y1), (xl, yl) = _pair(tile, now, j + 1), _pair(tile, later, j)
        dr, di = splat(bands, row + D_REAL * plane + j), splat(bands, row + D_IMAG * plane + j)
        lr, ur = splat(bands, row + L_REAL * plane + j), splat(bands, row + U_REAL * plane + j)
        new_x = c * xl + dr * x - di * y + lr * x0 + ur * x1
        new_y = c * yl + dr * y + di * x + lr * y0 + ur * y1
        _put(tile, later, j, new_x, new_y)
        x0, y0, x, y = x, y, x1, y1


@inlined
def _tilted_sites(
    bands: Array, tile: Array, place: tuple[int, ...], a: int, b: int, carry: complex
) -> None:
    row, plane, now, later = place
    cr, ci = spread(carry.real), spread(carry.imag)
    (x0, y0), (x, y) = _pair(tile, now, a - 1), _pair(tile, now, a)
    for j in range(a, b):
        (x1, y1), (xl, yl) = _pair(tile, now, j + 1), _pair(tile, later, j)
        dr, di = splat(bands, row + D_REAL * plane + j), splat(bands, row + D_IMAG * plane + j)
        lr, li = splat(bands, row + L_REAL * plane + j), splat(bands, row + L_IMAG * plane + j)
        ur, ui = splat(bands, row + U_REAL * plane + j), splat(bands, row + U_IMAG * plane + j)
        new_x = cr * xl - ci * yl + dr * x - di * y + lr * x0 - li * y0 + ur * x1 - ui * y1
        new_y = cr * yl + ci * xl + dr * y + di * x + lr * y0 + li * x0 + ur * y1 + ui * x1
        _put(tile, later, j, new_x, new_y)
        x0, y0, x, y = x, y, x1, y1
