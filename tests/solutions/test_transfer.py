"""A solution carried to another lattice is close to the solution there."""

import numpy as np
import pytest

import ttheta
from ttheta.continuum.ladders import enlarged, refined
from ttheta.solutions.instanton import oscillating_sphaleron

COARSE = ttheta.Lattice(sites=64, real_steps=80, euclidean_steps=12, landing_time=2)


@pytest.mark.parametrize("energy", [16, 25], ids=["direct", "landing"])
@pytest.mark.parametrize("lattice", [refined(COARSE, 1.5), enlarged(COARSE, 1.6)], ids=["dr", "L"])
def test_collisions(theory_on, energy, lattice):
    start = ttheta.solve(energy=energy, particles=6, lattice=COARSE)
    true = ttheta.solve(energy=energy, particles=6, lattice=lattice, start=start).solution
    guess = true.kind.interpolated(start.solution, lattice, theory_on(lattice))
    assert np.linalg.norm(guess.field - true.field) < 0.15 * np.linalg.norm(true.field)


def test_an_instanton_arrives_with_an_error_of_second_order(theory_on):
    def error(factor):
        start, end = refined(COARSE, factor), refined(COARSE, 8)
        coarse, fine = (oscillating_sphaleron(theory_on(x), x, 0.1) for x in (start, end))
        return np.linalg.norm(
            coarse.kind.interpolated(coarse, end, theory_on(end)).field - fine.field
        )

    assert error(1) / error(2) == pytest.approx((1 - 1 / 64) / (1 / 4 - 1 / 64), rel=0.1)
