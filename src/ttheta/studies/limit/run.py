"""The two-particle limit: follows ν down at fixed ε, then extrapolates."""

import math
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from ttheta.answers.point_solver import PointSolver
from ttheta.errors import ConvergenceError, InputError
from ttheta.model import AnyModel
from ttheta.point import Point
from ttheta.readable import Readable, with_error
from ttheta.request import Settings, check_request
from ttheta.runtime.mpi import Comm
from ttheta.studies.limit.descent import default_values, descend, values_down_to
from ttheta.studies.limit.fits import FEWEST_POINTS, Fit, Series, consensus, fits

#: As a check, the fits are repeated without this many of the smallest ν, and must predict the last.
_HELD_BACK = 2
#: The error by which the fits weight a point on a fixed lattice, which has no error estimate.
_NOMINAL_ERROR = 1e-4


@dataclass(frozen=True)
class Prediction:
    """F at the smallest ν, as predicted by the fits to ν ≥ `from_nu` and as computed."""

    from_nu: float
    predicted: float
    error: float
    computed: float


@dataclass(frozen=True, repr=False)
class Limit(Readable):
    """The two-particle exponent F_HG at one energy, with the points and fits behind it.

    F grows as ν falls, so F at the smallest ν, less its error, is a `lower_bound` on F_HG.

    F_HG lies in `F_HG_range`. If it is not `extrapolated`, that is all that is known, and `F_HG`
    and `F_HG_error` only restate the range.
    """

    epsilon: float
    F_HG: float
    F_HG_error: float
    lower_bound: float
    smallest_nu: float
    check: Prediction
    warnings: tuple[str, ...]
    points: tuple[Point, ...]  # by rising ν, without their fields
    fits: tuple[Fit, ...]
    extrapolated: bool = True
    engine: str = "petsc"

    @property
    def F_HG_range(self) -> tuple[float, float]:
        low, high = self.F_HG - self.F_HG_error, self.F_HG + self.F_HG_error
        return max(low, self.lower_bound), min(high, 1.0)

    def headline(self) -> str:
        """The result in one line, with the error rounded up or the lower bound rounded down."""
        if self.extrapolated:
            return f"F_HG = {self.F_HG:.3f} ± {math.ceil(1000 * self.F_HG_error) / 1000:.3f}"
        low, high = self.F_HG_range
        return f"{math.floor(1000 * low) / 1000:.3f} < F_HG ≤ {high:.3g}"

    def summary(self) -> str:
        bound, check = math.floor(1e4 * self.lower_bound) / 1e4, self.check
        return (
            f"{self.headline()} at epsilon = {self.epsilon:g}\n"
            f"lower bound: F_HG > {bound:.4f}, from nu = {self.smallest_nu:.4g}\n"
            f"check: nu ≥ {check.from_nu:.3g} predict F = "
            f"{with_error(check.predicted, check.error)} there, against {check.computed:.4f}"
        )


def find_limit(
    model: AnyModel,
    epsilon: float,
    smallest_nu: float | None,
    settings: Settings,
    comm: Comm,
) -> Limit:
    """Solve at decreasing ν for this ε, and extrapolate F to ν = 0. Collective."""
    check_request({"epsilon": epsilon, "nu": 0.1 if smallest_nu is None else smallest_nu})
    plans = [values_down_to(epsilon, smallest_nu)] if smallest_nu else default_values(epsilon)
    descents = []
    with PointSolver(model, settings, comm) as solver:
        # A fixed lattice cannot follow a shrinking solution to small ν, so it takes the last plan.
        for values in plans[-1:] if settings.lattice else plans:
            found = descend(solver, epsilon, values, stop_if_costly=values is not plans[-1])
            if len(found.points) >= FEWEST_POINTS + _HELD_BACK:
                return extrapolate(found.points, found.warnings)
            descents.append(found)
    found = max(reversed(descents), key=lambda descent: len(descent.points))
    kind = ConvergenceError if isinstance(found.failure, ConvergenceError) else InputError
    raise kind(
        f"the fits need {FEWEST_POINTS + _HELD_BACK} values of nu with F > 0, and only "
        f"{len(found.points)} were found; {found.failure or 'lower the smallest nu'}"
    )


def extrapolate(points: list[Point], warnings: tuple[str, ...] = ()) -> Limit:
    """Estimate F_HG and its error from points of one energy, ordered by rising ν."""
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
            "too few points lie below the bifurcation for the fits, so F_HG is known only to lie "
            "between the last tangent and 1; lower the smallest nu to narrow it",
        )
    elif value - error <= lower_bound:
        trusted, value, error = False, (1 + last.F) / 2, (1 - last.F) / 2
        warnings += (
            "the fits scatter down to the lower bound; lower the smallest nu to narrow them",
        )
    if last.F_error is None:
        warnings += (
            "on a fixed lattice, neither the bound nor the error includes the lattice's error",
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
        extrapolated=trusted,
        engine=last.engine,
    )


def _series(points: list[Point]) -> Series:
    nu, values, theta = np.array([(p.nu, p.F, p.theta) for p in points]).T
    first = points[0]
    slope_per_theta = -(first.N / nu[0]) * (first.F / first.exponent)
    error = np.array([point.F_error or _NOMINAL_ERROR for point in points])
    return Series(nu, values, error, slope_per_theta * theta, slope_per_theta)
