"""The Jacobian against differences along v and iv. Only a holomorphic residual passes both."""

from contextlib import contextmanager
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import ttheta
from ttheta.engines.petsc.library import MPI
from ttheta.engines.petsc.newton import SnesNewton
from ttheta.equations.system import Goal
from ttheta.lattice.grid import Grading
from ttheta.solutions.direct import Direct
from ttheta.solutions.instanton import Instanton
from ttheta.solutions.landing import Landing

MODELS = {
    "paper": ({}, {"energy": 17, "particles": 8}),
    "two fields": (
        {"potential": "a^2/2 + b^2 - a^4/4 - a^2*b/2 + b^4/4", "fields": "a,b"},
        {"energy": 15, "particles": 7},
    ),
    "1+1": (
        {"potential": "phi^2/2 - phi^10/10", "space_dimensions": 1},
        {"energy": 1.15, "particles": 0.75},
    ),
    "2+1": ({"space_dimensions": 2}, {"energy": 4.5, "particles": 2.8}),
}
LATTICE = ttheta.Lattice(
    sites=30,
    real_steps=60,
    euclidean_steps=16,
    lift=0.2,
    landing_time=0.5,
    grading=Grading(1.0, 0.4),
    euclidean_grading=Grading(1.0, 0.5),
)


@cache
def solved(name):
    arguments, point = MODELS[name]
    model = ttheta.Model(**arguments)
    return model, ttheta.solve(model, **point, lattice=LATTICE, comm=MPI.COMM_SELF).solution


def noise(vector, seed):
    result = vector.duplicate()
    values = np.random.default_rng(seed).normal(size=(vector.size, 2)) @ [1, 1j]
    result.array[:] = values[slice(*vector.owner_range)]
    return result


@pytest.fixture
def assembled(theory_on):
    """`with assembled(kind, target, disturbance) as (snes, x, matrix)`, near the solution."""

    @contextmanager
    def build(kind, target, disturbance, name="paper"):
        model, solution = solved(name)
        lattice = replace(LATTICE, space_dimensions=model.potential.space_dimensions)
        system = kind.system(theory_on(lattice, model), lattice, MPI.COMM_WORLD)
        field = solution.field[0 if "A" in kind.legs else LATTICE.real_steps :]
        field = np.pad(field, [(0, len(system.contour) - len(field)), (0, 0)], "edge")
        newton = SnesNewton(system, {})
        parameters = [*solution.at(*system.parameters).values()]
        x = newton.load(
            system.vector(field.real if system.symmetric else field, parameters), Goal(target)
        )
        x.axpy(disturbance, noise(x, 0))
        matrix = newton.snes.getJacobian()[0]
        newton.snes.setUp()
        newton.snes.computeJacobian(x, matrix, matrix)
        yield newton.snes, x, matrix
        newton.destroy()

    return build


@pytest.mark.parametrize(("name", "ranks"), [*((name, 1) for name in MODELS), ("two fields", 3)])
def test_jacobian_along_v_and_iv(name, ranks, on_ranks, request):
    if ranks > 1 and on_ranks(ranks):
        return
    for case in (
        (Direct(), {"energy": 17, "particles": 8}, 1e-3),
        (Landing(), {"period": 1, "theta": 1}, 1e-3),
        (Instanton(), {"energy": 17}, 1e-3),
        # The exponent's row leaves out terms that vanish with the residual.
        (Direct(), {"exponent": 3, "energy": 17}, 0),
    ):
        with request.getfixturevalue("assembled")(*case, name) as (snes, x, matrix):
            ahead, behind, product = (x.duplicate() for _ in range(3))
            for direction in (noise(x, 1), 1j * noise(x, 1)):
                snes.computeFunction(x + 1e-7 * direction, ahead)
                snes.computeFunction(x - 1e-7 * direction, behind)
                matrix.mult(direction, product)
                difference = (ahead - behind) / 2e-7
                assert difference.array == pytest.approx(product.array, rel=1e-5, abs=1e-5)


def test_the_instantons_jacobian_is_real_and_symmetric(assembled):
    with assembled(Instanton(), {"energy": 17}, 0) as (_, _, matrix):
        dense = matrix[:, :]
    assert not dense.imag.any()
    assert dense == pytest.approx(dense.T, abs=1e-12)


def test_each_rank_holds_only_its_share_and_refills_without_allocating(on_ranks, request):
    if on_ranks(2):
        return
    case = (Direct(), {"energy": 17, "particles": 8}, 0)
    with request.getfixturevalue("assembled")(*case) as (_, _, matrix):
        own = matrix.getInfo(matrix.InfoType.LOCAL)
        assert own["nz_used"] < 0.6 * matrix.getInfo(matrix.InfoType.GLOBAL_SUM)["nz_used"]
        # PETSc counts no allocation for arrays that it adopts, so look at those.
        room = sum(len(values) for _, _, values in matrix.getAttr("__csr__"))
        assert own["mallocs"] == 0 and own["nz_used"] == room
