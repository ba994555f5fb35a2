"""The limit of fine steps, a large box and a long time, with its error."""

from collections.abc import Callable
from copy import copy
from dataclasses import astuple, dataclass, replace
from typing import Protocol

import numpy as np

from ttheta.arrays import Array
from ttheta.bvp.checks import interaction_share, require_particles
from ttheta.bvp.problem import Target
from ttheta.continuation.engine import Engine
from ttheta.continuation.resolution import enlarged, refined
from ttheta.continuation.tail import tail_exponent
from ttheta.errors import ConvergenceError
from ttheta.lattice.solution import Observed, Solution
from ttheta.lattice.spec import Lattice

_REFINEMENTS = (1.0, 1.25, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0)
_ENLARGEMENTS = (1.0, 1.6, 2.5, 4.0, 6.0)
#: n_x² n_t beyond which a lattice is used only if there is no error estimate without it.
_MOST_WORK = 1e10
#: The share of a correction that its own error is taken to reach: for the tail, for a change of box
#: that was measured at the coarsest spacing, and for the term in dr⁴. These are a little above the
#: largest shares seen against finer runs.
_TAIL_DOUBT, _TRANSFER_DOUBT, _SPACING_DOUBT = 0.3, 0.05, 0.3
#: The tail is a first-order term, and holds while the interaction's share of E at A is this small.
_LINEAR = 0.02


class Follower(Protocol):
    solution: Solution

    def change_lattice(self, lattice: Lattice, target: Target) -> Solution: ...


@dataclass(frozen=True)
class Estimate:
    """`errors` holds the error of the exponent by its source. `solution` is the finest one."""

    values: Observed
    solution: Solution | None
    errors: dict[str, float] | None = None

    @property
    def error(self) -> float:
        return sum((self.errors or {}).values())


@dataclass(frozen=True)
class _Sample:
    follower: Follower
    values: Array  # those of `Observed`, with the tail
    tail: float
    nonlinearity: float


@dataclass(frozen=True)
class Continuum:
    """Extrapolates the solution at `target` until its exponent is good to `tolerance`."""

    engine: Engine
    target: Target
    tolerance: float
    report: Callable[[Solution], None]

    def estimate(self, follower: Follower, base: Lattice) -> Estimate:
        boxes = [self._sample(follower, base)]
        self._extend(boxes, [enlarged(base, f) for f in _ENLARGEMENTS], 2, self._box_error)
        largest = boxes[-1].values
        # Refine in the smallest box whose correction can be trusted at other spacings.
        doubts = [_TRANSFER_DOUBT * _size(largest - box.values, largest) for box in boxes]
        lands, chosen = boxes[0].follower.solution.lands, 0
        while doubts[chosen] > self.tolerance / 4 and self._affords(
            refined(boxes[chosen + 1].follower.solution.lattice, _REFINEMENTS[2]), lands
        ):
            chosen += 1
        levels = [boxes[chosen]]
        coarse = boxes[chosen].follower.solution.lattice
        self._extend(levels, [refined(coarse, f) for f in _REFINEMENTS], 3, self._spacing_error)
        values = Observed(*map(float, _richardson(levels, 3) + largest - boxes[chosen].values))
        errors = {
            "spacing": self._spacing_error(levels),
            "box and real-time length": self._box_error(boxes) + doubts[chosen],
        }
        return Estimate(replace(values, **self.target), levels[-1].follower.solution, errors)

    def _extend(
        self,
        samples: list[_Sample],
        lattices: list[Lattice],
        fewest: int,
        error: Callable[[list[_Sample]], float],
    ) -> None:
        """Go down the list until the error is small enough, or the lattices too large."""
        for lattice in lattices[1:]:
            optional, lands = len(samples) >= fewest, samples[-1].follower.solution.lands
            if optional and (
                error(samples) < 0.35 * self.tolerance or not self._affords(lattice, lands)
            ):
                return
            try:
                samples.append(self._sample(samples[-1].follower, lattice))
            except ConvergenceError:
                if not optional:
                    raise
                return

    def _affords(self, lattice: Lattice, lands: bool) -> bool:
        work = lattice.sites**2 * lattice.links(lands)
        return work <= _MOST_WORK and self.engine.fits(lattice, lands)

    def _sample(self, follower: Follower, lattice: Lattice) -> _Sample:
        follower = copy(follower)
        solution = follower.change_lattice(lattice, self.target)
        self.report(solution)
        theory = self.engine.theory(lattice)
        require_particles(theory, solution)
        tail = tail_exponent(theory.action, solution)
        if not np.isfinite(tail):
            raise ConvergenceError("the incoming wave does not disperse")
        corrected = replace(solution.observed, exponent=solution.exponent + tail)
        values = astuple(self._on_target(corrected))
        return _Sample(follower, np.array(values), tail, interaction_share(theory, solution))

    def _box_error(self, boxes: list[_Sample]) -> float:
        last = boxes[-1]
        at, change = Observed(*last.values), last.values - boxes[-2].values
        # The order of the interaction's effect on the exponent, were it all at A.
        reach = abs(at.theta) * at.particles
        if last.nonlinearity > _LINEAR:
            # Such a field shows no trend from box to box, and its N is ill defined.
            spread = max(_size(last.values - box.values, last.values) for box in boxes[-3:])
            return spread + abs(last.tail) + last.nonlinearity * reach
        # The first enlargement mostly removes the wall, whose effect dies exponentially. But the
        # tail corrects only F(E, N), so E and N themselves, where they set F, converge as a power.
        if len(boxes) > 2:
            trend = _size(change, last.values)
        else:
            trend = 0.0 if "exponent" in self.target else abs(_along(change, last.values))
        return trend + _TAIL_DOUBT * abs(last.tail) + last.nonlinearity**2 * reach

    def _spacing_error(self, levels: list[_Sample]) -> float:
        """From what the term in dr⁴ changes, as seen from the coarser pair of lattices."""
        best = _richardson(levels, 3)
        return _SPACING_DOUBT * _size(best - _richardson(levels[:-1], 2), best)

    def _on_target(self, values: Observed) -> Observed:
        """The tail moves a given exponent; move E and N instead, where they are free."""
        excess = values.exponent - self.target.get("exponent", values.exponent)
        slopes = {"energy": values.period, "particles": values.theta}
        free = {name: slope for name, slope in slopes.items() if name not in self.target}
        norm = sum(slope**2 for slope in free.values())
        moved = {
            name: getattr(values, name) + excess * s / norm for name, s in free.items() if norm
        }
        return replace(values, **moved, **self.target)


def _along(change: Array, values: Array) -> float:
    """T dE + θ dN: by how much a change of E and N lowers the exponent."""
    delta, at = Observed(*change), Observed(*values)
    return at.period * delta.energy + at.theta * delta.particles


def _size(change: Array, values: Array) -> float:
    """A change of the exponent, either as it stands or referred to the same E and N."""
    exponent = Observed(*change).exponent
    return max(abs(exponent), abs(exponent + _along(change, values)))


def _richardson(levels: list[_Sample], count: int) -> Array:
    """The value at dr = 0 of the polynomial in dr² through the last `count` levels."""
    squares = np.array([level.follower.solution.lattice.spacing**2 for level in levels[-count:]])
    values = np.array([level.values for level in levels[-count:]])
    return np.polynomial.polynomial.polyfit(squares / squares[0], values, count - 1)[0]
