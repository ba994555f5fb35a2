"""Where T reaches zero at a finite energy, the exponent stays as it is above."""

import pytest

import ttheta

SEXTIC = ttheta.Model("phi^2/2 - phi^4/4 + 0.002*phi^6")


@pytest.fixture(scope="module")
def threshold():
    return ttheta.solve(SEXTIC, particles=8, period=0)


def test_the_threshold_meets_an_independent_solver(threshold):
    assert (threshold.branch, threshold.T) == ("floor", 0)
    assert pytest.approx(27.2, abs=0.1) == threshold.E
    assert (threshold.exponent, threshold.theta) == pytest.approx((1.986, 2.01), abs=0.02)


def test_the_exponent_falls_to_the_floor_as_its_slope_says_and_stays_there(tmp_path):
    """The fall is 4e-4 in F, and is checked to 5%, which needs a low tolerance."""
    threshold = ttheta.solve(SEXTIC, particles=8, period=0, tolerance=1e-5)
    energies = [*(threshold.E + offset for offset in (-1, -0.5, -0.05, 0.01)), 1000]
    rows = ttheta.scan(SEXTIC, out=tmp_path, particles=8, energy=energies, tolerance=1e-5)
    low, middle, near, above, far = rows
    assert [row["branch"] for row in rows] == ["landing"] * 3 + ["floor"] * 2
    by_simpson = (low["T"] + 4 * middle["T"]) / 6
    assert low["exponent"] - threshold.exponent == pytest.approx(by_simpson, rel=0.05)
    assert 0 < near["T"] < middle["T"] / 8
    for row, energy in ((above, energies[3]), (far, 1000)):
        assert (row["E"], row["T"]) == (energy, 0)
        found = (row["exponent"], row["theta"], row["checks"]["threshold"])
        assert found == pytest.approx((threshold.exponent, threshold.theta, threshold.E), rel=1e-6)


def test_within_the_error_of_the_threshold_a_point_agrees_with_itself(threshold):
    """Finer lattices put the threshold 0.014 lower, so this point may fall on either side."""
    point = ttheta.solve(SEXTIC, particles=8, energy=threshold.E - 0.01, start=threshold)
    assert abs(point.F - threshold.F) < point.F_error + threshold.F_error
    assert point.T > 0 if point.branch == "landing" else point.checks["threshold"] <= point.E


def test_other_coordinates_reach_the_floor(threshold):
    point = ttheta.solve(SEXTIC, energy=40, suppression=threshold.F)
    assert (point.branch, point.N) == ("floor", pytest.approx(8, abs=1e-3))


def test_the_edge_is_level_beyond_where_the_floor_meets_it():
    low, high = (ttheta.solve(SEXTIC, epsilon=epsilon, suppression=0) for epsilon in (1.6, 3))
    assert (high.branch, high.epsilon) == ("classical", 3)
    assert pytest.approx(low.N, rel=2e-3) == high.N
    fewer = ttheta.solve(SEXTIC, epsilon=3, particles=0.97 * high.N)
    # By the law of the fold, the exponent is 2/3 of θ times the distance to the edge.
    assert fewer.exponent == pytest.approx(2 / 3 * fewer.theta * (high.N - fewer.N), rel=0.15)


@pytest.mark.parametrize(
    ("model", "share"),
    [(SEXTIC, 0.985), (SEXTIC, 0.997), (ttheta.Model("phi^2/2 - phi^3/3"), 0.992)],
)
def test_a_low_floor_obeys_the_law_of_the_fold_by_every_way_to_it(model, share):
    """The coarsest lattice may have no floor at this N."""
    edge = ttheta.solve(model, epsilon=2, suppression=0)
    far = ttheta.solve(model, epsilon=2, particles=0.96 * edge.N)
    expected = far.F * ((1 - share) / 0.04) ** 1.5
    for how in ({"epsilon": 2}, {"epsilon": 2.2, "start": far}, {"period": 0}):
        point = ttheta.solve(model, particles=share * edge.N, **how)
        assert point.branch == "floor" and point.F_error < 3e-4
        assert pytest.approx(expected, rel=0.05, abs=point.F_error) == point.F
        assert point.checks["threshold"] == pytest.approx(far.checks["threshold"], rel=0.02)


