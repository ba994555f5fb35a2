"""The two-particle limit: follows ν down at fixed ε, then extrapolates."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import takewhile
from numbers import Real

import numpy as np

from ttheta.answers.point_solver import PointSolver
from ttheta.errors import ConvergenceError, InputError
from ttheta.model import Model
from ttheta.point import Point
from ttheta.request import Settings, check_request
from ttheta.runtime.mpi import Comm
from ttheta.runtime.progress import stage, step
from ttheta.studies.limit.fits import FEWEST_POINTS, Fit, Series, consensus, fits

_POINTS = 8
#: The check predicts the smallest ν without this many of the smallest.
_HELD_BACK = 2
#: The weight of a point on a fixed lattice, which has no error of its own.
_NOMINAL_ERROR = 1e-4


@dataclass(frozen=True)
class Prediction:
    """F at the smallest ν as the fits foresaw it from ν ≥ `from_nu`, and as it was computed."""

    from_nu: float
    predicted: float
    error: float
    computed: float


@dataclass(frozen=True)
class Limit:
    """`lower_bound` is rigorous, because F grows as ν falls. `F_HG` is an extrapolation."""

    epsilon: float
    F_HG: float
    F_HG_error: float
    lower_bound: float
    smallest_nu: float
    check: Prediction
    warnings: tuple[str, ...]
    points: tuple[Point, ...] = field(repr=False)  # by rising ν, without their fields
    fits: tuple[Fit, ...] = field(repr=False)


def default_smallest_nu(epsilon: float) -> float:
    """About as far as a few minutes reach: the cost goes as the fourth power of E/N."""
    return min(0.1 * max(1.0, epsilon) ** 0.85, epsilon / 5)


def find_limit(
    model: Model,
    epsilon: float,
    smallest_nu: float | None,
    settings: Settings,
    comm: Comm,
    progress: Callable[[str], None] | None = None,
) -> Limit:
    if smallest_nu is None:
        smallest_nu = default_smallest_nu(epsilon) if isinstance(epsilon, Real) else math.nan
    check_request({"epsilon": epsilon, "nu": smallest_nu})
    # Above ν = 0.5 the points say little of the limit, and at high energy they are classical.
    largest_nu = min(4 * smallest_nu, max(0.5, 1.5 * smallest_nu))
    points: list[Point] = []
    warnings: list[str] = []
    failure: Exception | None = None
    with PointSolver(model, settings, comm, progress=step) as solver:
        for nu in np.geomspace(largest_nu, smallest_nu, _POINTS):
            try:
                with stage(f"nu = {nu:.4f}"):
                    point = solver.point({"epsilon": epsilon, "nu": float(nu)})
            except (InputError, ConvergenceError) as error:
                failure = error
                if points:
                    warnings.append(f"stopped before nu = {nu:.3g}: {error}")
                    break
                continue  # the largest ν may lie beyond the periodic instantons
            if progress:
                progress(f"nu = {nu:.4f}: F = {point.F:.4f}, {point.branch}")
            if point.branch != "classical":
                points.insert(0, replace(point, solution=None, spectrum=None))
    if len(points) < FEWEST_POINTS + _HELD_BACK:
        kind = ConvergenceError if isinstance(failure, ConvergenceError) else InputError
        raise kind(
            f"the fits need {FEWEST_POINTS + _HELD_BACK} values of nu with F > 0, and only "
            f"{len(points)} were found; {failure or 'lower the smallest nu'}"
        )
    return extrapolate(points, tuple(warnings))


def extrapolate(points: list[Point], warnings: tuple[str, ...] = ()) -> Limit:
    """The limit from points of one energy, by rising ν."""
    # F is not smooth across the bifurcation, and the forms describe the side that reaches ν = 0.
    direct = list(takewhile(lambda point: point.branch == "direct", points))
    trusted = len(direct) >= FEWEST_POINTS + _HELD_BACK
    series, last = _series(direct if trusted else points), points[0]
    found = fits(series)
    value, error = consensus(found, 0.0)
    predicted, spread = consensus(fits(series.part(slice(_HELD_BACK, None))), series.nu[0])
    check = Prediction(float(series.nu[_HELD_BACK]), predicted, spread + series.error[0], last.F)
    if (shortfall := abs(check.predicted - check.computed) / check.error) > 1:
        error *= shortfall
        warnings += (
            f"the fits miss the smallest nu, so their error is widened {shortfall:.1f}-fold",
        )
    lower_bound = last.F - (last.F_error or 0.0)
    # More energy cannot hinder the decay, so F_HG is at most 1.
    value = min(max(value, lower_bound), 1.0)
    if not trusted:
        tangent = min(last.F - series.nu[0] * series.slope[0], 1.0)
        value, error = (1 + tangent) / 2, (1 - tangent) / 2
        warnings += (
            "too few points lie below the bifurcation for the fits, so F_HG spans the range from "
            "the last tangent to 1; lower the smallest nu to narrow it",
        )
    if last.F_error is None:
        warnings += (
            "on a fixed lattice, neither the bound nor the error covers the lattice's own",
        )
    return Limit(
        epsilon=last.epsilon,
        F_HG=float(value),
        F_HG_error=float(min(error, max(value - lower_bound, 1 - value)) + series.error[0]),
        lower_bound=lower_bound,
        smallest_nu=float(series.nu[0]),
        check=check,
        warnings=warnings + tuple(f"at the smallest nu, {text}" for text in last.warnings),
        points=tuple(points),
        fits=tuple(found),
    )


def _series(points: list[Point]) -> Series:
    nu, values, theta = np.array([(p.nu, p.F, p.theta) for p in points]).T
    first = points[0]
    slope_per_theta = -(first.N / nu[0]) * (first.F / first.exponent)
    error = np.array([point.F_error or _NOMINAL_ERROR for point in points])
    return Series(nu, values, error, slope_per_theta * theta, slope_per_theta)
