"""The Jacobian times a vector, straight from its bands: this engine assembles no matrix."""

import numpy as np

from ttheta.arrays import Array
from ttheta.compiled import kernel
from ttheta.linear.bands import Bands


def multiply(bands: Bands, x: Array) -> Array:
    pattern, slabs, out = bands.pattern, bands.pattern.slabs, np.empty_like(x)
    first, end = (slabs.size * i for i in (pattern.inner.start, pattern.inner.stop))
    for row, side in ((0, (pattern.head, bands.head)), (end, (pattern.tail, bands.tail))):
        for columns, values in zip(*side, strict=True):
            _table_rows(columns, values.astype(complex, copy=False), x, out[row:])
            row += len(columns)
    shape = (-1, *bands.period_column.shape[1:])
    inner = (*bands.stencil, bands.diagonal, bands.coupling, bands.curvature, bands.period_column)
    field, period = slabs.blocks(x).reshape(shape), slabs.tail(x)[0]
    _inner_rows(inner, pattern.inner.start, field, period, out[first:end].reshape(shape))
    return out


@kernel
def _table_rows(columns: Array, values: Array, x: Array, out: Array) -> None:
    for row in range(len(columns)):
        total = 0j
        for k in range(columns.shape[1]):
            if columns[row, k] >= 0:
                total += values[row, k] * x[columns[row, k]]
        out[row] = total


@kernel
def _inner_rows(
    values: tuple[Array, ...], start: int, x: Array, period: complex, out: Array
) -> None:
    back, ahead, weight, diagonal, coupling, curvature, column = values
    count, copies, fields, _, sites = curvature.shape
    for k, c, f in np.ndindex(count, copies, fields):
        i = start + k
        # A link beyond an end counts as zero, so any slice may stand there.
        before, here, after = x[max(i - 1, 0), c], x[i, c], x[min(i + 1, len(x) - 1), c]
        for j in range(sites):
            row = f * sites + j
            force = diagonal[row] * here[row]
            if j > 0:
                force += coupling[row - 1] * here[row - 1]
            if j < sites - 1:
                force += coupling[row] * here[row + 1]
            for g in range(fields):
                force += curvature[k, c, f, g, j] * here[g * sites + j]
            links = back[k, c] * (here[row] - before[row]) + ahead[k, c] * (here[row] - after[row])
            out[k, c, row] = links - weight[k, c] * force + column[k, c, row] * period
