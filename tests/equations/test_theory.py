"""What any correct solution obeys, whatever its value."""

import numpy as np
import pytest

import ttheta
from ttheta import Lattice

POINT = {"energy": 15.0, "particles": 6.5}


def order(lattices):
    a, b, c = (ttheta.solve(**POINT, lattice=lattice).F for lattice in lattices)
    return np.log2((a - b) / (b - c))


def test_second_order_in_dr():
    lattices = [Lattice(sites=n, real_steps=200, euclidean_steps=40) for n in (40, 80, 160)]
    assert order(lattices) == pytest.approx(2, abs=0.1)


def test_second_order_in_dt():
    lattices = [Lattice(sites=40, real_steps=5 * n, euclidean_steps=n) for n in (20, 40, 80)]
    assert order(lattices) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("energy", "particles", "branch"),
    [(15, 6.5, "direct"), (24, 6, "landing"), (24, 6, "returning")],
)
def test_slopes_of_the_exponent_are_minus_period_and_minus_theta(energy, particles, branch):
    """They hold as far as the field is free at A, so the contour is long."""
    how = {
        "lattice": Lattice(box=6, sites=130, real_steps=400, euclidean_steps=30, landing_time=2),
        "branch": "paper" if branch == "returning" else "physical",
    }
    point = ttheta.solve(energy=energy, particles=particles, **how)

    def slope(de, dn):
        ahead, behind = (
            ttheta.solve(energy=energy + s * de, particles=particles + s * dn, start=point, **how)
            for s in (0.01, -0.01)
        )
        return (ahead.exponent - behind.exponent) / 0.02

    assert point.branch == branch
    assert slope(1, 0) == pytest.approx(-point.T, rel=3e-3)
    assert slope(0, 1) == pytest.approx(-point.theta, rel=3e-3)


def test_mirror_field_is_the_conjugate_and_the_spectrum_sums_to_e_and_n():
    """A sparse LU knows nothing of the symmetry, whereas the sweep writes the conjugate itself."""
    point = ttheta.solve(**POINT, lattice=Lattice(sites=40), solver="petsc-lu")
    unknowns = point.snes.getSolution().array
    field, mirror = unknowns[:-4].reshape(-1, 2, 40).transpose(1, 0, 2)
    assert mirror == pytest.approx(field.conj(), abs=1e-9)
    assert field[-1].imag == pytest.approx(0, abs=1e-10)
    omega, numbers = point.spectrum
    assert (numbers @ omega, numbers.sum()) == pytest.approx((15, 6.5), rel=1e-9)


def test_deforming_the_contour_leaves_the_answer():
    straight, arched = (ttheta.solve(**POINT, lattice=Lattice(lift=x)) for x in (0, 0.2))
    assert abs(arched.solution.field - straight.solution.field).max() > 0.01
    assert pytest.approx(straight.F, abs=2e-5) == arched.F


def test_euclidean_problem_agrees_with_the_full_one_at_theta_zero():
    how = {"energy": 13, "theta": 0, "lattice": Lattice(sites=40)}
    euclidean, full = ttheta.solve(**how), ttheta.solve(**how, solver="sweep")
    assert [x.checks["equations"] for x in (euclidean, full)] == ["real, on BC", "complex, on ABC"]
    assert euclidean.snes.getKSP().getType() == "minres"
    assert full.snes.getSolution().size > 2 * euclidean.snes.getSolution().size
    assert pytest.approx((full.F, full.N, full.T), abs=1e-8) == (
        euclidean.F,
        euclidean.N,
        euclidean.T,
    )


@pytest.mark.parametrize("options", ["-pc_type lu", "-ksp_type gmres", "--solver elimination"])
def test_a_solver_that_applies_to_the_instanton_does_not_change_its_equations(cli, options):
    point = ("solve", "--energy", 13, "--theta", 0, "--sites", 24, "--json")
    expected, found = cli(*point).json(), cli(*point, *options.split()).json()
    assert found["checks"]["equations"] == "real, on BC"
    assert found["F"] == pytest.approx(expected["F"], abs=1e-8)
