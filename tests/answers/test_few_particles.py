import numpy as np
import pytest

import ttheta
from ttheta.solutions.fate import decays


@pytest.fixture(scope="module")
def points():
    one = ttheta.solve(epsilon=1, particles=1)
    return one, ttheta.solve(epsilon=1, particles=0.5, start=one)


def test_values_match_an_independent_solver(points):
    assert [point.F for point in points] == pytest.approx([0.7361, 0.8438], abs=1e-3)
    assert [(point.branch, point.warnings) for point in points] == [("direct", ())] * 2


def test_the_lattice_shrinks_with_the_collision(points):
    one, half = (point.lattice for point in points)
    assert half.spacing < one.spacing / 1.5 and half.real_time < one.real_time / 1.5
    assert half.sites < 1.5 * one.sites and half.box > 4


def test_a_flared_lattice_survives_a_file(points, tmp_path):
    ttheta.save(points[1], tmp_path / "half.h5")
    assert ttheta.load(tmp_path / "half.h5").lattice == points[1].lattice


def test_the_fate_is_found_on_a_flared_lattice(points, theory_on):
    """Less or more than the sphaleron, and a hard shell that leaves it for good."""
    lattice = points[1].lattice
    theory, r, width = theory_on(lattice), lattice.grid.r, 6 * lattice.spacing
    x = (r - lattice.reach / 2) / width
    shell, rate = (np.sqrt(lattice.grid.widths) * np.exp(-(x**2)) * f for f in (1, 2 * x / width))
    for share, fate in ((0.7, False), (1.3, True)):
        chi = share * theory.sphaleron.field + shell / 2
        assert decays(theory, chi, rate / 2, lattice.real_step) == fate
