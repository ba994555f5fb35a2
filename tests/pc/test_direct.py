"""The sweep and the elimination are exact."""

import numpy as np
import pytest

from ttheta.engines.petsc.library import PETSc

KINDS = ("plain", "theta zero", "graded", "lifted", "coarse in time", "landing")
DIRECT = ("sweep", "elimination")


@pytest.fixture
def check_exact(jacobian, random_vector, new_ksp, sparse_lu):
    def check(preset, kind, sites=28, **options):
        matrix, symmetric = jacobian(kind, sites)
        # The landing leg has a single growing mode, of which the probe sees only its share.
        accuracy = 1e-5 if kind == "landing" else 1e-7
        solve = new_ksp(preset, ksp_rtol=accuracy, **options)
        for rhs in (symmetric, random_vector(matrix)):
            found = solve(matrix, rhs)
            assert found.reason > 0 and found.iterations == 1 and found.residual < accuracy
        expected = sparse_lu(matrix, rhs)
        own = expected[slice(*rhs.getOwnershipRange())]
        np.testing.assert_allclose(found.x, own, rtol=0, atol=accuracy * abs(expected).max())

    return check


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("preset", DIRECT)
def test_one_iteration_gives_the_answer_of_a_sparse_lu(check_exact, preset, kind):
    check_exact(preset, kind)


@pytest.mark.parametrize("sites", [32, 91])
def test_the_sweep_is_exact_on_whole_and_broken_simd_vectors(jacobian, new_ksp, sites):
    matrix, rhs = jacobian(sites=sites)
    assert new_ksp("sweep", ksp_type="preonly", pc_sweep_growth=6)(matrix, rhs).residual < 1e-7


@pytest.mark.parametrize("ranks", [2, 3])
def test_the_same_on_several_ranks(on_ranks, check_exact, ranks):
    if on_ranks(ranks):
        return
    for kind in ("theta zero", "lifted", "landing"):
        check_exact("sweep", kind, pc_sweep_panel=9)
    check_exact("sweep", "graded", sites=16)
    check_exact("elimination", "theta zero", sites=16)
    check_exact("elimination", "euclidean", sites=16)


def test_the_sweep_on_more_ranks_than_it_has_tiles_of_columns(on_ranks, check_exact):
    if not on_ranks(4):
        check_exact("sweep", "plain", sites=10, pc_sweep_growth=1)


@pytest.mark.parametrize("preset", [*DIRECT, "gmres-free"])
@pytest.mark.parametrize("fault", ["nan", "zero row"])
def test_a_bad_matrix_ends_as_a_reason_and_the_next_one_solves(jacobian, new_ksp, preset, fault):
    matrix, rhs = jacobian()
    solve, saved, last = new_ksp(preset), matrix.copy(), matrix.getSize()[0] - 1
    if fault == "nan":
        matrix.setValue(last // 2, last // 2, np.nan)
    else:
        columns, values = matrix.getRow(last - 1)
        matrix.setValues([last - 1], columns, 0 * values)
    matrix.assemble()
    assert solve(matrix, rhs).reason < 0
    saved.copy(matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
    assert solve(matrix, rhs).residual < 1e-5


def test_a_zero_inner_row_ends_as_a_reason(jacobian, new_ksp):
    matrix, rhs = jacobian()
    matrix.zeroRows([565], 0)
    assert new_ksp("sweep")(matrix, rhs).reason == PETSc.KSP.ConvergedReason.DIVERGED_PCSETUP_FAILED


@pytest.mark.parametrize(
    ("preset", "words"),
    [("sweep", "restarts"), ("elimination", "blocks of 56 rows"), ("gmres-free", "28 modes")],
)
def test_the_view_describes_the_pc(jacobian, new_ksp, tmp_path, preset, words):
    solve = new_ksp(preset)
    solve(*jacobian())
    viewer = PETSc.Viewer().createASCII(str(tmp_path / "view"))
    solve.ksp.view(viewer)
    viewer.destroy()
    assert words in (tmp_path / "view").read_text()


def test_a_script_may_leave_its_solver_alive(run_script):
    script = """
        from ttheta.engines.petsc.library import PETSc
        snes = PETSc.SNES().create()
        snes.getKSP().getPC().setType("python")
        snes.getKSP().getPC().setPythonType("ttheta.pc.Elimination")
        cycle = [snes]
        cycle.append(cycle)
    """
    run_script(script).ok()
