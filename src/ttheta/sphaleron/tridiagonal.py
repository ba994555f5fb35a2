"""Real symmetric tridiagonal matrices, as PETSc holds them."""

import numpy as np

from ttheta.arrays import Array
from ttheta.runtime.petsc import PETSc


def tridiagonal(diagonal: Array, coupling: Array) -> PETSc.Mat:
    """A serial AIJ matrix. The caller destroys it."""
    n = len(diagonal)
    columns = (np.arange(n)[:, None] + [-1, 0, 1]).ravel()[1:-1].astype(PETSc.IntType)
    starts = np.clip(3 * np.arange(n + 1) - 1, 0, len(columns)).astype(PETSc.IntType)
    values = np.empty(len(columns), PETSc.ScalarType)
    values[0::3], values[1::3], values[2::3] = diagonal, coupling, coupling
    matrix = PETSc.Mat().createAIJ((n, n), csr=(starts, columns, values), comm=PETSc.COMM_SELF)
    matrix.setOption(PETSc.Mat.Option.HERMITIAN, True)
    return matrix


def negative_eigenvalues(diagonal: Array, coupling: Array) -> int:
    """How many there are: by Sylvester's law, as many as there are negative pivots."""
    count, pivot = 0, 1.0
    for entry, square in zip(diagonal.tolist(), [0.0, *(coupling**2).tolist()], strict=True):
        pivot = entry - square / pivot or 1e-100
        count += pivot < 0
    return count


def real_direction(vector: Array) -> Array:
    """The real unit vector that a complex eigenvector is a multiple of."""
    real = (vector / vector[np.argmax(abs(vector))]).real
    return real / np.linalg.norm(real)
