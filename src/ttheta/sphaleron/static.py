"""The static equation hχ + ∂(interaction)/∂χ = 0 by SNES, and its negative mode by SLEPc."""

from contextlib import ExitStack, suppress
from dataclasses import dataclass

import numpy as np

from ttheta.arrays import Array
from ttheta.errors import ConvergenceError
from ttheta.lattice.radial import RadialGrid
from ttheta.model import Potential
from ttheta.runtime.options import defaults
from ttheta.runtime.petsc import PETSc, SLEPc
from ttheta.runtime.reasons import reason_name
from ttheta.sphaleron.tridiagonal import negative_eigenvalues, real_direction, tridiagonal

_DIRECT = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_ordering_type": "natural"}


@dataclass(frozen=True, eq=False)
class Sphaleron:
    """χ, its energy, and its negative mode Ξ with unit norm and Ξ·χ > 0."""

    field: Array
    energy: float
    omega2: float
    negative_mode: Array


def relax(potential: Potential, grid: RadialGrid, guess: Array) -> Sphaleron:
    """The sphaleron near the field χ = `guess`."""
    # A line search crawls where a thin wall has to slide, but it saves a poor guess.
    with suppress(ConvergenceError):
        return _describe(potential, grid, _solve_static(potential, grid, guess, "none"))
    return _describe(potential, grid, _solve_static(potential, grid, guess, "bt"))


def _describe(potential: Potential, grid: RadialGrid, field: Array) -> Sphaleron:
    phi = field / grid.measure
    curvature = potential.interaction(phi, 2)
    count = negative_eigenvalues(grid.diagonal + curvature, grid.coupling)
    if count != 1:
        raise ConvergenceError(f"the static solution found has {count} negative modes, not one")
    omega2, mode = _lowest_mode(grid, curvature, field)
    slopes = np.diff(phi * grid.r, prepend=0.0) / grid.links
    free = (slopes**2 @ grid.links + field @ field) / 2
    energy = 4 * np.pi * (free + grid.measure**2 @ potential.interaction(phi))
    mode *= np.sign(mode @ field)
    field.flags.writeable = mode.flags.writeable = False
    return Sphaleron(field, float(energy), omega2, mode)


def _solve_static(potential: Potential, grid: RadialGrid, guess: Array, line_search: str) -> Array:
    def force(chi: Array) -> Array:
        return grid.hamiltonian(chi) + grid.measure * potential.interaction(chi / grid.measure, 1)

    def residual(_: PETSc.SNES, x: PETSc.Vec, f: PETSc.Vec) -> None:
        f.array[:] = force(x.array_r.real)

    def jacobian(_: PETSc.SNES, x: PETSc.Vec, operator: PETSc.Mat, matrix: PETSc.Mat) -> None:
        diagonal.array[:] = grid.diagonal + potential.interaction(x.array_r.real / grid.measure, 2)
        matrix.setDiagonal(diagonal)
        operator.assemble()

    # Rounding in the second difference leaves a residual of a tenth of this.
    floor = 1e-15 * float(np.linalg.norm(grid.diagonal * guess))
    options = _DIRECT | {"snes_atol": 3 * floor, "snes_rtol": 0, "snes_stol": 0, "snes_max_it": 40}
    options["snes_linesearch_type"] = line_search
    with ExitStack() as stack, defaults(options, "sphaleron_"), np.errstate(all="ignore"):
        matrix = tridiagonal(grid.diagonal, grid.coupling)
        x, f, diagonal = (matrix.createVecRight() for _ in range(3))
        snes = PETSc.SNES().create(PETSc.COMM_SELF)
        for item in (matrix, x, f, diagonal, snes):
            stack.callback(item.destroy)
        snes.setOptionsPrefix("sphaleron_")
        snes.setFunction(residual, f)
        snes.setJacobian(jacobian, matrix)
        snes.setFromOptions()
        x.array[:] = guess
        snes.solve(None, x)
        field, reason = x.array_r.real.copy(), snes.getConvergedReason()
        left = np.linalg.norm(force(field))
    # The residual decides: a line search that stalls on rounding has converged.
    if not left < 10 * floor + 1e-8 * np.linalg.norm(field):
        name = reason_name(PETSc.SNES.ConvergedReason, reason)
        raise ConvergenceError(f"SNES stopped with {name} at a residual of {left:.1e}")
    return field


def _lowest_mode(grid: RadialGrid, curvature: Array, start: Array) -> tuple[float, Array]:
    options = {f"st_{name}": value for name, value in _DIRECT.items()}
    options |= {"st_type": "sinvert", "eps_tol": "1e-12"}
    with ExitStack() as stack, defaults(options, "negative_mode_"):
        matrix = tridiagonal(grid.diagonal + curvature, grid.coupling)
        vector = matrix.createVecRight()
        eps = SLEPc.EPS().create(PETSc.COMM_SELF)
        for item in (matrix, vector, eps):
            stack.callback(item.destroy)
        eps.setOptionsPrefix("negative_mode_")
        eps.setOperators(matrix)
        eps.setProblemType(SLEPc.EPS.ProblemType.HEP)
        # No eigenvalue lies below the least v″, so the nearest to it is the lowest.
        eps.setTarget(1 + curvature.min())
        eps.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
        vector.array[:] = start
        eps.setInitialSpace(vector)
        eps.setFromOptions()
        eps.solve()
        omega2 = eps.getEigenpair(0, vector).real if eps.getConverged() else 0.0
        if omega2 >= 0:
            name = reason_name(SLEPc.EPS.ConvergedReason, eps.getConvergedReason())
            raise ConvergenceError(f"SLEPc stopped with {name}, without the negative mode")
        return omega2, real_direction(vector.array_r)
