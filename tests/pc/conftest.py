"""Real Jacobians at made-up fields, and linear solves on them."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest
from scipy.sparse import csr_matrix, vstack
from scipy.sparse.linalg import splu

from ttheta.engines.petsc.library import MPI, PETSc
from ttheta.engines.petsc.newton import SnesNewton
from ttheta.engines.petsc.options import defaults
from ttheta.engines.petsc.presets import solver_options
from ttheta.equations.system import Goal
from ttheta.lattice.grid import Grading
from ttheta.lattice.spec import Lattice
from ttheta.model import Model
from ttheta.solutions.direct import Direct
from ttheta.solutions.instanton import Instanton
from ttheta.solutions.landing import Landing

_LATTICES = {
    "graded": {"grading": Grading(1.0, 0.7), "euclidean_grading": Grading(1.0, 0.3)},
    "lifted": {"lift": 0.3},
    "coarse in time": {"real_steps": 27, "euclidean_steps": 12},
}
_KINDS = {"euclidean": Instanton(), "landing": Landing()}


@dataclass(frozen=True)
class Outcome:
    reason: int
    iterations: int
    residual: float
    x: np.ndarray  # this rank's part


@cache
def _model(fields):
    """The paper's field, mixed with heavier ones and pulling them along."""
    names = [f"x{i}" for i in range(fields)]
    others = (f"+ {i + 1}*x{i}^2 + 0.1*x0*x{i} - 0.1*x0^2*x{i}" for i in range(1, fields))
    formula = "x0^2/2 - x0^4/4" + "".join(others)
    return Model(formula, fields=names, false_vacuum=[0] * fields)


@pytest.fixture
def jacobian(theory_on):
    """`jacobian(kind, sites, fields)` gives the matrix, and the mirror-symmetric residual."""
    problems = []

    def build(kind="plain", sites=28, fields=1):
        lattice, comm = Lattice(sites=sites, **_LATTICES.get(kind, {})), MPI.COMM_WORLD
        theory = theory_on(lattice, _model(fields))
        system = _KINDS.get(kind, Direct()).system(theory, lattice, comm)
        contour, sphaleron = system.contour, theory.sphaleron
        theta = 0.0 if kind in ("theta zero", "euclidean") else 1.0
        swing = np.outer(np.cos(np.pi * contour.y), sphaleron.negative_mode)
        phase = np.exp(np.minimum(contour.x, 0) + 0.2j * theta * contour.y)[:, None]
        parameters = [1.5] if system.symmetric else [1.0, theta, 0.0, 0.0]
        problems.append(newton := SnesNewton(system, {}))
        guess = system.vector((sphaleron.field + 0.2 * swing) * phase, parameters)
        x = newton.load(guess, Goal({"energy": 15.0, "theta": 0.0}))
        matrix, residual = newton.snes.getJacobian()[0], x.duplicate()
        newton.snes.computeFunction(x, residual)
        newton.snes.computeJacobian(x, matrix, matrix)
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
def gathered():
    """`gathered(matrix)` gives all of it to every rank, as a SciPy matrix."""

    def gather(matrix):
        starts, columns, values = matrix.getValuesCSR()
        own = csr_matrix((values, columns, starts), (len(starts) - 1, matrix.getSize()[1]))
        return vstack(MPI.COMM_WORLD.allgather(own), "csc")

    return gather


@pytest.fixture
def sparse_lu(gathered):
    """`sparse_lu(matrix, rhs)` gives the whole solution, by SciPy's SuperLU."""

    def solve(matrix, rhs):
        return splu(gathered(matrix)).solve(np.concatenate(MPI.COMM_WORLD.allgather(rhs.array)))

    return solve


@pytest.fixture
def new_ksp():
    """`new_ksp(preset, **options)` gives a function that solves with one and the same KSP."""
    made = []

    def make(preset, **extra):
        ksp = PETSc.KSP().create(PETSc.COMM_WORLD)
        made.append(ksp)
        options = solver_options(preset, ksp.comm.size)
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
