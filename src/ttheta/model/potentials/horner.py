"""Horner's rule, compiled. Importing this module loads numba."""

from ttheta.arrays import Array
from ttheta.compiled import compiled

# A block of this many values stays in the first-level cache for all the powers.
_BLOCK = 256


@compiled
def horner(coefficients: Array, values: Array, out: Array) -> None:
    """Write the polynomial with these ascending coefficients into `out`. The arrays are flat."""
    top = len(coefficients) - 1
    for start in range(0, len(values), _BLOCK):
        x, total = values[start : start + _BLOCK], out[start : start + _BLOCK]
        for i in range(len(x)):
            total[i] = coefficients[top] * x[i] + coefficients[top - 1]
        for k in range(top - 2, -1, -1):
            coefficient = coefficients[k]
            for i in range(len(x)):
                total[i] = total[i] * x[i] + coefficient
