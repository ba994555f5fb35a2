"""The eigenvectors of the free Hamiltonian h, which define Ω = √h (Appendix A)."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ttheta.arrays import Array
from ttheta.errors import ConvergenceError
from ttheta.lattice.radial import RadialGrid
from ttheta.runtime.options import defaults
from ttheta.runtime.petsc import PETSc, SLEPc
from ttheta.sphaleron.tridiagonal import real_direction, tridiagonal

_PREFIX = "spectrum_"


@dataclass(frozen=True, eq=False)
class Modes:
    """Ascending frequencies ω_k, and the real orthonormal modes as columns."""

    frequencies: Array
    vectors: Array


@lru_cache(maxsize=6)
def free_modes(grid: RadialGrid) -> Modes:
    """The whole spectrum, by an EPS with the options prefix `spectrum_`."""
    n = grid.sites
    with ExitStack() as stack, defaults({"eps_type": "lapack"}, _PREFIX):
        matrix = tridiagonal(grid.diagonal, grid.coupling)
        vector = matrix.createVecRight()
        eps = SLEPc.EPS().create(PETSc.COMM_SELF)
        for item in (matrix, vector, eps):
            stack.callback(item.destroy)
        eps.setOptionsPrefix(_PREFIX)
        eps.setOperators(matrix)
        eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
        eps.setWhichEigenpairs(SLEPc.EPS.Which.SMALLEST_REAL)
        eps.setDimensions(n)
        eps.setFromOptions()
        eps.solve()
        if eps.getConverged() < n:
            raise ConvergenceError(f"SLEPc found only {eps.getConverged()} of {n} free modes")
        squares, rows = np.empty(n), np.empty((n, n))
        for k in range(n):
            squares[k] = eps.getEigenpair(k, vector).real
            rows[k] = real_direction(vector.array_r)
    return Modes(np.sqrt(squares), np.ascontiguousarray(rows.T))
