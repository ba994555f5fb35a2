import pytest

from ttheta.engines import choose_engine
from ttheta.model import Model
from ttheta.theories.scalar.sphaleron.profile import continuum_profile
from ttheta.theories.scalar.sphaleron.zero_energy import zero_energy_exponent


@pytest.fixture
def saddles():
    """`saddles(formula, d, …)` gives E_sph, ω₋² and the zero-energy exponent in its own units."""

    def find(formula, d=3, **keywords):
        model, engine = Model(formula, space_dimensions=d, **keywords), choose_engine()
        profile, units = continuum_profile(engine, model.potential), model.units
        exponent = zero_energy_exponent(engine, model.potential)[0]
        return (
            profile.energy * units.energy,
            profile.omega2 * units.mass**2,
            exponent * units.action,
        )

    return find
