from types import SimpleNamespace

import numpy as np
import pytest

from ttheta.errors import InputError
from ttheta.pc import Sweep
from ttheta.pc.cyclic import Deal
from ttheta.runtime.petsc import PETSc


def test_restarts_keep_the_digits_that_growth_would_take(jacobian, new_ksp):
    system = jacobian(sites=60)
    short, long = (
        new_ksp("sweep", ksp_type="preonly", pc_sweep_growth=growth)(*system) for growth in (4, 30)
    )
    assert 1e4 * short.residual < long.residual


def test_last_rows_whose_solutions_are_not_local(jacobian, random_vector, new_ksp):
    """Random rows on the last slice alone: their band solve pivots, and reaches every site."""
    matrix, n = jacobian()[0], 28
    start, random = matrix.getSize()[0] - 4 - 2 * n, np.random.default_rng(2)
    for j in range(n):
        sites = np.arange(max(j - 1, 0), min(j + 2, n))
        values = random.standard_normal((2, len(sites), 2)) @ [1, 1j]
        columns = np.concatenate([[j - 2 * n, j - n], sites, n + sites]).astype(PETSc.IntType)
        for row, entries in ((j, values), (n + j, values[::-1].conj())):
            matrix.setValues([start + row], start + columns, [0, 0, *entries.ravel()])
    matrix.assemble()
    assert new_ksp("sweep", ksp_type="preonly")(matrix, random_vector(matrix)).residual < 1e-7


@pytest.mark.parametrize(("columns", "ranks"), [(964, 2), (324, 3), (2564, 64), (20, 4)])
def test_the_ranks_hold_the_same_number_of_columns_to_a_tile(columns, ranks):
    deals = [Deal.evenly(SimpleNamespace(size=ranks, rank=r), columns, 96, 8) for r in range(ranks)]
    assert sorted(np.concatenate([deal.own for deal in deals])) == list(range(columns))
    assert np.ptp([-(-len(deal.own) // 8) for deal in deals]) <= 1


def test_one_pc_follows_a_change_of_lattice(jacobian):
    pc, sweep = PETSc.PC().create(), Sweep()
    for sites in (28, 33):
        matrix, rhs = jacobian(sites=sites)
        pc.reset()
        pc.setOperators(matrix)
        sweep.setUp(pc)
        x = rhs.duplicate()
        sweep.apply(pc, rhs, x)
        assert (matrix * x - rhs).norm() < 1e-7 * rhs.norm()


def test_it_refuses_a_single_field(jacobian):
    pc = PETSc.PC().create()
    pc.setOperators(jacobian("euclidean")[0])
    with pytest.raises(InputError, match="two mirror-image fields"):
        Sweep().setUp(pc)
