import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import k1

from ttheta.paper.perturbation import chain, chain_at


def test_the_chain_at_one_period():
    # From an independent NumPy solver.
    found = chain(1.1)
    values = 18.9 * found.epsilon, 10.5 * found.nu, found.F
    assert values == pytest.approx((1.143848, 0.489155, 0.956082), abs=1e-6)


def test_the_exponent_falls_with_energy_at_the_rate_of_the_period():
    low, middle, high = (chain_at(0.1 + step) for step in (-1e-4, 0, 1e-4))
    slope = (high.F - low.F) * 8 * math.pi**2 / 3 / (18.9 * 2e-4)
    assert slope == pytest.approx(-middle.T, rel=1e-5)


def test_the_size_follows_from_the_sum_over_images():
    """The paper's integral for the field of the images lacks a factor 2, but its f(T) is right."""
    period = 1.3
    distances = period * np.arange(1, 60)
    images = 2 * (k1(distances) / distances).sum()
    printed, _ = quad(lambda k: k**2 / (w := math.hypot(1, k)) / math.expm1(w * period), 0, 60)
    assert images == pytest.approx(2 * printed)
    assert chain(period).rho == pytest.approx(2 * math.exp(-np.euler_gamma - 1 - 2 * images))
