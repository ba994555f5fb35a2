from dataclasses import replace

import pytest

import ttheta
from ttheta.continuum.tail import tail_exponent


def solve(theory_on, real_time):
    how = {"box": 10, "sites": 240, "euclidean_steps": 20}
    lattice = ttheta.Lattice(real_time=real_time, real_steps=round(30 * real_time), **how)
    solution = ttheta.solve(energy=17, particles=5, lattice=lattice).solution
    return theory_on(lattice).action, solution


def test_it_makes_up_for_a_short_contour(theory_on):
    short, long = solve(theory_on, 2.5), solve(theory_on, 8)
    bare = long[1].exponent - short[1].exponent
    assert tail_exponent(*short) - tail_exponent(*long) == pytest.approx(bare, rel=0.1)
    assert abs(bare) > 1e-3


def test_it_vanishes_for_a_real_wave(theory_on):
    action, solution = solve(theory_on, 2.5)
    assert tail_exponent(action, replace(solution, field=solution.field.real + 0j)) == 0
