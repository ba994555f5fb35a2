"""Horner's rule, compiled. Importing this module loads numba."""

from ttheta.arrays import Array
from ttheta.compiled import compiled

# So many values stay in the first-level cache for all the powers.
_RUN = 256


@compiled
def horner(coefficients: Array, values: Array, out: Array) -> None:
    """The polynomial with these ascending coefficients, on flat arrays, in loops that vectorise."""
    top = len(coefficients) - 1
    for start in range(0, len(values), _RUN):
        x, total = values[start : start + _RUN], out[start : start + _RUN]
        for i in range(len(x)):
            total[i] = coefficients[top] * x[i] + coefficients[top - 1]
        for k in range(top - 2, -1, -1):
            coefficient = coefficients[k]
            for i in range(len(x)):
                total[i] = total[i] * x[i] + coefficient
