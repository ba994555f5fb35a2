"""The edge of the classically allowed region, where the landing branch ends in a fold.

There T and θ vanish as the square root of the distance, and the exponent as its power 3/2.
"""

from dataclasses import replace

from ttheta.equations.system import Target
from ttheta.search.tuning import EDGE_SUPPRESSION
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
    """
    suppression = near.exponent / zero_energy_exponent
    if target.get("period") == 0:
        # At the edge T and θ vanish together, and every classical solution meets that target.
        more = target.get("particles", near.particles) > 0.999 * near.particles
        return more and suppression < 5 * EDGE_SUPPRESSION
    # A goal that may lie just inside is worth a closer look, but not without end.
    reach = (1.3 if suppression > 1e-8 else 0.5) * POWER * max(near.exponent, 0.0)
    return suppression < EDGE_SUPPRESSION and applies(target) and drop(near, target) > reach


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
