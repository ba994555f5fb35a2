"""The fields of results, and the potential, in the user's units."""

import json
import pickle
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import trapezoid

import ttheta
from ttheta import InputError, Model
from ttheta.lattice.grid import solid_angle

#: The mass is 2, the false vacuum is at 5, and the barrier lies towards smaller values.
SHIFTED = "7 + 2*(phi - 5)^2 + (phi - 5)^3/3"
MIXED = {"fields": "a,b", "false_vacuum": (0, 1)}


def action(model, profile, dimensions):
    """∫ (∇φ)²/2 + V − V(false vacuum), by the trapezoid rule."""
    r, phi = profile.r, np.atleast_2d(profile.phi)
    density = (np.gradient(phi, r, axis=-1) ** 2).sum(axis=0) / 2 + model.V(*phi)
    density -= model.V(*np.ravel(model.units.vacuum))
    return solid_angle(dimensions) * trapezoid(r ** (dimensions - 1) * density, r)


@pytest.mark.parametrize(
    "model",
    [
        Model(SHIFTED),
        Model("phi^2/2 - phi^4/4 + 0.029*phi^6", space_dimensions=2),
        Model("2*a^2 + 3*(b - 1)^2 + a*(b - 1) - a^3/3", **MIXED),
    ],
    ids=["shifted", "thin wall", "two fields"],
)
def test_the_profiles_have_the_energy_and_the_action_that_are_reported(model):
    found, d = ttheta.barrier(model), model.potential.space_dimensions
    assert action(model, found.profile, d) == pytest.approx(found.E_sph, rel=1e-3)
    assert action(model, found.bounce, d + 1) == pytest.approx(found.zero_energy_exponent, rel=1e-3)
    assert found.profile.phi[..., 0] == pytest.approx(found.phi_at_origin)
    for profile in (found.profile, found.bounce):
        assert profile.r[0] == 0 and np.all(np.diff(profile.r) > 0)
        assert profile.phi[..., -1] == pytest.approx(model.units.vacuum, abs=1e-3)


def test_the_sphaleron_in_one_dimension_is_the_known_one():
    profile = ttheta.barrier(Model(SHIFTED, space_dimensions=1)).profile
    assert profile.phi == pytest.approx(5 - 6 / np.cosh(profile.r) ** 2, abs=2e-5)


def test_a_barrier_stays_plain_data_and_keeps_its_profile():
    found = ttheta.barrier(lattice=ttheta.Lattice(sites=24))
    assert found.bounce is None  # Small instantons take its place in the quartic.
    assert json.loads(json.dumps(asdict(found)))["E_sph"] == found.E_sph
    for twin in (replace(found), pickle.loads(pickle.dumps(found))):
        assert twin == found and twin.profile.phi.shape == (25,)


def test_a_point_has_its_field_in_the_users_units_also_from_a_file(tmp_path):
    how = {"epsilon": 0.85, "nu": 0.7, "lattice": ttheta.Lattice(sites=24)}
    unit = ttheta.solve(**how).profile
    point = ttheta.solve(Model("2*(phi - 5)^2 - (phi - 5)^4/9"), **how)
    ttheta.save(point, tmp_path / "a.h5")
    for profile in (point.profile, ttheta.load(tmp_path / "a.h5").profile):
        assert profile.r == pytest.approx(unit.r / 2)
        assert profile.t == pytest.approx(unit.t / 2)
        assert profile.phi == pytest.approx(5 + 3 * unit.phi)
        assert profile.t[0].imag == pytest.approx(point.T / 2)
    assert ttheta.solve(epsilon=2, nu=1.5).profile is None


def test_files_of_earlier_versions_have_profiles():
    one, two = (ttheta.load(Path(__file__).parent / f"io/data/solution-v{n}.h5") for n in (1, 2))
    assert one.profile.phi == pytest.approx(one.solution.phi)
    model = Model(**two.provenance["model"])
    again = ttheta.solve(model, energy=two.E, theta=two.theta, lattice=two.lattice, start=two)
    assert two.profile.phi == pytest.approx(again.profile.phi, abs=1e-3)


def test_the_potential_is_evaluated_as_it_was_given():
    x = np.array([-1.5, 0.0, 0.3, 2 + 1j])
    functions = (lambda x: 1 + x**2 / 2 - x**3 / 3, lambda x: x - x**2, lambda x: 1 - 2 * x)
    for given in ("1 + phi^2/2 - phi^3/3", functions[0], functions):
        assert Model(given).V(x) == pytest.approx(functions[0](x))
    model = Model("phi^2/2 + phi^4*(g*log(phi^2) - 1/4)", {"g": 0.02})
    assert pickle.loads(pickle.dumps(model)).V([0, 1]) == pytest.approx([0, 0.25])
    assert isinstance(model.V(1), float)
    two = Model("a^2/2 + b^2 - a^4/4", fields="a,b")
    assert two.V([[0], [2]], [1, 3]).tolist() == [[1, 9], [-1, 7]]
    for wrong in ([1], [[1, 2], [1, 2, 3]], ["a", 1]):
        with pytest.raises(InputError, match="V needs"):
            two.V(*wrong)
