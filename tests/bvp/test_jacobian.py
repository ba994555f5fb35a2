"""The Jacobian against differences along v and iv. Only a holomorphic residual passes both."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

import ttheta
from ttheta.bvp.euclidean import EuclideanProblem
from ttheta.bvp.problem import Problem
from ttheta.bvp.theory import Theory
from ttheta.lattice.radial import Grading
from ttheta.runtime.petsc import MPI

LATTICE = ttheta.Lattice(
    sites=30,
    real_steps=60,
    euclidean_steps=16,
    lift=0.2,
    landing_time=0.5,
    grading=Grading(1.0, 0.4),
    euclidean_grading=Grading(1.0, 0.5),
)


@pytest.fixture(scope="module")
def solution():
    return ttheta.solve(energy=17, particles=8, lattice=LATTICE, comm=MPI.COMM_SELF).solution


def theory():
    return Theory.build(ttheta.Model().potential, LATTICE.grid, MPI.COMM_WORLD)


def noise(vector, seed):
    result = vector.duplicate()
    values = np.random.default_rng(seed).normal(size=(vector.size, 2)) @ [1, 1j]
    result.array[:] = values[slice(*vector.owner_range)]
    return result


@contextmanager
def assembled(problem, disturbance):
    x, matrix = problem.slabs.vector, problem.jacobian.matrix
    x.axpy(disturbance, noise(x, 0))
    problem.snes.setUp()
    problem.snes.computeJacobian(x, matrix, matrix)
    yield x, matrix
    problem.destroy()


def assert_derivative(problem, disturbance):
    with assembled(problem, disturbance) as (x, matrix):
        ahead, behind, product = (x.duplicate() for _ in range(3))
        for direction in (noise(x, 1), 1j * noise(x, 1)):
            problem.snes.computeFunction(x + 1e-7 * direction, ahead)
            problem.snes.computeFunction(x - 1e-7 * direction, behind)
            matrix.mult(direction, product)
            difference = (ahead - behind) / 2e-7
            assert difference.array == pytest.approx(product.array, rel=1e-5, abs=1e-5)


def full(solution, lands, target):
    problem = Problem(theory(), LATTICE, lands, MPI.COMM_WORLD, {})
    extra = len(problem.contour) - len(solution.field)
    problem.load(replace(solution, field=np.pad(solution.field, [(0, extra), (0, 0)], "edge")))
    problem.target = target
    return problem


def euclidean(solution):
    problem = EuclideanProblem(theory(), LATTICE, MPI.COMM_WORLD, {})
    problem.slabs.load(solution.field[LATTICE.real_steps :].real, (solution.period,))
    return problem


@pytest.mark.parametrize("ranks", [1, 3])
def test_jacobian_along_v_and_iv(ranks, on_ranks, request):
    if ranks > 1 and on_ranks(ranks):
        return
    solution = request.getfixturevalue("solution")
    assert_derivative(full(solution, False, {"energy": 17, "particles": 8}), 1e-3)
    assert_derivative(full(solution, True, {"period": 1, "theta": 1}), 1e-3)
    assert_derivative(euclidean(solution), 1e-3)
    # The exponent's row leaves out terms that vanish with the residual.
    assert_derivative(full(solution, False, {"exponent": 3, "energy": 17}), 0)


def test_euclidean_jacobian_is_real_and_symmetric(solution):
    with assembled(euclidean(solution), 0) as (_, matrix):
        dense = matrix[:, :]
    assert not dense.imag.any()
    assert dense == pytest.approx(dense.T, abs=1e-12)


def test_each_rank_holds_only_its_share_and_refills_without_allocating(on_ranks, request):
    if on_ranks(2):
        return
    problem = full(request.getfixturevalue("solution"), False, {"energy": 17, "particles": 8})
    with assembled(problem, 0) as (_, matrix):
        own = matrix.getInfo(matrix.InfoType.LOCAL)
        assert own["nz_used"] < 0.6 * matrix.getInfo(matrix.InfoType.GLOBAL_SUM)["nz_used"]
        # PETSc counts no allocation for arrays that it adopts, so look at those.
        assert own["mallocs"] == 0 and own["nz_used"] == sum(problem.jacobian.counts)
