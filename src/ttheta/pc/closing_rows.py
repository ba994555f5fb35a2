"""The first block row and the border rows, which close the sweep. `recurrence` describes states."""

import numpy as np

from ttheta.arrays import Array
from ttheta.pc import lapack
from ttheta.pc.kernel import kernel
from ttheta.pc.real_rows import real_bands, real_border_columns, real_form
from ttheta.pc.slab import Slab


class FirstRows:
    """Dense on the first slice, and local on the second."""

    def __init__(self, slab: Slab) -> None:
        n = slab.partition.size // 2
        self.dense = np.empty((2 * n, 2 * n))
        _fill_dense(slab.dense(0, n, 0, 2 * n), self.dense)
        self.local = real_bands(slab, 0, 1)[..., 1].copy()  # [part, part, site]
        self.border = real_border_columns(slab, 0)


class BorderRows:
    """The border rows, on the first state, the last state and the border."""

    def __init__(self, slab: Slab) -> None:
        size, border = slab.partition.size, slab.partition.border
        start = slab.partition.count * size

        def on_state(column: int) -> Array:
            rows = slab.dense(start, border, column, 2 * size).reshape(border, 2, 2, size // 2)
            real = real_form(rows[:, :, 0], rows[:, :, 1])[0]
            return real.transpose(1, 2, 0, 3).reshape(border, 2 * size)

        self.first, self.last = on_state(0), on_state(start - 2 * size)
        self.corner = slab.dense(start, border, start, border).real


def mismatch(first: FirstRows, border: BorderRows, columns: Array) -> Array:
    """All these rows on each of `columns`: [first state, last part of the border rows, β]."""
    size, count = first.border.shape
    states, carried, betas = (
        columns[:, : 2 * size],
        columns[:, 2 * size : -count],
        columns[:, -count:],
    )
    rows = np.empty((len(columns), size + count))
    _apply_local(first.local, columns, rows)
    rows[:, size:] = states @ border.first.T + carried + betas @ border.corner.T
    driven = np.flatnonzero(betas.any(axis=1))
    rows[driven, :size] += betas[driven] @ first.border.T
    fields, out = (item[0, :size] if len(rows) == 1 else item.T[:size] for item in (columns, rows))
    lapack.add_product(out, 1.0, first.dense.T, fields, transposed=True)
    return rows


@kernel
def _fill_dense(block: Array, out: Array) -> None:
    """`real_form`, in one pass over a large block."""
    n = len(block)
    for k in range(n):
        on_z, on_conjugate, real, imaginary = block[k], block[k, n:], out[k], out[n + k]
        for j in range(n):
            plus, minus = on_z[j] + on_conjugate[j], on_z[j] - on_conjugate[j]
            real[j], real[np.uint64(n + j)] = plus.real, -minus.imag
            imaginary[j], imaginary[np.uint64(n + j)] = plus.imag, minus.real


@kernel
def _apply_local(local: Array, columns: Array, out: Array) -> None:
    n = local.shape[2]
    for k, part in np.ndindex(len(columns), 2):
        x, y, row = columns[k, 2 * n :], columns[k, 3 * n :], out[k, part * n :]
        for j in range(n):
            row[j] = local[part, 0, j] * x[j] + local[part, 1, j] * y[j]
