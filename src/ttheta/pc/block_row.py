"""One block row of a bordered block-tridiagonal matrix, with its block of the border rows."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.pc.slab import Slab


@dataclass(frozen=True, eq=False)
class BlockRow:
    """lower u_{i−1} + diagonal u_i + upper u_{i+1} + columns β, and the border `rows` on u_i."""

    lower: csr_array
    diagonal: csr_array
    upper: csr_array
    columns: Array
    rows: Array

    @classmethod
    def share(cls, slab: Slab, block: int, border_rows: tuple[Array, Array]) -> "BlockRow":
        """Read the row on its owner, and give it to every rank."""
        partition, message = slab.partition, None
        size, owner = partition.size, partition.owner(block)
        if owner == partition.comm.rank:
            used, values = border_rows
            start = (block - partition.first) * size
            within = slice(*np.searchsorted(used, [start, start + size]))
            on_block = np.zeros((partition.border, size), complex)
            on_block[:, used[within] - start] = values[:, within]
            message = (*slab.block_row(block), on_block)
        rows, columns, values, on_block = partition.comm.bcast(message, owner)

        bordering = columns >= partition.count * size
        on_border = np.zeros((size, partition.border), complex)
        on_border[rows[bordering], columns[bordering] - partition.count * size] = values[bordering]
        distance = columns // size - block
        if values[~bordering & (abs(distance) > 1)].any():
            raise InputError(
                f"the matrix is not block tridiagonal with blocks of {size} rows and a border of "
                f"{partition.border}; -pc_blocks_size and -pc_blocks_border set those numbers"
            )

        def neighbour(step: int) -> csr_array:
            chosen = np.flatnonzero(~bordering & (distance == step))
            chosen = chosen[np.argsort(rows[chosen], kind="stable")]
            starts = np.searchsorted(rows[chosen], np.arange(size + 1))
            return csr_array((values[chosen], columns[chosen] % size, starts), shape=(size, size))

        return cls(neighbour(-1), neighbour(0), neighbour(1), on_border, on_block)

    def nudged(self, share: float) -> "BlockRow":
        """With the main diagonals of the two leading blocks larger by `share`.

        On the conditions at A this acts like a small θ, which keeps all later pivots regular too.
        """
        size = self.diagonal.shape[0]
        typical = max(abs(block).max() for block in (self.lower, self.diagonal, self.upper))

        def enlarged(block: csr_array, floor: float) -> csr_array:
            main = block.diagonal()
            extra = share * np.where(main == 0, floor, main)
            return block + csr_array((extra, np.arange(size), np.arange(size + 1)))

        return replace(
            self, diagonal=enlarged(self.diagonal, typical), upper=enlarged(self.upper, 0)
        )
