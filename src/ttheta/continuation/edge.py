"""The edge of the classically allowed region, where the landing branch ends in a fold.

There T and θ vanish as the square root of the distance, and the exponent as its power 3/2.
"""

from dataclasses import replace

from ttheta.bvp.problem import Target
from ttheta.lattice.solution import Observed

POWER = 1.5
#: Below this F a solution is close enough to the edge for that law to reach it.
EDGE_SUPPRESSION = 2e-4


def remaining(near: Observed, target: Target, power: float = POWER) -> float:
    """The distance of an (E, N) target from the edge, over that of `near`. Negative beyond it."""
    drop = near.period * (target["energy"] - near.energy)
    drop += near.theta * (target["particles"] - near.particles)
    return 1 - drop / (power * near.exponent)


def at(near: Observed, target: Target, power: float = POWER) -> Observed:
    """The values at an (E, N) target."""
    share = max(remaining(near, target, power), 0.0)
    slope = share ** (power - 1)
    return Observed(
        **target,
        period=slope * near.period,
        theta=slope * near.theta,
        exponent=share**power * near.exponent,
    )


def edge(near: Observed, free: str) -> Observed:
    """The point of the edge reached by changing `free`, the energy or the particles."""
    slope = near.period if free == "energy" else near.theta
    value = getattr(near, free) + POWER * near.exponent / slope
    return replace(near, period=0.0, theta=0.0, exponent=0.0, **{free: value})
