"""The assembled Jacobian: preallocated once, and refilled straight into PETSc's storage."""

from collections.abc import Sequence

import numba
import numpy as np

from ttheta.arrays import Array
from ttheta.bvp.layout import Slabs
from ttheta.lattice.action import Action, Stencil, batches
from ttheta.pc.structure import Blocks
from ttheta.runtime.native import aij_values
from ttheta.runtime.petsc import PETSc


class Jacobian:
    """The rows ∂S/∂χ_i of the slices in `inner`, between rows that the caller describes.

    `head` and `tail` give this rank's other rows as tables of ascending columns, one line for each
    row, with −1 for no entry. Slices marked in `stretches` depend on the first border unknown, T.
    """

    def __init__(
        self,
        slabs: Slabs,
        action: Action,
        inner: range,
        stretches: Array,
        head: Sequence[Array],
        tail: Sequence[Array],
    ) -> None:
        self._slabs, self._action = slabs, action
        self._inner = slice(max(inner.start, slabs.first), min(inner.stop, slabs.end))
        self._stretches = stretches[self._inner]
        start = slabs.first * slabs.block
        self._own_columns = (start, start + slabs.sizes[0])
        self._head = [self._split(table) for table in head]
        self._tail = [self._split(table) for table in tail]
        own, other = (self._empty_rows(side, head, tail) for side in range(2))
        #: The room for entries in this rank's own columns, and in the others.
        self.counts = (len(own[1]), len(other[1]))
        # PETSc adopts these arrays. Inserting the entries would take as long as a Newton step.
        sizes = (slabs.sizes, slabs.sizes)
        self.matrix = PETSc.Mat().createAIJWithArrays(sizes, (own, other), comm=slabs.comm)
        self.matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_LOCATION_ERR, True)
        self.matrix.setAttr("blocks", Blocks(slabs.block, slabs.border))

    def _split(self, table: Array) -> tuple[Array, Array]:
        """Which entries lie in this rank's own columns, and which in the others."""
        own = (table >= self._own_columns[0]) & (table < self._own_columns[1])
        return own, ~own & (table >= 0)

    def _empty_rows(
        self, side: int, head: Sequence[Array], tail: Sequence[Array]
    ) -> tuple[Array, Array, Array]:
        """Compressed rows of zeros: on the own columns, counted from the first, or on the rest."""
        slabs = self._slabs
        lengths = np.empty(len(self._stretches) * slabs.block, PETSc.IntType)
        inner = np.empty(6 * len(lengths), PETSc.IntType)
        shape = (self._inner.start, slabs.slices, slabs.copies, slabs.sites)
        used = _pattern(*shape, self._stretches, *self._own_columns, side == 0, lengths, inner)
        rows = [
            (masks[side].sum(axis=1), table[masks[side]])
            for table, masks in zip((*head, *tail), self._head + self._tail, strict=True)
        ]
        rows.insert(len(head), (lengths, inner[:used]))
        starts = np.concatenate([[0], *(row[0] for row in rows)], dtype=PETSc.IntType)
        columns = np.concatenate([row[1] for row in rows], dtype=PETSc.IntType)
        if side == 0:
            columns -= self._own_columns[0]
        return np.cumsum(starts, out=starts), columns, np.zeros(len(columns), complex)

    def period_column(self, rate: Stencil) -> Array:
        """∂²S/∂χ∂T on this rank's inner slices."""
        slabs = self._slabs
        column = np.zeros((len(self._stretches), slabs.copies, slabs.sites), complex)
        if len(marked := np.flatnonzero(self._stretches)):
            first, end = self._inner.start + marked[0], self._inner.start + marked[-1] + 1
            padded = slabs.padded[first - slabs.first : end - slabs.first + 2]
            span = column[marked[0] : marked[-1] + 1]
            self._action.gradient(padded, rate.part(slice(first, end)), span)
        return column

    def fill(
        self, stencil: Stencil, column: Array, head: Sequence[Array], tail: Sequence[Array]
    ) -> None:
        """Refill from the slabs' field. `head` and `tail` hold values shaped like their tables."""
        slabs, grid, inner = self._slabs, self._action.grid, self._inner
        chi = slabs.padded[inner.start - slabs.first + 1 : inner.stop - slabs.first + 1]
        with aij_values(self.matrix, self.counts, write=True) as stores:
            cursors = _store(stores, (0, 0), self._head, head)
            for part in batches(chi):
                cursors = _fill_inner(
                    *stores,
                    *cursors,
                    inner.start + part.start,
                    slabs.first,
                    slabs.end,
                    slabs.slices,
                    self._stretches[part],
                    *stencil.part(inner).part(part),
                    grid.diagonal,
                    grid.coupling,
                    self._action.curvature(chi[part]),
                    column[part],
                )
            _store(stores, cursors, self._tail, tail)
        self.matrix.assemble()


