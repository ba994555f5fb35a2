"""The inner loops of the scalar action, compiled. Importing this module loads numba."""

import numpy as np

from ttheta.arrays import Array
from ttheta.compiled import compiled, kernel


@compiled
def force(diagonal: Array, coupling: Array, measure: Array, chi: Array, slope: Array) -> None:
    """Replace `slope` by hχ + measure · slope, where h is tridiagonal. All arrays are real.

    For a complex field, each coefficient comes twice: for the real part and for the imaginary.
    """
    size, links = len(diagonal), len(coupling)
    step = size - links  # from one site to the next
    fields, slopes, total = chi.reshape(-1, size), slope.reshape(-1, size), np.empty(size)
    for i in range(len(fields)):
        x, out, x_ahead, total_ahead = fields[i], slopes[i], fields[i, step:], total[step:]
        # Separate loops without branches, which vectorise.
        for j in range(size):
            total[j] = diagonal[j] * x[j]
        for j in range(links):
            total[j] += coupling[j] * x_ahead[j]
        for j in range(links):
            total_ahead[j] += coupling[j] * x[j]
        for j in range(size):
            out[j] = total[j] + measure[j] * out[j]


@kernel
def free_step(diagonal: Array, coupling: Array, now: Array, other: Array) -> None:
    """Replace the slice before `now` by the slice after it, with the bands of 2 − h dt²."""
    for j in range(len(diagonal)):
        neighbours = coupling[j] * now[j] + coupling[j + 2] * now[j + 4]
        other[j + 2] = diagonal[j] * now[j + 2] + neighbours - other[j + 2]
