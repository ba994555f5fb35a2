import pytest

import ttheta
from ttheta.engines.petsc.library import PETSc
from ttheta.engines.petsc.options import defaults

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


def test_a_large_lattice_factorises_less_often_than_plain_newton(petsc_options):
    how = {"energy": 15, "particles": 7, "lattice": ttheta.Lattice(sites=172, real_steps=300)}
    kept = ttheta.solve(**how)
    petsc_options["snes_lag_jacobian"] = 1
    plain = ttheta.solve(**how)
    assert pytest.approx(plain.F, abs=1e-9) == kept.F
    assert kept.snes.getIterationNumber() < plain.snes.getIterationNumber()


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


@pytest.mark.skipif(PETSc.Sys.getVersion() >= (3, 19), reason="its region collapses in later ones")
def test_trust_region_gives_the_answer(cli, expected):
    found = cli(*POINT, "--json", "-snes_type", "newtontr").json()
    assert found["F"] == pytest.approx(expected, abs=1e-8)


def test_a_solver_that_fails_at_theta_zero_is_not_used_there(cli):
    point = ("solve", "--energy", 16, "--particles", 7, "--sites", 40, "--json")
    found = cli(*point, "--solver", "gmres-ilu").json()
    assert found["F"] == pytest.approx(cli(*point).json()["F"], abs=1e-8)


def counted(options):
    """The point, its last SNES's iterations, and how many Jacobians that built."""
    built = []

    def configure(snes):
        operator, matrix, (fill, *_) = snes.getJacobian()
        snes.setJacobian(lambda *given: (built.append(1), fill(*given)), operator, matrix)
        snes.setMonitor(lambda snes, step, norm: step or built.clear())

    with defaults(options):
        lattice = ttheta.Lattice(sites=30)
        point = ttheta.solve(energy=15, particles=7, lattice=lattice, configure=configure)
    return point, point.snes.getIterationNumber(), len(built)


@pytest.mark.parametrize("options", [{}, {"pc_type": "lu"}])
def test_a_direct_solver_keeps_its_factors_for_the_last_steps(options):
    plain, steps, jacobians = counted(options | {"snes_lag_jacobian": 1})
    assert steps == jacobians == plain.checks["newton_steps"]
    kept, _, fewer = counted(options)
    assert fewer < jacobians
    assert kept.checks["newton_steps"] == steps
    assert abs(kept.F - plain.F) < 1e-10
