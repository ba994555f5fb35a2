import numpy as np
import pytest

from ttheta.linear.dual import Dual


def test_a_power_carries_its_derivative():
    cube = Dual(2 + 0j, np.ones(1)) ** 3
    assert (cube.value, *cube.gradient) == pytest.approx((8, 12))


def test_a_diverging_value_is_not_finite_and_raises_nothing():
    huge, zero = (Dual(complex(value), np.ones(1)) for value in (1e200, 0))
    with np.errstate(all="ignore"):
        assert not np.isfinite([(huge**16).value, (huge / zero).value]).any()
