"""Fits the solutions at one target on larger and finer lattices, and estimates the error."""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from typing import NamedTuple

import numpy as np

from ttheta.arrays import Array
from ttheta.continuum.ladders import ENLARGEMENTS, REFINEMENTS, enlarged, refined
from ttheta.equations.system import Target
from ttheta.errors import ConvergenceError
from ttheta.lattice.spec import Lattice
from ttheta.solutions.checks import LINEAR
from ttheta.solutions.solution import Observed, Solution

#: n_x² n_t beyond which a lattice is used only if there is no error estimate without it.
_MOST_WORK = 1e10
#: The share of a correction that its own error is taken to reach: for the tail, for a change of box
#: that was measured at the coarsest spacing, and for the term in dr⁴. These are a little above the
#: largest shares seen against finer runs.
_TAIL_DOUBT, _TRANSFER_DOUBT, _SPACING_DOUBT = 0.3, 0.05, 0.3
#: The same for the tail of a small collision. It is a thin shell, and far from the wall.
_SHELL_DOUBT = 0.12


class Sample(NamedTuple):
    """A solution, the exponent from before A, and the interaction's share of E there."""

    solution: Solution
    tail: float = 0.0
    nonlinearity: float = 0.0


@dataclass(frozen=True)
class Estimate:
    """`errors` holds the error of the exponent by its source; on a fixed lattice there is none.

    `solution` is the finest one, and `coarse` the coarsest in the same box. `obstacles` say why no
    finer or larger lattice was used.
    """

    values: Observed
    solution: Solution | None
    errors: dict[str, float] | None = None
    coarse: Solution | None = None
    obstacles: tuple[str, ...] = ()

    @property
    def error(self) -> float:
        return sum((self.errors or {}).values())