def test_a_low_floor_is_found_on_a_fixed_lattice():
    lattice = ttheta.Lattice(sites=100, real_steps=130, euclidean_steps=12)
    given = ttheta.solve(SEXTIC, epsilon=2, theta=0.4, lattice=lattice)
    point = ttheta.solve(SEXTIC, epsilon=2, particles=given.N, lattice=lattice)
    assert point.branch == "floor"
    assert pytest.approx((given.F, 0.4), rel=1e-3) == (point.F, point.theta)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_path_along_the_floor_stops_at_the_classical_edge():
    start = ttheta.solve(SEXTIC, epsilon=2, particles=8.87)
    steps = []
    point = ttheta.solve(SEXTIC, epsilon=2.2, particles=9.57, start=start, progress=steps.append)
    assert (point.branch, point.F) == ("classical", 0)
    assert not any("failed" in step for step in steps)


def test_nothing_lies_below_the_floor(threshold):
    with pytest.raises(ttheta.ConvergenceError, match=r"Cause: T reaches zero there.*floor"):
        ttheta.solve(SEXTIC, particles=8, suppression=threshold.F / 2)


def test_with_many_particles_the_period_vanishes_only_at_the_classical_edge():
    how = {"particles": 7, "lattice": ttheta.Lattice(sites=64, real_steps=80, euclidean_steps=12)}
    point, edge = ttheta.solve(period=0, **how), ttheta.solve(suppression=0, **how)
    assert (point.branch, point.E) == ("classical", pytest.approx(edge.E, rel=1e-3))


def test_a_goal_that_no_energy_meets_is_refused_on_the_way():
    # In the paper's model the classical edge levels off at ν = 0.5.
    with pytest.raises(ttheta.ConvergenceError, match=r"would need E > 226\.8.*level off"):
        ttheta.solve(nu=0.35, suppression=0)


@pytest.mark.parametrize(("cubic", "period", "theta"), [(0, 0.36, 1.1), (0.23, 0.6178, 2.063)])
def test_a_goal_that_needs_too_small_a_bubble_is_refused_on_the_way(cubic, period, theta):
    # With finer and finer lattices, the E that has this T and θ falls as dr does.
    model = ttheta.Model(f"phi^2/2 + {cubic}*phi^3 - phi^4/4")
    with pytest.raises(ttheta.ConvergenceError, match=r"would need E < .*lattice sets its size"):
        ttheta.solve(model, period=period, theta=theta)


def test_a_bubble_that_keeps_its_size_is_followed_to_a_low_energy():
    model = ttheta.Model("phi^2/2 - phi^3/3")
    point = ttheta.solve(model, epsilon=0.07, theta=0.3)
    again = ttheta.solve(model, suppression=point.F, theta=0.3)
    assert again.epsilon == pytest.approx(0.07, rel=0.02)


def test_a_floor_of_small_theta_is_not_taken_for_the_classical_edge():
    model = ttheta.Model("phi^2/2 - phi^4/4", space_dimensions=2)
    low, high = (ttheta.solve(model, epsilon=epsilon, theta=0.05) for epsilon in (1.5, 2))
    assert (low.branch, high.branch) == ("floor", "floor")
    assert (high.N, high.theta) == pytest.approx((low.N, 0.05))


def test_a_detour_that_meets_the_classical_edge_turns_away_from_it():
    model = ttheta.Model("phi^2/2 - phi^3/3")
    point = ttheta.solve(model, epsilon=1.3, theta=1)
    same = ttheta.solve(model, energy=point.E, particles=point.N)
    assert pytest.approx(point.F, abs=point.F_error + same.F_error) == same.F
    assert same.F_error < same.F and same.branch == point.branch == "floor"


def test_the_error_of_the_law_of_the_fold_allows_for_a_floor():
    model = ttheta.Model("phi^2/2 - phi^3/3")
    # Asked for by θ = 0.75, this point is on the floor, with F = 0.00067 ± 0.00017.
    point = ttheta.solve(model, epsilon=1.3, particles=28.8774)
    assert abs(point.F - 0.00067) < point.F_error + 0.00017 < 0.0015


def test_a_threshold_is_found_where_a_coarse_lattice_has_only_the_edge():
    point = ttheta.solve(ttheta.Model("phi^2/2 + 0.464*phi^3 - phi^4/4"), particles=3.86, period=0)
    assert point.branch == "floor" and pytest.approx(0.0062, abs=point.F_error) == point.F
