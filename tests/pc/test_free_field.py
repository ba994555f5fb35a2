import numpy as np
import pytest

from ttheta.engines.petsc.library import PETSc
from ttheta.engines.petsc.presets import solver_options
from ttheta.pc import FreeField


def iterations(new_ksp, preset, system):
    found = new_ksp(preset)(*system)
    assert found.reason > 0 and found.residual < 1e-5
    return found.iterations


@pytest.mark.parametrize(("preset", "kind"), [("gmres-free", "plain"), ("minres", "euclidean")])
def test_iterations_do_not_grow_with_the_lattice(jacobian, new_ksp, preset, kind):
    # The finer lattice takes the fast sine transform.
    coarse, fine = (iterations(new_ksp, preset, jacobian(kind, sites)) for sites in (32, 128))
    assert fine <= coarse + 2 < 30


@pytest.mark.parametrize("kind", ["theta zero", "graded", "lifted", "coarse in time", "landing"])
def test_it_needs_no_restart_on_any_kind_of_lattice(jacobian, new_ksp, kind):
    restart = int(solver_options("gmres-free", 1)["ksp_gmres_restart"])
    assert iterations(new_ksp, "gmres-free", jacobian(kind)) <= restart


def test_with_one_field_it_is_symmetric_and_positive(jacobian):
    matrix, _ = jacobian("euclidean", sites=16)
    pc, free = PETSc.PC().create(), FreeField()
    pc.setOperators(matrix)
    free.setUp(pc)
    inverse = np.empty(matrix.getSize(), complex)
    for unit, column in zip(np.eye(len(inverse), dtype=complex), inverse, strict=True):
        free.solver.solve(unit, column)
    np.testing.assert_allclose(inverse, inverse.real.T, atol=1e-10)
    assert np.linalg.eigvalsh(inverse).min() > 0
