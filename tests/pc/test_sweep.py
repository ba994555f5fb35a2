import pytest

from ttheta.errors import InputError
from ttheta.pc import Sweep
from ttheta.runtime.petsc import PETSc


def test_restarts_keep_the_digits_that_growth_would_take(jacobian, new_ksp):
    system = jacobian(sites=60)
    short, long = (
        new_ksp("sweep", ksp_type="preonly", pc_sweep_growth=growth)(*system) for growth in (4, 30)
    )
    assert 1e4 * short.residual < long.residual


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
