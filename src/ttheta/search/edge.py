"""The edge of the classically allowed region, where the landing branch ends in a fold.

There T and θ vanish as the square root of the distance, and the exponent as its power 3/2.
"""

from dataclasses import replace

from ttheta.equations.system import Target
from ttheta.search.tuning import EDGE_SUPPRESSION, FOLD_THETA
from ttheta.solutions.solution import Observed

POWER = 1.5


def applies(target: Target) -> bool:
    """Only E and N can name a point beyond the edge."""
    return set(target) == {"energy", "particles"}


def drop(near: Observed, target: Target) -> float:
    """How far the exponent falls on the way to an (E, N) target, to first order."""
    by_energy = near.period * (target["energy"] - near.energy)
    return by_energy + near.theta * (target["particles"] - near.particles)


def blocks(near: Observed, target: Target, zero_energy_exponent: float) -> bool:
    """Whether `near` lies at the edge, and the target beyond it.

    A short contour can take the exponent to zero a little before the fold; that is the edge too.
    Or it leaves a little at the fold, which only θ then shows.
    """
    suppression = near.exponent / zero_energy_exponent
    if target.get("period") == 0:
        # At the edge T and θ vanish together, and every classical solution meets that target.
        more = target.get("particles", 0) > 0.999 * near.particles
        return more and suppression < 5 * EDGE_SUPPRESSION
    if not applies(target):
        return False
    if near.theta < FOLD_THETA:
        return drop(near, target) > 0
    # A goal that may lie just inside is worth a closer look, but not without end.
    reach = (1.3 if suppression > 1e-8 else 0.5) * POWER * max(near.exponent, 0.0)
    return suppression < EDGE_SUPPRESSION and drop(near, target) > reach


def is_far_inside(near: Observed, target: Target) -> bool:
    """Whether the target has over twice the distance from the edge that `near` has.

    The law then magnifies the error of a small exponent without bound.
    """
    return -drop(near, target) > POWER * max(near.exponent, 0.0)


def at(near: Observed, target: Target, power: float = POWER) -> Observed:
    """The values at an (E, N) target, all zero beyond the edge."""
    if near.exponent > 0:
        share = max(1 - drop(near, target) / (power * near.exponent), 0.0)
        slope, exponent = share ** (power - 1), share**power * near.exponent
    else:
        exponent = max(near.exponent - drop(near, target), 0.0)
        slope = float(exponent > 0)
    period, theta = slope * near.period, slope * near.theta
    return Observed(**target, period=period, theta=theta, exponent=exponent)


def edge(near: Observed, free: str) -> Observed:
    """The point of the edge reached by changing `free`, the energy or the particles."""
    slope = near.period if free == "energy" else near.theta
    value = getattr(near, free) + POWER * near.exponent / slope
    return replace(near, period=0.0, theta=0.0, exponent=0.0, **{free: value})
