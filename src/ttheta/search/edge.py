"""The edge of the classically allowed region, where the landing branch ends in a fold.

At the fold T and θ vanish as the square root of the distance, and the exponent as its power 3/2.
This module calls that the law of the fold. `near` holds the values of a solution close to it.
"""

from dataclasses import replace

from ttheta.equations.system import Target
from ttheta.solutions.solution import Observed

POWER = 1.5
#: Below this F the law of the fold holds, and a path need go no closer.
EDGE_SUPPRESSION = 2e-4
#: Below this θ a landing is at the fold itself: F, which goes as θ³, is under 1e-5.
_FOLD_THETA = 0.08
#: A step covers at most this share of the way to the edge. A target counts as beyond the edge if
#: the law puts the edge within this share of the way to it.
_MARGIN = 0.75
#: A T or θ that was solved for is zero if it is smaller than this.
ROUNDING = 1e-9


def applies(target: Target) -> bool:
    """Whether the target may lie beyond the edge. Only E and N can name such a point."""
    return set(target) == {"energy", "particles"}


def drop(near: Observed, target: Target) -> float:
    """How far the exponent falls on the way to the target's N, and to its E if it has one."""
    by_energy = near.period * (target.get("energy", near.energy) - near.energy)
    return by_energy + near.theta * (target["particles"] - near.particles)


def safe_fraction(near: Observed, target: Target) -> float:
    """How much of a step to the target can be taken without running over the fold."""
    if not (applies(target) and near.exponent > 0 and (fall := drop(near, target)) > 0):
        return 1.0
    return min(1.0, _MARGIN * POWER * near.exponent / fall)


def blocks(near: Observed, target: Target, zero_energy_exponent: float) -> bool:
    """Whether `near` lies at the edge, and the target beyond it.

    A short contour can take the exponent to zero a little before the fold; that is the edge too.
    Or it leaves a little at the fold, which only θ then shows.
    """
    suppression = near.exponent / zero_energy_exponent
    if target.get("period") == 0:
        # At the edge T and θ vanish together, and every classical solution meets that target.
        no_fewer = target.get("particles", 0) > 0.999 * near.particles
        if not (no_fewer and suppression < 5 * EDGE_SUPPRESSION):
            return False
        # Once T has reached zero, only more particles lead to the edge.
        return near.period > ROUNDING or drop(near, target) > _MARGIN * POWER * near.exponent
    if not applies(target):
        return False
    if near.theta < _FOLD_THETA:
        return drop(near, target) > 0
    beyond = _MARGIN * drop(near, target) > POWER * max(near.exponent, 0.0)
    return suppression < EDGE_SUPPRESSION and beyond


def is_far_inside(near: Observed, target: Target) -> bool:
    """Whether the target has over twice the distance from the edge that `near` has.

    The law then magnifies the error of a small exponent without bound.
    """
    return -drop(near, target) > POWER * max(near.exponent, 0.0)


def values_at(near: Observed, target: Target, power: float = POWER) -> Observed:
    """The values at the target by the law of the fold. Beyond the edge they are zero."""
    if near.exponent > 0:
        distance = max(1 - drop(near, target) / (power * near.exponent), 0.0)
        slope, exponent = distance ** (power - 1), distance**power * near.exponent
    else:
        exponent = max(near.exponent - drop(near, target), 0.0)
        slope = float(exponent > 0)
    values = replace(near, period=slope * near.period, theta=slope * near.theta, exponent=exponent)
    return replace(values, **target)


def point_on_edge(near: Observed, free: str) -> Observed:
    """The point of the edge that is reached by changing `free`, the energy or the particles."""
    slope = near.period if free == "energy" else near.theta
    value = getattr(near, free) + POWER * near.exponent / slope
    return replace(near, period=0.0, theta=0.0, exponent=0.0, **{free: value})
