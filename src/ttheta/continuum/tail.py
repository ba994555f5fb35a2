"""The interaction before A, which a finite contour leaves out."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ttheta.arrays import Array
from ttheta.compiled import kernel
from ttheta.lattice.action import Action
from ttheta.lattice.grid import RadialGrid
from ttheta.solutions.solution import Solution

_REACH = 12  # how many times further back than A the integral goes
_INTERVAL = 0.15  # resolves the beat of the slowest particles; the fast ones do not beat


def tail_exponent(action: Action, solution: Solution) -> float:
    """−2 Im ∫dt ∫w(φ) over all space, from the far past to A, on the free incoming wave.

    The exponent is stationary in the field, so this is its whole change to first order.
    """
    lattice, heaviest = solution.lattice, math.sqrt(action.potential.masses_squared[-1])
    duration, spacing = _REACH * lattice.real_time, lattice.spacing
    sites = math.ceil((lattice.box + duration) / spacing)
    wide = replace(
        action, grid=RadialGrid(sites * spacing, sites, dimensions=action.grid.dimensions)
    )
    chi, p = wide.grid.regrid(np.array(solution.state(action, 0)), action.grid)

    dt = 1 / math.hypot(1.02 / spacing, heaviest / 2)
    stride = max(round(min(_INTERVAL / heaviest, lattice.real_time / 20) / dt), 1)
    times = dt * stride * np.arange(2 * round(duration / (2 * dt * stride)) + 1)
    weights = times[1] / 3 * np.array([1, *[4, 2] * (len(times) // 2)])
    # Switching off smoothly keeps an oscillating integrand from leaving a term at the far end.
    weights *= np.sin(np.pi / 2 * np.minimum(1, 4 * (1 - times / times[-1]))) ** 2

    past = _free_wave(wide, chi, p, -dt, stride)
    energies = [wide.interaction_energy(chi).imag for _, chi in zip(times, past, strict=False)]
    return float(-2 * wide.grid.solid_angle * weights @ energies)


def _free_wave(action: Action, chi: Array, p: Array, dt: float, stride: int) -> Iterator[Array]:
    """χ after every `stride` steps. With dt close to dr, it disperses as in the continuum."""
    # The steps see p times √(1 − h dt²/4). Left out, that would mix the two frequencies of a mode,
    # of which one is e^θ times as strong as the other.
    small = dt**2 / 4 * action.free_force(p)
    p = p - small / 2 - dt**2 / 32 * action.free_force(small)
    states = np.array([chi, chi - dt * p - dt**2 / 2 * action.free_force(chi)])
    now, before = np.pad(states, [(0, 0), (1, 1)])
    bands = 2 - dt**2 * action.diagonal, np.pad(-(dt**2) * action.coupling, 1)
    diagonal, coupling = (np.repeat(band, 2) for band in bands)  # for real and imaginary parts
    while True:
        yield now[1:-1]
        for _ in range(stride):
            _step(diagonal, coupling, now.view(float), before.view(float))
            now, before = before, now


@kernel
def _step(diagonal: Array, coupling: Array, now: Array, other: Array) -> None:
    """The slice before is replaced by the slice after."""
    for j in range(len(diagonal)):
        neighbours = coupling[j] * now[j] + coupling[j + 2] * now[j + 4]
        other[j + 2] = diagonal[j] * now[j + 2] + neighbours - other[j + 2]
