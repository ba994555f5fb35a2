"""Textbook problems. Bratu's u″ + λeᵘ = 0, with u(0) = u(1) = 0, folds at λ = 3.5138307."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pytest

import ttheta
from ttheta import ConvergenceError
from ttheta.continuation import Pace, Stalled, StepFailed, Trail, first_of, follow, seek

PACE = Pace(first=0.05, smallest=1e-6, largest=0.3)
SITES = 199
LAPLACIAN = (np.eye(SITES, k=1) + np.eye(SITES, k=-1) - 2 * np.eye(SITES)) * (SITES + 1) ** 2
MIDDLE, COUPLING = SITES // 2, SITES


@dataclass
class Bratu:
    """A state is u and then λ. The path takes the entry `index` to `goal`."""

    index: int
    goal: float

    def distance(self, here):
        return abs(self.goal - here[self.index])

    def step(self, trail, share):
        x, row = trail.here.copy(), np.eye(SITES + 1)[self.index]
        value = self.goal if share == 1 else x[self.index] + share * (self.goal - x[self.index])
        for effort in range(7):
            source = np.exp(np.minimum(x[:-1], 50))
            residual = np.append(LAPLACIAN @ x[:-1] + x[-1] * source, x[self.index] - value)
            if abs(residual).max() < 1e-9:
                x[self.index] = value
                return x, effort
            jacobian = np.column_stack([LAPLACIAN + np.diag(x[-1] * source), source])
            x -= np.linalg.solve(np.vstack([jacobian, row]), residual)
        raise StepFailed("Newton's method diverged")


def go(index, goal, start=None):
    return follow(Bratu(index, goal), start or Trail(np.zeros(SITES + 1)), PACE)


def exact_coupling(height):
    """u(½) = 2 ln cosh z, and λ = 8z²/cosh² z."""
    return 8 * np.arccosh(np.exp(height / 2)) ** 2 * np.exp(-height)


def test_a_regular_path_lands_exactly_on_its_goal():
    end = go(COUPLING, 2.0).here
    assert end[COUPLING] == 2
    assert exact_coupling(end[MIDDLE]) == pytest.approx(2, rel=1e-4)


def test_a_path_into_a_fold_stalls_with_every_reason():
    with pytest.raises(Stalled, match=r"stalled.*Newton's method diverged \(\d+×\)") as stall:
        go(COUPLING, 3.52)
    assert len(stall.value.reasons) > 10
    assert go(COUPLING, 3.513).here[MIDDLE] == pytest.approx(1.187, abs=0.05)


def test_a_regular_parameter_leads_round_the_fold_to_the_upper_solution():
    beyond = go(MIDDLE, 2.5)
    upper = seek(
        beyond,
        lambda trail: trail.here[MIDDLE],
        lambda trail, height: go(MIDDLE, height, trail),
        lambda trail: trail.here[COUPLING] - 1,
        probe=0.1,
        close=1e-10,
    )
    assert upper.here[MIDDLE] == pytest.approx(4.091467, abs=1e-3)
    assert exact_coupling(upper.here[MIDDLE]) == pytest.approx(1, rel=1e-3)


@dataclass
class Line:
    effort: int
    speed: float = 1.0

    def __post_init__(self):
        self.visited = [0.0]

    def distance(self, here):
        return 2 - here

    def step(self, trail, share):
        self.visited.append(trail.here + self.speed * share * (2 - trail.here))
        return self.visited[-1], self.effort


def test_steps_follow_the_newton_count():
    easy, hard = Line(2), Line(7)
    assert follow(easy, Trail(0.0), PACE).here == follow(hard, Trail(0.0), PACE).here == 2
    assert np.diff(easy.visited)[:4] == pytest.approx([0.05, 0.1, 0.2, 0.3])
    first, second = (b - a for a, b in pairwise(hard.visited[:3]))
    assert second < first


def test_a_goal_that_recedes_ends_the_path():
    with pytest.raises(Stalled, match="more than"):
        follow(Line(3, speed=0.0), Trail(0.0), PACE)


def test_no_way_fails_in_silence():
    """Newton's method cannot converge from a field of noise, so the sphaleron's way is next."""
    how, heard = {"energy": 16, "particles": 8, "lattice": ttheta.Lattice(sites=24)}, []
    good = ttheta.solve(**how)
    noise = np.random.default_rng(0).standard_normal(good.solution.field.shape)
    bad = replace(good, solution=replace(good.solution, field=good.solution.field + 3 * noise))
    assert pytest.approx(good.F) == ttheta.solve(**how, start=bad, progress=heard.append).F
    assert sum("failed first" in line for line in heard) == 1, heard


def test_the_last_failure_carries_the_earlier_ones():
    def fails(why):
        raise ConvergenceError(why)

    heard = []
    assert first_of({"one": lambda: fails("a wall"), "two": lambda: 2}, heard.append) == 2
    assert heard == ["one failed first: a wall"]
    with pytest.raises(ConvergenceError, match="a ditch; one failed first: a wall"):
        first_of({"one": lambda: fails("a wall"), "two": lambda: fails("a ditch")}, heard.append)
