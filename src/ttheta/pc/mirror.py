"""Vectors whose second field is the conjugate of the first, and whose border is real."""

from collections.abc import Callable

import numpy as np

from ttheta.arrays import Array
from ttheta.pc.kernel import summing_kernel
from ttheta.pc.slab import Partition

# A smaller share of the squared norm is rounding error.
_NEGLIGIBLE = 1e-30


def solve_by_parts(
    partition: Partition, solve: Callable[[Array, Array], None], rhs: Array, out: Array
) -> None:
    """Extend a solver of symmetric vectors to any vector u + iv."""
    tail = partition.tail(rhs)
    inner = _squares(partition.blocks(rhs).view(float), np.tile([1.0, -1.0], partition.size // 2))
    squares = np.add(inner, (tail.real @ tail.real, tail.imag @ tail.imag))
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


@summing_kernel
def _squares(blocks: Array, sign: Array) -> tuple[float, float]:
    """‖u‖² and ‖v‖², from the real and imaginary parts in turn."""
    half = blocks.shape[1] // 2
    even = odd = 0.0
    for i in range(len(blocks)):
        first, second = blocks[i, :half], blocks[i, half:]
        for j in range(half):
            image = second[j] * sign[j]
            even += (first[j] + image) * (first[j] + image)
            odd += (first[j] - image) * (first[j] - image)
    return even / 2, odd / 2
