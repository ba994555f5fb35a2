"""Real Jacobians at made-up fields, and linear solves on them."""

from dataclasses import dataclass

import numpy as np
import pytest

from ttheta.bvp.euclidean import EuclideanProblem
from ttheta.bvp.gauge import Gauge
from ttheta.bvp.presets import solver_options
from ttheta.bvp.problem import Problem
from ttheta.bvp.theory import Theory
from ttheta.lattice.radial import Grading
from ttheta.lattice.solution import Solution
from ttheta.lattice.spec import Lattice
from ttheta.model import Model
from ttheta.runtime.options import defaults
from ttheta.runtime.petsc import MPI, PETSc

_LATTICES = {
    "graded": {"grading": Grading(1.0, 0.7), "euclidean_grading": Grading(1.0, 0.3)},
    "lifted": {"lift": 0.3},
    "coarse in time": {"real_steps": 27, "euclidean_steps": 12},
}


@dataclass(frozen=True)
class Outcome:
    reason: int
    iterations: int
    residual: float
    x: np.ndarray  # this rank's part


@pytest.fixture
def jacobian():
    """`jacobian(kind, sites)` gives the matrix, and the residual, which is mirror-symmetric."""
    problems = []

    def build(kind="plain", sites=28):
        lattice, comm = Lattice(sites=sites, **_LATTICES.get(kind, {})), MPI.COMM_WORLD
        theory = Theory.build(Model().potential, lattice.grid, comm)
        contour, sphaleron = lattice.contour(kind == "landing"), theory.sphaleron
        swing = np.outer(np.cos(np.pi * contour.y), sphaleron.negative_mode)
        fading = np.exp(np.minimum(contour.x, 0))[:, None]
        field = (sphaleron.field + 0.2 * swing) * fading + 0j
        if kind == "euclidean":
            problem = EuclideanProblem(theory, lattice, comm, {})
            problem.slabs.load(field[contour.b :], (1.5,))
        else:
            theta = 0.0 if kind == "theta zero" else 1.0
            field *= np.exp(0.2j * theta * contour.y)[:, None]
            problem = Problem(theory, lattice, contour.lands, comm, {})
            problem.target, problem.gauge = {"energy": 15.0, "theta": theta}, Gauge(turning=True)
            problem.load(Solution(lattice, field, 1.0, theta))
        problems.append(problem)
        matrix, x = problem.jacobian.matrix, problem.slabs.vector
        residual = x.duplicate()
        problem.snes.computeFunction(x, residual)
        problem.snes.computeJacobian(x, matrix, matrix)
        return matrix, residual

    yield build
    for problem in problems:
        problem.destroy()


@pytest.fixture
def random_vector():
    def make(matrix):
        vector = matrix.createVecLeft()
        whole = np.random.default_rng(1).standard_normal((vector.getSize(), 2)) @ [1, 1j]
        vector.array = whole[slice(*vector.getOwnershipRange())]
        return vector

    return make


@pytest.fixture
def new_ksp():
    """`new_ksp(preset, **options)` gives a function that solves with one and the same KSP."""
    made = []

    def make(preset, **extra):
        ksp = PETSc.KSP().create(PETSc.COMM_WORLD)
        made.append(ksp)
        options = solver_options(preset, 0, ksp.comm.size)
        if preset == "sweep":
            # The preset leans on Newton's method. Here the PC has its own defaults, under GMRES.
            del options["pc_sweep_growth"]
            options |= {"ksp_type": "fgmres", "ksp_max_it": 10}
        options |= extra
        with defaults(options):
            ksp.setFromOptions()

        def solve(matrix, rhs):
            x = rhs.duplicate()
            ksp.setOperators(matrix)
            with defaults(options):
                ksp.solve(rhs, x)
            residual = (matrix * x - rhs).norm() / rhs.norm()
            return Outcome(ksp.getConvergedReason(), ksp.getIterationNumber(), residual, x.array)

        solve.ksp = ksp
        return solve

    yield make
    for ksp in made:
        ksp.destroy()
