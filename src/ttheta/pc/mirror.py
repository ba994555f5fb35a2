"""Vectors whose second field is the conjugate of the first, and whose border is real."""

from collections.abc import Callable

import numba
import numpy as np

from ttheta.arrays import Array
from ttheta.pc.slab import Partition

# A smaller share of the squared norm is rounding error.
_NEGLIGIBLE = 1e-30


def solve_by_parts(
    partition: Partition, solve: Callable[[Array, Array], None], rhs: Array, out: Array
) -> None:
    """Extend a solver of symmetric vectors to any vector u + iv."""
    tail = partition.tail(rhs)
    squares = np.add(
        _squares(partition.blocks(rhs)), (tail.real @ tail.real, tail.imag @ tail.imag)
    )
    symmetric, rest = partition.comm.allreduce(squares)
    if rest <= _NEGLIGIBLE * symmetric:
        solve(rhs, out)
        return
    image = rhs.conj()
    fields = partition.blocks(image).reshape(-1, 2, partition.size // 2)
    fields[:] = fields[:, ::-1].copy()
    solve((rhs + image) / 2, out)
    solve((rhs - image) / 2j, image)
    out += 1j * image


@numba.njit(cache=True, fastmath={"contract", "reassoc"})
def _squares(blocks: Array) -> tuple[float, float]:
    """‖u‖² and ‖v‖²."""
    n = blocks.shape[1] // 2
    even = odd = 0.0
    for i in range(len(blocks)):
        for j in range(n):
            first, second = blocks[i, j], np.conj(blocks[i, n + j])
            even += (first + second).real ** 2 + (first + second).imag ** 2
            odd += (first - second).real ** 2 + (first - second).imag ** 2
    return even / 2, odd / 2
