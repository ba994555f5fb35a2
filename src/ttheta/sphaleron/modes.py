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
_MOST_SITES = 256  # SLEPc works on full complex vectors: 20 times LAPACK's time at 1000 sites


@dataclass(frozen=True, eq=False)
class Modes:
    """Ascending frequencies ω_k, and the real orthonormal modes as columns."""

    frequencies: Array
    vectors: Array


@lru_cache(maxsize=6)
def free_modes(grid: RadialGrid) -> Modes:
    """The whole spectrum, by an EPS with the options prefix `spectrum_`.

    On a large grid LAPACK's real tridiagonal solver stands in, unless such an option is set.
    """
    if grid.sites <= _MOST_SITES or PETSc.Options(_PREFIX).getAll():
        squares, vectors = _eigenpairs(grid)
    else:
        from scipy.linalg import eigh_tridiagonal

        squares, vectors = eigh_tridiagonal(grid.diagonal, grid.coupling)
    modes = Modes(np.sqrt(squares), np.ascontiguousarray(vectors * np.copysign(1, vectors[0])))
    modes.frequencies.flags.writeable = modes.vectors.flags.writeable = False
    return modes


def _eigenpairs(grid: RadialGrid) -> tuple[Array, Array]:
    n = grid.sites
    with ExitStack() as stack, defaults({"ds_method": 2}, _PREFIX):  # divide and conquer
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
        # From the first site, Lanczos' basis is the sites themselves, and exactly orthogonal.
        vector.array[:] = np.arange(n) == 0
        eps.setInitialSpace(vector)
        eps.setFromOptions()
        eps.solve()
        if eps.getConverged() < n:
            raise ConvergenceError(f"SLEPc found only {eps.getConverged()} of {n} free modes")
        squares, rows = np.empty(n), np.empty((n, n))
        for k in range(n):
            squares[k] = eps.getEigenpair(k, vector).real
            rows[k] = real_direction(vector.array_r)
    order = np.argsort(squares)
    return squares[order], rows[order].T
