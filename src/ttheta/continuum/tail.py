"""The interaction before A, which a finite contour leaves out."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ttheta.arrays import Array
from ttheta.lattice.action import Action
from ttheta.lattice.grid import RadialGrid
from ttheta.solutions.solution import Solution

_REACH = 6  # how many times further back than A the integral goes
_INTERVAL = 0.15  # resolves the beat of the slowest particles; the fast ones do not beat


class Tail(NamedTuple):
    """What the interaction before A adds to the exponent at fixed E and N, to first order.

    `truncation` is what the earlier half of the integral adds, and so bounds what lies before it.
    `size` is the integral of the modulus, which does not depend on the wave's phase at A.
    """

    exponent: float = 0.0
    truncation: float = 0.0
    size: float = 0.0


def tail(action: Action, solution: Solution) -> Tail:
    """Integrate −2 Im (the interaction's energy) of the free incoming wave, from the past to A.

    The exponent is stationary in the field, so this is its whole change to first order.
    """
    lattice, heaviest = solution.lattice, action.heaviest_mass
    duration, spacing = _REACH * lattice.real_time, lattice.spacing
    sites = math.ceil((lattice.box + duration) / spacing)
    wide = action.on(RadialGrid(sites * spacing, sites, dimensions=action.grid.dimensions))
    chi, p = wide.regrid_wave(np.array(action.wave(*solution.state(action, 0))), action.grid)

    dt = action.longest_step(spacing / 1.02)
    stride = max(round(min(_INTERVAL / heaviest, lattice.real_time / 20) / dt), 1)
    times = dt * stride * np.arange(2 * round(duration / (2 * dt * stride)) + 1)
    simpson = times[1] / 3 * np.array([1, *[4, 2] * (len(times) // 2)])
    allowed = lattice.real_step if action.long_steps else 0.0
    energies = list(islice(_interactions(wide, chi, p, -dt, stride, allowed), len(times)))
    terms = -2 * wide.grid.solid_angle * simpson * energies

    def back_to(end: float) -> float:
        # Switching off smoothly keeps an oscillating integrand from leaving a term at the far end.
        return float(terms.imag @ np.sin(np.pi / 2 * np.clip(2 * (1 - times / end), 0, 1)) ** 2)

    whole = back_to(times[-1])
    return Tail(whole, abs(whole - back_to(times[-1] / 2)), float(abs(terms).sum()))


def _interactions(
    action: Action, chi: Array, p: Array, dt: float, stride: int, allowed: float
) -> Iterator[Array]:
    """The free wave's interaction energy, now and after every `stride` steps.

    With dt near dr, the wave disperses as it should. p already suits steps of the size `allowed`.
    """
    # The steps see p times √(1 − h dt²/4). Left out, that would mix the two frequencies of a mode,
    # of which one is e^θ times as strong as the other.
    small = (dt**2 - allowed**2) / 4 * action.free_force(p)
    p = p - small / 2 - (dt**2 + 3 * allowed**2) / 32 * action.free_force(small)
    return action.interaction_history(chi, p, dt, stride)
