import pytest

import ttheta

POINT = ("solve", "--energy", 15, "--particles", 7, "--sites", 30)


@pytest.fixture(scope="module")
def expected():
    return ttheta.solve(energy=15, particles=7, lattice=ttheta.Lattice(sites=30)).F


@pytest.mark.parametrize(
    "options",
    [
        "-snes_linesearch_type bt",
        "-snes_linesearch_type cp",
        "-snes_lag_jacobian 2",
        "-snes_lag_preconditioner 2",
        "-snes_mf_operator",
        "-snes_ksp_ew -pc_python_type ttheta.pc.FreeField -ksp_max_it 100 -ksp_gmres_restart 100",
        "-ksp_type preonly",
        "-ksp_type bcgs",
        "-pc_type lu",
    ],
)
def test_petsc_options_change_the_way_and_not_the_answer(cli, expected, options):
    assert cli(*POINT, "--json", *options.split()).json()["F"] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("-snes_max_it 0", "DIVERGED_MAX_IT"),
        ("-pc_type none -ksp_max_it 2", "DIVERGED_LINEAR_SOLVE"),
        ("-snes_stol 10", "CONVERGED_SNORM_RELATIVE with a residual"),
        ("-snes_atol 10", "CONVERGED_FNORM_ABS with a residual"),
    ],
)
def test_stalled_newton_is_no_answer(cli, options, reason):
    message = cli(*POINT, *options.split()).refusal(3)
    assert reason in message
    assert "Last point reached: E = " in message
    assert "F = " not in message


def test_trust_region_gives_the_answer_or_none(cli, expected):
    """It converges with PETSc 3.18. With 3.26 its region collapses."""
    run = cli(*POINT, "--json", "-snes_type", "newtontr")
    if run.returncode:
        assert "DIVERGED_TR_DELTA" in run.refusal(3)
    else:
        assert run.json()["F"] == pytest.approx(expected, abs=1e-8)
