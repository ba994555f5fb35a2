"""GFlop/s of the sweep's kernel on one core, and of DGEMM as the limit of that core."""

import json
import timeit

import numpy as np
from scipy.linalg.blas import dgemm

from ttheta.linear.sweep.tridiagonal import coefficients
from ttheta.linear.sweep.tridiagonal.march_basis import flops, march_basis

SITES, ROWS = 160, 256


def rate(operations: float, work) -> float:
    return operations / min(timeit.repeat(work, number=1, repeat=30)) / 1e9


def kernel_rate(even: bool) -> float:
    """On a free wave in real time, with dt = dr/5."""
    rows = coefficients.Coefficients.empty(ROWS, 1, SITES)
    diagonals, neighbours, scalars, _ = rows
    diagonals[:, coefficients.D_REAL] = 2 - 2 / 25
    neighbours[0, [coefficients.L_REAL, coefficients.U_REAL]] = 1 / 25
    scalars[:, coefficients.CARRY], scalars[:, coefficients.EVEN] = -1, SITES * even
    columns = np.random.default_rng(0).standard_normal((2 * SITES, 4 * SITES))
    operations = flops(rows) * len(columns)
    return rate(operations, lambda: march_basis(rows, columns, np.zeros(len(columns))))


if __name__ == "__main__":
    square = np.ones((600, 600), order="F")
    limit = rate(2 * len(square) ** 3, lambda: dgemm(1.0, square, square))
    print(json.dumps({"even": kernel_rate(True), "graded": kernel_rate(False), "dgemm": limit}))
