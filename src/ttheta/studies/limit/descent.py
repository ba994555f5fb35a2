"""Chooses decreasing values of ν for the two-particle limit, and solves at each."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ttheta.answers.point_solver import PointSolver
from ttheta.errors import ConvergenceError, InputError
from ttheta.lattice.spec import Lattice
from ttheta.point import Point
from ttheta.runtime.progress import milestone, stage

#: There are at least this many values of ν, and at most this ratio between them.
_MIN_POINTS, _MAX_RATIO = 6, 1.4
#: The default sequence of ν stops once n_x² n_t exceeds this, unless the solution has shrunk.
_MAX_WORK = 5e8
#: Above this ε the direct branch is too costly to follow by default.
_MAX_DIRECT_EPSILON = 3.5


def values_down_to(epsilon: float, smallest: float) -> list[float]:
    """A decreasing sequence of ν that ends at `smallest`.

    It starts below the periodic instantons and, in φ⁴, below the bifurcation at ν = 0.8/ε².
    """
    return _geometric_sequence(
        max(min(0.5, 0.8 * epsilon, 0.6 / epsilon**2), 1.5 * smallest), smallest
    )


def default_values(epsilon: float) -> list[list[float]]:
    """The default sequences of ν, to be tried in turn. Each takes a few minutes to solve.

    The first reaches small ν, which is affordable if the solution shrinks as ν falls. The last
    stops at a larger ν, and suits any model.
    """
    above = max(1.0, epsilon)
    few, many = (min(nu, epsilon / 5) for nu in (0.015 * above**0.75, 0.1 * above**0.85))
    plans = [
        values_down_to(epsilon, few),
        _geometric_sequence(max(min(0.5, 4 * many), 1.5 * many), many),
    ]
    return plans[epsilon > _MAX_DIRECT_EPSILON :]


@dataclass(frozen=True)
class Descent:
    """The outcome of solving along one sequence of ν.

    `points` are those with F > 0, by rising ν and without fields. `failure` is the last error.
    """

    points: list[Point]
    failure: Exception | None
    warnings: tuple[str, ...] = ()


def descend(
    solver: PointSolver, epsilon: float, values: list[float], stop_if_costly: bool
) -> Descent:
    """Solve at each ν in `values`, and stop at the first failure after a point has been found.

    If `stop_if_costly`, also stop where the cost has begun to grow as (E/N)⁴.
    """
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
        if stop_if_costly and point.lattice and _is_costly(point.lattice):
            break
    return Descent(points, failure)


def _is_costly(lattice: Lattice) -> bool:
    return not lattice.grading.flare and lattice.sites**2 * lattice.links() > _MAX_WORK


def _geometric_sequence(largest: float, smallest: float) -> list[float]:
    count = max(_MIN_POINTS, 1 + math.ceil(math.log(largest / smallest, _MAX_RATIO)))
    return [float(nu) for nu in np.geomspace(largest, smallest, count)]
