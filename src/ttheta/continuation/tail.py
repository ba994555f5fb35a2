"""The interaction before A, which a finite contour leaves out."""

import numpy as np

from ttheta.continuation.transfer import regrid
from ttheta.lattice.action import Action
from ttheta.lattice.evolution import state
from ttheta.lattice.radial import RadialGrid
from ttheta.lattice.solution import Solution

_REACH = 12  # how many times further back than A the integral goes
_INTERVAL = 0.15  # resolves the beat of the slowest particles; the fast ones do not beat


def tail_exponent(action: Action, solution: Solution) -> float:
    """−8π Im ∫ dt ∫ r² dr w(φ) from the far past to A, over the free incoming wave.

    The exponent is stationary in the field, so this is its whole change to first order. The wave
    moves in a far larger box, and with the continuum's dispersion.
    """
    from scipy import fft  # slow to import, and a fixed lattice has no use for it

    lattice = solution.lattice
    duration = _REACH * lattice.real_time
    sites = fft.next_fast_len(round((lattice.box + duration) / lattice.spacing))
    grid = RadialGrid(sites * lattice.spacing, sites)
    start = regrid(np.array(state(action, solution, 0)), action.grid, grid)
    psi_k, rate_k = fft.dst((start / np.sqrt(grid.weights))[:, :-1], type=1)
    omega = np.hypot(1, np.pi * np.arange(1, sites) / grid.box)

    count = 2 * round(duration / _INTERVAL / 2)
    times, step = np.linspace(0, duration, count + 1, retstep=True)
    weights = step / 3 * np.array([1, *[4, 2] * (count // 2)])
    # Switching off smoothly keeps an oscillating integrand from leaving a term at the far end.
    weights *= np.sin(np.pi / 2 * np.minimum(1, 4 * (1 - times / duration))) ** 2

    forward, backward = (psi_k + 1j * rate_k / omega) / 2, (psi_k - 1j * rate_k / omega) / 2
    turn, r, total = np.exp(1j * omega * step), grid.r[:-1], 0.0
    for weight in weights:
        phi = fft.idst(forward + backward, type=1) / r
        total += weight * (action.potential.interaction(phi).imag @ r**2)
        forward, backward = forward * turn, backward * turn.conj()
    return float(-8 * np.pi * lattice.spacing * total)
