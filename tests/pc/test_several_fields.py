"""The assembly and the three PCs, on models of several fields."""

import numpy as np
import pytest
from scipy.sparse import bmat, diags


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_inner_rows_are_those_that_the_bands_describe(on_ranks, ranks, jacobian, gathered):
    if ranks > 1 and on_ranks(ranks):
        return
    matrix = jacobian("lifted", 14, 3)[0]
    bands, whole = matrix.getAttr("bands")[0], gathered(matrix).tocsr()
    inner, size = bands.pattern.own_inner, bands.pattern.slabs.size
    hessian = bands.pattern.hessian
    diagonal, coupling = hessian.bands(bands.constant)
    free = diags([coupling, diagonal, coupling], [-1, 0, 1])
    for k, i in enumerate(range(inner.start, inner.stop)):
        for copy in range(2):
            back, ahead, weight = (item[k, copy] for item in bands.stencil)
            curvature = bands.curvature[k, copy].reshape(hessian.fields, hessian.fields, -1)
            h = free + bmat([[diags(part) for part in row] for row in curvature])
            start, one = i * size + copy * size // 2, np.eye(size // 2)
            expected = np.zeros((len(one), whole.shape[1]), complex)
            blocks = {-size: -back * one, 0: (back + ahead) * one - weight * h, size: -ahead * one}
            for shift, block in blocks.items():
                expected[:, start + shift :][:, : len(one)] = block
            expected[:, -4] = bands.period_column[k, copy]
            assert abs(whole[start : start + len(one)] - expected).max() < 1e-12 * abs(back)


@pytest.fixture
def check(jacobian, random_vector, new_ksp, sparse_lu):
    def run(fields, kind, sites, most_iterations):
        matrix = jacobian(kind, sites, fields)[0]
        rhs = random_vector(matrix)
        expected = sparse_lu(matrix, rhs)
        own = expected[slice(*rhs.getOwnershipRange())]
        for preset, most in most_iterations.items():
            found = new_ksp(preset, ksp_rtol=1e-7)(matrix, rhs)
            assert found.reason > 0 and found.iterations <= most
            np.testing.assert_allclose(found.x, own, rtol=0, atol=1e-6 * abs(expected).max())

    return run


COLLISION = {"sweep": 1, "elimination": 1, "gmres-free": 60}


@pytest.mark.parametrize(
    ("fields", "kind", "sites"),
    [
        (2, "plain", 16),
        (2, "theta zero", 13),
        (3, "graded", 11),
        (4, "lifted", 10),
        (8, "plain", 9),
    ],
)
def test_every_pc_gives_the_answer_of_a_sparse_lu(check, fields, kind, sites):
    check(fields, kind, sites, COLLISION)


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_same_at_theta_zero_and_on_several_ranks(on_ranks, ranks, check):
    if ranks > 1 and on_ranks(ranks):
        return
    check(2, "euclidean", 16, {"elimination": 1, "minres": 40})
    check(2, "lifted", 13, COLLISION)
