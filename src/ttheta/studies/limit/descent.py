"""The values of ν on the way to the two-particle limit, and the points there."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ttheta.answers.point_solver import PointSolver
from ttheta.errors import ConvergenceError, InputError
from ttheta.lattice.spec import Lattice
from ttheta.point import Point
from ttheta.runtime.progress import milestone, stage

#: There are at least this many values of ν, and at most this ratio between them.
_POINTS, _RATIO = 6, 1.4
#: n_x² n_t beyond which a collision that has not shrunk ends a default descent.
_MOST_WORK = 5e8
#: Above this ε the direct branch is too costly for a default.
_HIGHEST_DIRECT = 3.5


def values_down_to(epsilon: float, smallest: float) -> list[float]:
    """They start below the periodic instantons and, in φ⁴, below the bifurcation at 0.8/ε²."""
    return _between(max(min(0.5, 0.8 * epsilon, 0.6 / epsilon**2), 1.5 * smallest), smallest)


def default_values(epsilon: float) -> list[list[float]]:
    """As far as a few minutes reach: first for a collision that shrinks, then for any other."""
    above = max(1.0, epsilon)
    few, many = (min(nu, epsilon / 5) for nu in (0.015 * above**0.75, 0.1 * above**0.85))
    plans = [values_down_to(epsilon, few), _between(max(min(0.5, 4 * many), 1.5 * many), many)]
    return plans[epsilon > _HIGHEST_DIRECT :]


@dataclass(frozen=True)
class Descent:
    """The `points` with F > 0, by rising ν and without their fields, and the last `failure`."""

    points: list[Point]
    failure: Exception | None
    warnings: tuple[str, ...] = ()


def descend(solver: PointSolver, epsilon: float, values: list[float], thrifty: bool) -> Descent:
    """If `thrifty`, stop where the cost has begun to grow as (E/N)⁴."""
    points: list[Point] = []
    failure = None
    for nu in values:
        try:
            with stage(f"nu = {nu:.4f}"):
                point = solver.point({"epsilon": epsilon, "nu": nu})
        except (InputError, ConvergenceError) as error:
            if points:
                return Descent(points, error, (f"stopped before nu = {nu:.3g}: {error}",))
            failure = error
            continue  # the largest ν may lie beyond the periodic instantons
        milestone(f"nu = {nu:.4f}: F = {point.F:.4f}, {point.branch}")
        if point.branch != "classical":
            points.insert(0, replace(point, solution=None, spectrum=None))
        if thrifty and point.lattice and _is_costly(point.lattice):
            break
    return Descent(points, failure)


def _is_costly(lattice: Lattice) -> bool:
    return not lattice.grading.flare and lattice.sites**2 * lattice.links() > _MOST_WORK


def _between(largest: float, smallest: float) -> list[float]:
    count = max(_POINTS, 1 + math.ceil(math.log(largest / smallest, _RATIO)))
    return [float(nu) for nu in np.geomspace(largest, smallest, count)]