@dataclass(frozen=True)
class Continuum:
    """Extrapolates until the exponent is good to `tolerance`.

    `sample` takes a solution to the `target` on another lattice. `fits` says whether the memory
    holds a lattice with these legs. Refinement also goes on until T is good to `period_share`.
    """

    sample: Callable[[Solution, Lattice], Sample]
    fits: Callable[[Lattice, str], bool]
    target: Target
    tolerance: float
    period_share: float = math.inf

    def estimate(self, solution: Solution, base: Lattice) -> Estimate:
        larger = [enlarged(base, factor) for factor in ENLARGEMENTS[1:]]
        boxes, no_larger = self._extend(self.sample(solution, base), larger, 2, self._box_error)
        largest = self._values(boxes[-1])
        # Refine in the smallest box whose correction can be trusted at other spacings.
        shifts = [largest - self._values(box) for box in boxes]
        doubts, chosen = [_TRANSFER_DOUBT * _size(shift, largest) for shift in shifts], 0
        while doubts[chosen] > self.tolerance / 4:
            if self._obstacle(refined(larger[chosen], REFINEMENTS[2]), boxes[chosen]):
                break
            chosen += 1
        finer = [refined(boxes[chosen].solution.lattice, factor) for factor in REFINEMENTS[1:]]
        levels, no_finer = self._extend(boxes[chosen], finer, 3, self._shortfall)
        values = Observed(*map(float, self._richardson(levels, 3) + shifts[chosen]))
        errors = {
            "spacing": self._spacing_error(levels),
            "box and real-time length": self._box_error(boxes) + doubts[chosen],
        }
        obstacles = (
            *(f"a larger box {x}" for x in no_larger),
            *(f"a finer one {x}" for x in no_finer),
        )
        fine, coarse = levels[-1].solution, levels[0].solution
        return Estimate(replace(values, **self.target), fine, errors, coarse, obstacles)

    def _extend(
        self,
        first: Sample,
        lattices: list[Lattice],
        fewest: int,
        error: Callable[[list[Sample]], float],
    ) -> tuple[list[Sample], list[str]]:
        """Go down the list until the error is small enough, or say what stood in the way."""
        samples = [first]
        for lattice in lattices:
            if optional := len(samples) >= fewest:
                if error(samples) < 0.35 * self.tolerance:
                    break
                if obstacle := self._obstacle(lattice, samples[-1]):
                    return samples, [obstacle]
            try:
                samples.append(self.sample(samples[-1].solution, lattice))
            except ConvergenceError as failure:
                if not optional:
                    raise
                return samples, [f"failed: {failure}"]
        return samples, []

    def _obstacle(self, lattice: Lattice, sample: Sample) -> str | None:
        legs = sample.solution.kind.legs
        if not self.fits(lattice, legs):
            return "would not fit in memory"
        work = lattice.sites**2 * lattice.links(legs)
        return "would take too long" if work > _MOST_WORK else None

    def _values(self, sample: Sample) -> Array:
        """Those of `Observed`, with the tail. Where the exponent is given, it moves E and N."""
        values = replace(sample.solution.observed, exponent=sample.solution.exponent + sample.tail)
        excess = values.exponent - self.target.get("exponent", values.exponent)
        slopes = {"energy": values.period, "particles": values.theta}
        free = {name: slope for name, slope in slopes.items() if name not in self.target}
        if norm := sum(slope**2 for slope in free.values()):
            moved = {x: getattr(values, x) + excess * free[x] / norm for x in free}
            values = replace(values, **moved)
        return np.array(astuple(replace(values, **self.target)))

    def _box_error(self, boxes: list[Sample]) -> float:
        last, (*earlier, values) = boxes[-1], map(self._values, boxes[-3:])
        at, change = Observed(*values), values - earlier[-1]
        # The order of the interaction's effect on the exponent, were it all at A.
        reach = abs(at.theta) * at.particles
        if last.nonlinearity > LINEAR:
            # The tail is only a first-order term. Such a field shows no trend from box to box,
            # and its N is ill defined.
            spread = max(_size(values - other, values) for other in earlier)
            return spread + abs(last.tail) + last.nonlinearity * reach
        # The first enlargement mostly removes the wall, whose effect dies exponentially. But the
        # tail corrects only F(E, N), so E and N themselves, where they set F, converge as a power.
        flared = last.solution.lattice.grading.flare
        if len(boxes) > 2 or flared:
            trend = _size(change, values)
        else:
            trend = 0.0 if "exponent" in self.target else abs(_along(change, values))
        doubt = _SHELL_DOUBT if flared else _TAIL_DOUBT
        return trend + doubt * abs(last.tail) + last.nonlinearity**2 * reach

    def _spacing_error(self, levels: list[Sample]) -> float:
        """From what the term in dr⁴ changes, as seen from the coarser pair of lattices."""
        best = self._richardson(levels, 3)
        return _SPACING_DOUBT * _size(best - self._richardson(levels[:-1], 2), best)

    def _shortfall(self, levels: list[Sample]) -> float:
        """The spacing's error or, if that is worse, that of T on the scale of the tolerance."""
        fits = self._richardson(levels, 3), self._richardson(levels[:-1], min(3, len(levels) - 1))
        new, old = (Observed(*fit).period for fit in fits)
        missed = _SPACING_DOUBT * abs(new - old) / abs(new or 1) / self.period_share
        return max(self._spacing_error(levels), missed * self.tolerance)

    def _richardson(self, levels: list[Sample], count: int) -> Array:
        """The value at dr = 0 of the polynomial in dr² through the last `count` levels."""
        squares = np.array([level.solution.lattice.spacing**2 for level in levels[-count:]])
        values = np.array([self._values(level) for level in levels[-count:]])
        return np.polynomial.polynomial.polyfit(squares / squares[0], values, count - 1)[0]


def _along(change: Array, values: Array) -> float:
    """T dE + θ dN: by how much a change of E and N lowers the exponent."""
    delta, at = Observed(*change), Observed(*values)
    return at.period * delta.energy + at.theta * delta.particles


def _size(change: Array, values: Array) -> float:
    """A change of the exponent, either as it stands or referred to the same E and N."""
    exponent = Observed(*change).exponent
    return max(abs(exponent), abs(exponent + _along(change, values)))