def _store(
    stores: tuple[Array, Array],
    cursors: tuple[int, int],
    masks: Sequence[tuple[Array, Array]],
    tables: Sequence[Array],
) -> tuple[int, int]:
    at = list(cursors)
    for pair, table in zip(masks, tables, strict=True):
        for side, mask in enumerate(pair):
            at[side] = _compress(table.reshape(mask.size), mask.ravel(), stores[side], at[side])
    return at[0], at[1]


@numba.njit(cache=True)
def _compress(values: Array, mask: Array, store: Array, at: int) -> int:
    """Without a copy, because the other ranks wait while one stores the dense block at A."""
    for k in range(len(mask)):
        if mask[k]:
            store[at] = values[k]
            at += 1
    return at


@numba.njit(cache=True)
def _pattern(
    start: int,
    slices: int,
    copies: int,
    sites: int,
    stretches: Array,
    low: int,
    high: int,
    within: bool,
    lengths: Array,
    columns: Array,
) -> int:
    """The inner rows' entries that lie within the columns from `low` to `high`, or without."""
    block, at = copies * sites, 0
    for i, copy, site in np.ndindex(len(stretches), copies, sites):
        k, before = i * block + copy * sites + site, at
        row = start * block + k
        for present, column in (
            (start + i > 0, row - block),
            (site > 0, row - 1),
            (True, row),
            (site < sites - 1, row + 1),
            (start + i < slices - 1, row + block),
            (bool(stretches[i]), slices * block),
        ):
            if present and (low <= column < high) == within:
                columns[at] = column
                at += 1
        lengths[k] = at - before
    return at


@numba.njit(cache=True)
def _fill_inner(
    own: Array,
    other: Array,
    at: int,
    other_at: int,
    start: int,
    first: int,
    end: int,
    slices: int,
    stretches: Array,
    back: Array,
    ahead: Array,
    weight: Array,
    diagonal: Array,
    coupling: Array,
    curvature: Array,
    column: Array,
) -> tuple[int, int]:
    """Write the entries of `_pattern` in order, each to the store that holds its column."""
    count, copies, sites = curvature.shape
    for k in range(count):
        i = start + k
        for c in range(copies):
            b, a, w = back[k, c], ahead[k, c], weight[k, c]
            for j in range(sites):
                if i > first:
                    own[at] = -b
                    at += 1
                elif i > 0:
                    other[other_at] = -b
                    other_at += 1
                if j > 0:
                    own[at] = -w * coupling[j - 1]
                    at += 1
                own[at] = b + a - w * (diagonal[j] + curvature[k, c, j])
                at += 1
                if j < sites - 1:
                    own[at] = -w * coupling[j]
                    at += 1
                if i < end - 1:
                    own[at] = -a
                    at += 1
                elif i < slices - 1:
                    other[other_at] = -a
                    other_at += 1
                if stretches[k] and end == slices:
                    own[at] = column[k, c, j]
                    at += 1
                elif stretches[k]:
                    other[other_at] = column[k, c, j]
                    other_at += 1
    return at, other_at
