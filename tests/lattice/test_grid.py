import numpy as np
import pytest

from ttheta import Model
from ttheta.lattice.action import Action
from ttheta.lattice.grid import Grading, RadialGrid


def eigenvalues(grid):
    return np.linalg.eigvalsh(Action(Model().potential, grid).free_force(np.eye(grid.sites)))


def test_uniform_grid_has_the_spectrum_of_a_string_with_a_free_end():
    grid = RadialGrid(3.0, 40)
    k, dr = (np.arange(40) + 0.5) * np.pi / 3, 3 / 40
    assert eigenvalues(grid) == pytest.approx(1 + (2 / dr * np.sin(k * dr / 2)) ** 2)


def test_graded_grid_stays_second_order():
    exact = 1 + (2.5 * np.pi / 3) ** 2
    errors = [eigenvalues(RadialGrid(3.0, n, Grading(4, 0.2)))[2] - exact for n in (40, 80, 160)]
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx(4, rel=0.01)


def test_grading_crowds_the_origin_by_its_gain():
    grading = Grading(30.0, 0.01)
    grid = RadialGrid(50.0, 20000, grading)
    assert grid.r[-1] == pytest.approx(50, rel=1e-13)
    assert grid.widths[-2] / grid.widths[0] == pytest.approx(31, rel=0.01)
