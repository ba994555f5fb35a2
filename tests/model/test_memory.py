import gc
import weakref

import pytest

import ttheta
from ttheta.model.vacua.shooting import least_action


@pytest.mark.parametrize("formula", ["phi^2/2 - phi^3/3 + g*phi^4", "cosh(phi) - phi^3 + g*phi^4"])
def test_shooting_does_not_keep_a_model_alive(formula):
    potentials = [ttheta.Model(formula, {"g": g}).potential for g in (0.01, 0.02)]
    assert all(least_action(potential, 4) for potential in potentials)
    first = weakref.ref(potentials.pop(0))
    gc.collect()
    assert first() is None
