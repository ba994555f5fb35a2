"""Real Jacobians at made-up fields, and linear solves on them."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.sparse import csr_matrix, vstack
from scipy.sparse.linalg import splu

from ttheta.engines.petsc.library import MPI, PETSc
from ttheta.engines.petsc.matrix import Jacobian
from ttheta.engines.petsc.newton import SnesNewton
from ttheta.engines.petsc.options import defaults
from ttheta.engines.petsc.presets import solver_options
from ttheta.equations.system import Goal
from ttheta.lattice.grid import Grading
from ttheta.lattice.spec import Lattice
from ttheta.linear.bands import Bands
from ttheta.pc.reading import collision_pattern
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


@pytest.fixture
def jacobian(theory_on):
    """`jacobian(kind, sites)` gives the matrix, and the residual, which is mirror-symmetric."""
    problems = []

    def build(kind="plain", sites=28):
        lattice, comm = Lattice(sites=sites, **_LATTICES.get(kind, {})), MPI.COMM_WORLD
        theory = theory_on(lattice)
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


def with_fields(one, fields):
    """Made-up bands of several fields, which differ in mass and mix, from those of one field."""
    pattern, sites, random = one.pattern, len(one.diagonal), np.random.default_rng(3)
    mixing = random.uniform(-0.2, 0.2, (fields, fields))
    mixing += mixing.T + np.diag(0.5 ** np.arange(fields))
    shares, masses = 0.6 ** np.arange(fields), 0.3 * np.arange(fields)
    slabs = replace(pattern.slabs, size=fields * pattern.slabs.size)
    n, border = fields * sites, slabs.border

    def spread(values):
        """Along the last axis, each copy's sites become those of all the fields."""
        by_copy = values.reshape(*values.shape[:-1], values.shape[-1] // sites, 1, sites)
        return (by_copy * shares[:, None]).reshape(*values.shape[:-1], fields * values.shape[-1])

    head, tail = [], []
    if one.head:
        table = one.head[0].reshape(2, 1, sites, -1)
        dense = table[:, 0, :, :-5].reshape(2, sites, 2, sites)
        dense = np.einsum("rjck,ab->rajcbk", dense, np.eye(fields) + 0.01 * mixing)
        rest = np.repeat(table[..., -5:], fields, axis=1).reshape(2 * n, 5)
        head.append(np.hstack([dense.reshape(2 * n, 2 * n), rest]))
    if len(one.tail) > 1:
        table, rows = one.tail[0].reshape(2, sites, 10), []
        for a in range(fields):
            parts = [table[..., :2]]
            for near in (table[..., 2:5], table[..., 5:8]):
                others = 0.01 * mixing[a] * near[..., :1]
                parts += [others[..., :a], near, others[..., a + 1 :]]
            rows.append(np.concatenate([*parts, shares[a] * table[..., 8:]], axis=2))
        tail.append(np.stack(rows, axis=1).reshape(2 * n, -1))
    if one.tail:
        tail.append(np.hstack([spread(one.tail[-1][:, :-border]), one.tail[-1][:, -border:]]))

    if pattern.copies == 1:
        tables = (), (np.arange(slabs.lengths[1])[None],) * slabs.closes
    else:
        widest = collision_pattern(slabs, fields)
        last = [np.delete(table, [-3, -2], axis=1) for table in widest.tail[:1]]
        tables = tuple(table[:, :-1] for table in widest.head), (*last, *widest.tail[1:])
    free = one.separable()
    return Bands(
        replace(pattern, slabs=slabs, fields=fields, head=tables[0], tail=tables[1]),
        one.stencil,
        one.curvature * mixing[..., None],
        spread(one.period_column),
        np.add.outer(masses, one.diagonal).ravel(),
        np.tile(np.append(one.coupling, 0), fields)[:-1],
        tuple(head),
        tuple(tail),
        lambda: replace(
            free,
            eigenvalues=np.add.outer(masses, free.eigenvalues).ravel(),
            first=np.tile(free.first, (fields, 1, 1)),
            last=np.tile(free.last, (fields, 1, 1)),
        ),
    )


@pytest.fixture
def several_fields(jacobian):
    """`several_fields(fields, kind, sites)` gives a matrix that offers such bands."""

    def build(fields, kind="plain", sites=14):
        bands = with_fields(jacobian(kind, sites)[0].getAttr("bands")[0], fields)
        assembled = Jacobian(bands.pattern)
        assembled.fill(bands)
        return assembled.matrix

    return build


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
