"""Horner's rule, compiled. Importing this module loads numba."""

from numba import njit

from ttheta.arrays import Array


@njit(cache=True)
def horner(coefficients: Array, values: Array) -> None:
    """Replace each of the flat `values` by the polynomial with these ascending coefficients."""
    top = len(coefficients) - 1
    for i in range(len(values)):
        x = values[i]
        total = coefficients[top] * x + coefficients[top - 1]
        for k in range(top - 2, -1, -1):
            total = total * x + coefficients[k]
        values[i] = total
