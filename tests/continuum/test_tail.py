from dataclasses import replace

import numpy as np
import pytest

import ttheta
from ttheta.continuum.tail import tail


def solve(theory_on, real_time):
    how = {"box": 10, "sites": 240, "euclidean_steps": 20}
    lattice = ttheta.Lattice(real_time=real_time, real_steps=round(30 * real_time), **how)
    solution = ttheta.solve(energy=17, particles=5, lattice=lattice).solution
    return theory_on(lattice).action, solution


@pytest.fixture(scope="module")
def short(theory_on):
    return solve(theory_on, 2.5)


def test_it_makes_up_for_a_short_contour(theory_on, short):
    long = solve(theory_on, 8)
    bare = long[1].exponent - short[1].exponent
    assert tail(*short).exponent - tail(*long).exponent == pytest.approx(bare, rel=0.1)
    assert abs(bare) > 1e-3


def test_it_follows_the_phase_and_the_size_of_the_wave(short):
    """For a real wave times z, the quartic tail is Im z⁴ times an integral of one sign."""
    action, solution = short
    small = 1e-3 * solution.field.real  # so small that its momentum is linear in it

    def of(factor):
        return tail(action, replace(solution, field=factor * small))

    largest = of(np.exp(1j * np.pi / 8))
    assert 0.9 * largest.size < largest.exponent <= largest.size > 0
    assert of(2 * np.exp(-1j * np.pi / 24)).exponent == pytest.approx(
        -8 * largest.exponent, 1e-4, 0
    )
    assert of(1 + 0j).exponent == 0
