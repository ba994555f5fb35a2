"""Other potentials, all the way to a point."""

import re

import pytest

import ttheta
from ttheta import ConvergenceError, InputError, Lattice, Model
from ttheta.answers.point_solver import PointSolver
from ttheta.continuum.ladders import enlarged
from ttheta.engines.petsc.library import MPI
from ttheta.request import Settings

HOW = {"epsilon": 0.8, "nu": 0.6, "lattice": Lattice(sites=40, real_steps=80, euclidean_steps=24)}
QUARTIC = "m^2*phi^2/2 - lambda*phi^4/4"


@pytest.fixture(scope="module")
def plain():
    return ttheta.solve(**HOW)


def test_sextic():
    """The reference is from an independent NumPy solver, and good to 0.01."""
    point = ttheta.solve(Model("phi^2/2 - phi^4/4 + 0.002*phi^6"), energy=18, particles=8)
    assert point.exponent == pytest.approx(6.974, abs=0.01)
    assert (point.T, point.theta) == pytest.approx((1.2221, 1.6044), rel=2e-3)
    assert point.checks["fate"] == "decays"


@pytest.mark.parametrize(("mass", "coupling"), [(1e-2, 1e-3), (1e3, 10), (1e3, 1e-3), (0.3, 7)])
def test_results_scale_with_mass_and_coupling(plain, mass, coupling):
    point = ttheta.solve(Model(QUARTIC, {"m": mass, "lambda": coupling}), **HOW)
    scaled = (point.exponent * coupling, point.E * coupling / mass, point.N * coupling)
    assert scaled == pytest.approx((plain.exponent, plain.E, plain.N), rel=1e-8)
    assert pytest.approx((plain.F, plain.T), rel=1e-8) == (point.F, point.T * mass)


@pytest.mark.parametrize(
    "formula",
    ["(phi-100)^2/2 - (phi-100)^4/4", "(-phi)^2/2 - (-phi)^4/4", "phi^2/2 - phi^4/4 + 1e6"],
)
def test_shifts_and_reflection_leave_the_exponent(plain, formula):
    assert ttheta.solve(Model(formula), **HOW).exponent == pytest.approx(plain.exponent, rel=1e-9)


def test_logarithm_works_off_its_cut_and_says_when_it_is_crossed(plain):
    far = Model("phi^2/2 - phi^4/4 + 1e-3*log(100 + phi)")
    assert pytest.approx(plain.F, abs=1e-4) == ttheta.solve(far, **HOW).F
    with pytest.raises(ConvergenceError, match="branch cut of log"):
        ttheta.solve(Model("phi^2/2 - phi^4/4 + 1e-6*log(0.2 + phi)", false_vacuum=0), **HOW)


def test_oscillon_is_refused_with_its_cause():
    model = Model("phi^2/2 - phi^3/2 + 0.1*phi^4")
    with pytest.raises(InputError, match="N_sph never settles"):
        ttheta.solve(model, epsilon=0.8, nu=0.5)
    with pytest.raises(ConvergenceError, match=r"not linearised.*oscillon.*reach: theta = 0"):
        ttheta.solve(model, epsilon=0.8, theta=0.5)


def test_a_short_real_time_is_not_taken_for_an_oscillon():
    with pytest.raises(ConvergenceError, match=r"Cause: .*real time is too short"):
        ttheta.solve(energy=16, particles=6, lattice=Lattice(sites=40, real_time=1))


def test_the_error_of_a_weak_oscillon_covers_a_box_four_times_as_long():
    model, request = Model("phi^2/2 - phi^3/3"), {"epsilon": 0.8, "theta": 0.5}
    with PointSolver(model, Settings(), MPI.COMM_SELF) as solver:
        target = solver.scales.target(request)
        stated = solver.collisions.find(target).estimate
        longer = solver.collisions.refine(stated.coarse, target, enlarged(stated.coarse.lattice, 4))
    assert longer.error < stated.error / 3
    assert abs(longer.values.exponent - stated.values.exponent) < stated.error


def test_a_singularity_is_named_with_what_can_be_reached():
    """In an independent solver it meets the contour a little above θ = 1.6."""
    model = Model("phi^2/2 - phi^4/4 + 0.01*phi^6")
    with pytest.raises(ConvergenceError, match="Cause: a singularity") as refusal:
        ttheta.solve(model, energy=26, particles=6)
    reach = re.search(r"Within reach: about N > (\S+) at E = (\S+),", str(refusal.value))
    assert ttheta.solve(model, energy=float(reach[2]), particles=1.05 * float(reach[1])).theta > 1


def test_the_cause_is_kept_when_a_second_way_fails_before_it_shows():
    model = Model("phi^2/2 - phi^3/2 + 0.025*phi^4")
    with pytest.raises(ConvergenceError, match="Cause: a singularity"):
        ttheta.solve(model, epsilon=1.3, particles=8.2)


def test_potential_without_suppression_is_refused():
    with pytest.raises(InputError, match="F is undefined"):
        ttheta.solve(Model("phi^2/2 - phi^5/5"), epsilon=0.8, theta=0)


@pytest.mark.parametrize(
    ("formula", "d", "point", "expected"),
    [
        ("phi^2/2 - phi^4/4", 2, (5, 2.5), (4.718, 0.9318, 2.865)),
        ("phi^2/2 - phi^10/10", 1, (1.3, 0.7), (0.27205, 0.4235, 1.471)),
    ],
)
def test_collisions_in_fewer_dimensions(formula, d, point, expected):
    """The references are from an independent NumPy solver."""
    model = Model(formula, space_dimensions=d)
    found = ttheta.solve(model, energy=point[0], particles=point[1], tolerance=0.01)
    assert found.exponent == pytest.approx(expected[0], rel=5e-3)
    assert (found.T, found.theta) == pytest.approx(expected[1:], rel=1.5e-2)


def test_a_field_rotated_with_a_free_one_collides_and_lands_as_one_field():
    x, y = "(0.6*a + 0.8*b)", "(0.8*a - 0.6*b)"
    model = Model(f"{x}^2/2 - {x}^4/4 + {y}^2", fields="a,b")
    how = {"energy": 24, "particles": 5.8, "lattice": Lattice(sites=30)}
    one, two = ttheta.solve(**how), ttheta.solve(model, **how)
    assert one.branch == two.branch == "landing"
    assert (two.F, two.T, two.theta) == pytest.approx((one.F, one.T, one.theta), rel=1e-5)
