import math

import numpy as np
import pytest
from scipy.integrate import quad

from ttheta.paper.quantum import tunnel


@pytest.mark.parametrize("energy", [0.05, 0.5, 0.95])
def test_the_contour_gives_the_papers_formulas(energy):
    run = tunnel(energy)
    assert abs(run.q - run.exact.q(run.t)).max() < 1e-8
    assert run.period == pytest.approx(2 * math.pi / math.sqrt(2 * energy), abs=1e-8)
    assert run.exponent == pytest.approx(2 * math.sqrt(2) * math.pi * (1 - energy**0.5), abs=1e-8)
    assert run.branch_points == pytest.approx(run.exact.branch_points, abs=1e-8)
    assert run.branch_coefficient == pytest.approx(2 * math.sqrt(2), abs=1e-6)
    assert run.q[0].real < -1 and run.q[-1].real > 1


def test_the_exponent_is_the_wkb_integral():
    energy = 0.3
    edge = math.acosh(energy**-0.5)
    integral, _ = quad(lambda q: math.sqrt(2 * (np.cosh(q) ** -2 - energy)), -edge, edge)
    assert tunnel(energy).exponent == pytest.approx(2 * integral, abs=1e-7)
