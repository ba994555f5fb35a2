"""Values at and near the classical edge.

Each lattice has its own edge, so a point close to it may not exist on a finer one. N and T are
regular there. So a neighbour is refined at fixed N and T, and the law of the fold carries its
values to the point.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ttheta.answers.refinement import Refiner
from ttheta.continuation import Path, Position, StepSizes, follow
from ttheta.continuum.extrapolation import Estimate
from ttheta.equations.system import Target
from ttheta.search import edge
from ttheta.search.collision_path import CollisionPath
from ttheta.search.events import follow_collisions
from ttheta.solutions.solution import Observed, Solution

#: Below this F, the edge moves too much from lattice to lattice to extrapolate at fixed E and N.
NEAR_EDGE = 3e-3
#: The neighbour's T changes by at most this factor in a step.
_PERIOD_STEP = 3.0
#: A second solution, with this share of T or θ, tells the distance to the edge. One with more
#: could lie across the bifurcation, which is close to the edge near the sphaleron.
_CLOSER = 0.77
#: If θ falls as at least this power of T, the exponent has no floor worth counting.
_FOLD_POWER = 0.7
_SIZES = StepSizes(math.log(_PERIOD_STEP), 0.0, math.log(_PERIOD_STEP), most_steps=8)


class _Neighbour(NamedTuple):
    coarse: Solution
    refined: Estimate


def on_edge(refiner: Refiner, solution: Solution, target: Target) -> Estimate:
    """The point of the edge at the target's E or N, from a solution just inside."""
    given, free = ("energy", "particles") if "energy" in target else ("particles", "energy")
    slope = "theta" if free == "particles" else "period"  # −∂exponent/∂free
    # Where the floor has met the edge, that goes on at one N, and only θ is left to vanish.
    held, small = (given, slope) if solution.period else ("period", "theta")
    near = refiner.refine(solution, solution.at(held, small))
    if refiner.settings.lattice:  # Its edge is where its own exponent vanishes.
        point = edge.point_on_edge(near.values, free)
    else:
        # So small an exponent may be mostly error. The distance to the fold goes as the slope
        # squared, so a second solution on the same lattice gives it without the exponent.
        closer = _closer(refiner, solution, held, small)
        distance = (getattr(solution, free) - getattr(closer, free)) / (_CLOSER**2 - 1)
        # It is also the true exponent over the slope. Lattices agree on how that exponent grows
        # with θ, as θ³, but at high energy they disagree on T.
        distance *= (near.values.theta / solution.theta) ** 3
        point = replace(near.values, **{free: getattr(near.values, free) + distance})
    return refiner.classical(target.get("energy", point.energy), point.particles, near.error)


def near_edge(refiner: Refiner, solution: Solution, target: Target) -> Estimate:
    """The values at an (E, N) target on either side of the edge, from a solution close to it."""
    first = _Neighbour(solution, refiner.refine(solution, solution.at("particles", "period")))
    if refiner.settings.lattice:  # There is one edge, so the path itself decides.
        assert first.refined.solution
        path = CollisionPath(refiner.search, target, adapts=False)
        end = follow_collisions(path, first.refined.solution, stops_at_floor=False)
        found = Estimate(replace(end.current.solution.observed, **target), end.current.solution)
        return refiner.classical(**target) if end.event else found
    coarse, near = follow(_NeighbourPath(refiner, target), Position(first), _SIZES).current
    values = edge.values_at(near.values, target)
    fall = near.values.exponent - values.exponent
    floor = _floor_share(refiner, coarse) * fall if fall > 0 else 0.0
    if values.exponent == 0:
        highest = replace(near.values, exponent=near.values.exponent + near.error)
        error = edge.values_at(highest, target, 2.0).exponent + floor
        return refiner.classical(**target, error=error)
    growth = max(1.0, values.period / near.values.period)
    errors = {name: growth * error for name, error in (near.errors or {}).items()}
    errors["edge"] = _law_error(near.values, target) + floor
    return replace(near, values=values, errors=errors)


def _closer(refiner: Refiner, solution: Solution, held: str, small: str) -> Solution:
    """The solution on the same lattice with the coordinate `small` a little smaller."""
    place = solution.at(held) | {small: _CLOSER * getattr(solution, small)}
    path = CollisionPath(refiner.search, place, adapts=False)
    return follow_collisions(path, solution).current.solution


def _floor_share(refiner: Refiner, solution: Solution) -> float:
    """The share of the exponent's fall towards the fold that a floor may take away.

    At a fold θ vanishes as T does, and on the way to a floor it hardly changes.
    """
    closer = _closer(refiner, solution, "particles", "period")
    power = (closer.theta / solution.theta - 1) / (_CLOSER - 1)
    return min(max(1 - power / _FOLD_POWER, 0.0), 1.0)


def _law_error(near: Observed, target: Target) -> float:
    """How much rests on the law of the fold, by comparison with an ordinary minimum's power 2."""
    return abs(edge.values_at(near, target, 2.0).exponent - edge.values_at(near, target).exponent)


@dataclass(frozen=True)
class _NeighbourPath(Path[_Neighbour]):
    """Moves the neighbour in T, until the law of the fold reaches the target accurately."""

    refiner: Refiner
    target: Target

    def distance(self, state: _Neighbour) -> float:
        return abs(math.log(self._period_ratio(state.refined.values)))

    def step(
        self, current: _Neighbour, previous: _Neighbour | None, fraction: float
    ) -> tuple[_Neighbour, int]:
        near = current.refined.values
        period = near.period * self._period_ratio(near) ** fraction
        place = {"particles": self.target["particles"], "period": period}
        path = CollisionPath(self.refiner.search, place)
        coarse = follow_collisions(path, current.coarse).current.solution
        return _Neighbour(coarse, self.refiner.refine(coarse, place)), 0

    def _period_ratio(self, near: Observed) -> float:
        """The T that the neighbour should have, over the one it has."""
        ratio = edge.values_at(near, self.target).period / near.period
        if edge.is_far_inside(near, self.target):
            return min(ratio, _PERIOD_STEP) if near.exponent > 0 else _PERIOD_STEP
        is_accurate = _law_error(near, self.target) < self.refiner.tolerance / 10
        return 1.0 if is_accurate else max(ratio, 1 / _PERIOD_STEP)
