"""A rank's rows of a bordered block-tridiagonal matrix, read in place."""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import pairwise

import numba
import numpy as np

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.pc.structure import Blocks
from ttheta.runtime.native import Rows, aij_rows
from ttheta.runtime.petsc import MPI, PETSc


@dataclass(frozen=True)
class Partition:
    """Rank r owns the block rows from `bounds[r]` up to `bounds[r + 1]`."""

    comm: MPI.Comm
    size: int
    border: int
    bounds: tuple[int, ...]

    @property
    def count(self) -> int:
        """The number of blocks."""
        return self.bounds[-1]

    @property
    def first(self) -> int:
        return self.bounds[self.comm.rank]

    @property
    def end(self) -> int:
        return self.bounds[self.comm.rank + 1]

    @property
    def last_rank(self) -> int:
        return self.comm.size - 1

    @property
    def closes(self) -> bool:
        """Whether this rank owns the border."""
        return self.comm.rank == self.last_rank

    def owner(self, block: int) -> int:
        return bisect_right(self.bounds, block) - 1

    def blocks(self, vector: Array) -> Array:
        """This rank's part of a vector as [block, row], without the border."""
        return vector[: (self.end - self.first) * self.size].reshape(-1, self.size)

    def tail(self, vector: Array) -> Array:
        """The border of a vector. It is empty except on the last rank."""
        return vector[(self.end - self.first) * self.size :]

    def share_tail(self, vector: Array) -> Array:
        """The border of a vector, on every rank."""
        tail = self.tail(vector).copy() if self.closes else np.empty(self.border, complex)
        self.comm.Bcast(tail, self.last_rank)
        return tail


@dataclass(frozen=True)
class Slab:
    """Rows and columns are numbered globally. The rows must belong to this rank."""

    matrix: PETSc.Mat
    partition: Partition
    parts: tuple[Rows, ...]

    @classmethod
    @contextmanager
    def of(cls, pc: PETSc.PC) -> Iterator["Slab"]:
        matrix = pc.getOperators()[1]
        partition = _partition(matrix, _blocks(pc, matrix))
        with ExitStack() as stack:
            stored = matrix
            if matrix.getType() not in (PETSc.Mat.Type.SEQAIJ, PETSc.Mat.Type.MPIAIJ):
                stored = matrix.convert(PETSc.Mat.Type.AIJ, PETSc.Mat())
                stack.callback(stored.destroy)
            yield cls(matrix, partition, stack.enter_context(aij_rows(stored)))

    def dense(self, row: int, rows: int, column: int, columns: int) -> Array:
        """The rectangle with its corner at (row, column)."""
        return self._copy(row, column, 0, np.zeros((rows, columns), complex))

    def bands(self, row: int, rows: int, column: int) -> Array:
        """The three middle diagonals of the square at (row, column), as [row, diagonal]."""
        bands = self._copy(row, column - 1, 1, np.zeros((rows, 3), complex))
        bands[0, 0] = bands[-1, 2] = 0
        return bands

    def block_row(self, block: int) -> tuple[Array, Array, Array]:
        """The rows within the block, the global columns and the values of a block row's entries."""
        size, found = self.partition.size, []
        row = (block - self.partition.first) * size
        for part in self.parts:
            starts = part.starts[row : row + size + 1]
            indices, values = (item[starts[0] : starts[-1]] for item in (part.indices, part.values))
            columns = part.columns[indices] if len(part.columns) else indices + part.offset
            found.append((np.repeat(np.arange(size), np.diff(starts)), columns, values))
        rows, columns, values = map(np.concatenate, zip(*found, strict=True))
        return rows, columns, values

    def border_rows(self) -> tuple[Array, Array]:
        """Which of this rank's columns the border rows use, and their values there. Collective."""
        partition, shares = self.partition, None
        if partition.closes:
            start, shares = partition.count * partition.size, []
            for first, end in pairwise(partition.size * bound for bound in partition.bounds):
                rows = self.dense(start, partition.border, first, end - first)
                used = np.flatnonzero(rows.any(axis=0))
                shares.append((used, rows[:, used]))
        return partition.comm.scatter(shares, partition.last_rank)

    def _copy(self, row: int, column: int, slope: int, out: Array) -> Array:
        for part in self.parts:
            _copy_rows(*part, row - self.partition.first * self.partition.size, column, slope, out)
        return out


def _blocks(pc: PETSc.PC, matrix: PETSc.Mat) -> Blocks:
    options = PETSc.Options(pc.getOptionsPrefix())
    known = matrix.getAttr("blocks")
    size = options.getInt("pc_blocks_size", known.size if known else matrix.getBlockSize())
    border = known.border if known else matrix.getSize()[0] % max(size, 1)
    return Blocks(size, options.getInt("pc_blocks_border", border))


def _partition(matrix: PETSc.Mat, blocks: Blocks) -> Partition:
    rows = matrix.getOwnershipRanges().astype(int)
    rows[-1] -= blocks.border
    if blocks.size < 1 or blocks.border < 0 or any(rows % blocks.size) or min(np.diff(rows)) < 1:
        raise InputError(
            f"each rank must own whole blocks of {blocks.size} rows, and the last rank a border of "
            f"{blocks.border} as well; -pc_blocks_size and -pc_blocks_border set those numbers"
        )
    bounds = tuple((rows // blocks.size).tolist())
    return Partition(matrix.comm.tompi4py(), blocks.size, blocks.border, bounds)


@numba.njit(cache=True)
def _copy_rows(
    starts: Array,
    indices: Array,
    values: Array,
    offset: int,
    columns: Array,
    row: int,
    column: int,
    slope: int,
    out: Array,
) -> None:
    """Each row's columns ascend, so a bisection finds the first that is wanted."""
    for k in range(len(out)):
        low, high, left = starts[row + k], starts[row + k + 1], column + slope * k
        end = high
        while low < high:
            middle = (low + high) // 2
            found = columns[indices[middle]] if len(columns) else indices[middle] + offset
            low, high = (middle + 1, high) if found < left else (low, middle)
        for entry in range(low, end):
            found = columns[indices[entry]] if len(columns) else indices[entry] + offset
            if found - left >= out.shape[1]:
                break
            out[k, found - left] = values[entry]
