import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ttheta.errors import ConvergenceError, InputError
from ttheta.lattice.radial import Grading, RadialGrid
from ttheta.model import Model
from ttheta.runtime.options import defaults
from ttheta.sphaleron import find_barrier, find_sphaleron, free_modes

QUARTIC = Model().potential


def test_the_papers_lattice():
    # From an independent NumPy solver.
    sphaleron = pickle.loads(pickle.dumps(find_sphaleron(QUARTIC, RadialGrid(3, 80))))
    assert sphaleron.energy == pytest.approx(18.634521, rel=1e-6)
    assert sphaleron.omega2 == pytest.approx(-14.770696, rel=1e-6)
    assert find_barrier(QUARTIC, RadialGrid(3, 80)).energy == sphaleron.energy


def test_the_negative_mode_on_a_graded_grid():
    grid = RadialGrid(8, 200, Grading(5, 0.2))
    sphaleron = find_sphaleron(QUARTIC, grid)
    mode, phi = sphaleron.negative_mode, sphaleron.field / grid.measure
    assert_allclose(grid.hamiltonian(sphaleron.field), phi**2 * sphaleron.field, atol=1e-8)
    assert_allclose(grid.hamiltonian(mode) - 3 * phi**2 * mode, sphaleron.omega2 * mode, atol=1e-7)
    assert mode @ mode == pytest.approx(1)
    assert mode @ sphaleron.field > 0


def test_second_order_in_dr():
    a, b, c = (find_sphaleron(QUARTIC, RadialGrid(8, n)).energy for n in (200, 400, 800))
    assert (a - b) / (b - c) == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize("sites", [8, 80, 256, 600])
def test_free_modes(sites):
    grid = RadialGrid(3, sites)
    exact = np.hypot(1, 2 * sites / 3 * np.sin(np.pi * (np.arange(sites) + 0.5) / (2 * sites)))
    assert_allclose(free_modes(grid).frequencies, exact, rtol=1e-10)
    grid = RadialGrid(3, sites, Grading(5, 0.2))
    modes = free_modes(grid)
    rows, squares = modes.vectors.T, modes.frequencies[:, None] ** 2
    assert_allclose(rows @ rows.T, np.eye(sites), atol=1e-12)
    assert_allclose(grid.hamiltonian(rows), squares * rows, atol=1e-12 * squares.max())


def test_each_solver_reads_its_own_options(capfd):
    prefixes = ("sphaleron_snes", "negative_mode_eps", "spectrum_eps")
    with defaults({f"{prefix}_view": "" for prefix in prefixes}):
        find_sphaleron(QUARTIC, RadialGrid(3.01, 81))
        free_modes(RadialGrid(3.01, 260))
    output = capfd.readouterr().out
    assert all(f"({prefix[: prefix.rindex('_')]}_)" in output for prefix in prefixes)


def test_a_stalled_search_is_an_error():
    find_barrier(QUARTIC)
    with defaults({"sphaleron_snes_max_it": 1}), pytest.raises(ConvergenceError, match="MAX_IT"):
        find_sphaleron(QUARTIC, RadialGrid(3.02, 30))


def test_a_box_smaller_than_the_bubble_is_refused():
    with pytest.raises(InputError, match="cannot hold"):
        find_sphaleron(Model("phi^4 - phi^2 + phi/4").potential, RadialGrid(3, 80))
