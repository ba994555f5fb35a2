"""The edge of the classically allowed region, where the landing branch ends in a fold.

There T and θ vanish as the square root of the distance, and the exponent as its power 3/2.
"""

from dataclasses import replace

from ttheta.bvp.problem import Target
from ttheta.lattice.solution import Observed

POWER = 1.5
#: Below this F a solution is close enough to the edge for that law to reach it.
EDGE_SUPPRESSION = 2e-4


def applies(target: Target) -> bool:
    """Only E and N can name a point beyond the edge."""
    return set(target) == {"energy", "particles"}


def drop(near: Observed, target: Target) -> float:
    """How far the exponent falls on the way to an (E, N) target, to first order."""
    by_energy = near.period * (target["energy"] - near.energy)
    return by_energy + near.theta * (target["particles"] - near.particles)


def is_beyond(near: Observed, target: Target, margin: float) -> bool:
    """Whether the target is `margin` times as far away as the edge.

    A short contour can take the exponent to zero a little before the fold; that is the edge too.
    """
    return drop(near, target) > margin * POWER * max(near.exponent, 0.0)


def at(near: Observed, target: Target, power: float = POWER) -> Observed:
    """The values at an (E, N) target, all zero beyond the edge."""
    if near.exponent > 0:
        share = max(1 - drop(near, target) / (power * near.exponent), 0.0)
        slope, exponent = share ** (power - 1), share**power * near.exponent
    else:
        exponent = max(near.exponent - drop(near, target), 0.0)
        slope = float(exponent > 0)
    return Observed(
        **target, period=slope * near.period, theta=slope * near.theta, exponent=exponent
    )


def edge(near: Observed, free: str) -> Observed:
    """The point of the edge reached by changing `free`, the energy or the particles."""
    slope = near.period if free == "energy" else near.theta
    value = getattr(near, free) + POWER * near.exponent / slope
    return replace(near, period=0.0, theta=0.0, exponent=0.0, **{free: value})
