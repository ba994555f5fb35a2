"""Finds the sphaleron with no guess: in the continuum first, and from there on any lattice."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from ttheta.arrays import Array
from ttheta.errors import ConvergenceError, InputError
from ttheta.lattice.radial import Grading, RadialGrid
from ttheta.model import Potential
from ttheta.model.bubble import lowest_bubble
from ttheta.sphaleron.static import Sphaleron, relax

_LARGEST_RADIUS = 2000.0
_TAIL = 14.0  # beyond this distance from the wall, the energy density has fallen by e^(−28)
_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Profile:
    """The continuum's sphaleron. `core` is the shortest length in it, 1/√max|v″|."""

    energy: float
    omega2: float
    phi_at_origin: float
    radius: float
    core: float
    r: Array
    phi: Array


@lru_cache(maxsize=32)
def find_sphaleron(potential: Potential, grid: RadialGrid) -> Sphaleron:
    """The static solution with exactly one negative mode, on this grid."""
    profile = continuum_profile(potential)
    if grid.box <= profile.radius:
        raise InputError(
            f"a box of {grid.box:.4g}/m cannot hold the sphaleron, whose radius is "
            f"{profile.radius:.4g}/m; use a box of {math.ceil(profile.radius + 3)}/m or more"
        )
    try:
        return relax(potential, grid, grid.measure * np.interp(grid.r, profile.r, profile.phi))
    except ConvergenceError as error:
        raise ConvergenceError(
            f"no sphaleron on the lattice with a box of {grid.box:.4g}/m and dr = "
            f"{grid.links[0]:.3g}/m: {error}. It needs a box of about {profile.radius + 3:.3g}/m "
            f"and dr below about {profile.core / 2:.2g}/m"
        ) from None


@lru_cache(maxsize=16)
def continuum_profile(potential: Potential) -> Profile:
    """From the best trial bubble or, should Newton's method fail from there, from shooting."""
    bubble = lowest_bubble(potential)
    if potential.true_vacuum and not bubble.radius < _LARGEST_RADIUS:
        raise InputError(
            "the two vacua are of almost equal depth: the sphaleron's radius is beyond the limit "
            f"of {_LARGEST_RADIUS:g}/m. The thin-wall approximation serves there"
        )
    if bubble.radius < _LARGEST_RADIUS:
        with suppress(ConvergenceError):
            return _extrapolate(potential, bubble, bubble.radius)
    from ttheta.sphaleron.shooting import least_action  # SciPy is slow to load

    shot = least_action(potential, 3)
    if shot is None:
        raise InputError(
            "the potential has no sphaleron: beyond the barrier it falls as fast as phi^6, or it "
            "ends or diverges too soon. Add a term that gives it a true vacuum"
        )
    try:
        return _extrapolate(potential, shot, shot.radius)
    except ConvergenceError as error:
        raise ConvergenceError(f"the search for the sphaleron failed: {error}") from None


def shape(grid: RadialGrid, field: Array) -> tuple[float, float]:
    """φ at the origin, and the radius at which it has halved."""
    phi, r = field / grid.measure, grid.r
    origin = _interpolate(r[:3] ** 2, phi[:3], 0.0)
    if phi[-1] > origin / 2:
        return origin, grid.box
    first = min(max(int(np.argmax(phi < origin / 2)) - 2, 0), len(r) - 4)
    return origin, _interpolate(phi[first : first + 4], r[first : first + 4], origin / 2)


def _interpolate(x: Array, y: Array, at: float) -> float:
    return float(np.linalg.solve(np.vander((x - at) / np.ptp(x)), y)[-1])


def _extrapolate(potential: Potential, guess: Callable[[Array], Array], radius: float) -> Profile:
    """Halve the spacing until Richardson's extrapolation in dr² settles."""
    sample = guess(np.linspace(0, radius + _TAIL, 2000))
    core = 1 / math.sqrt(max(1, abs(1 + potential.interaction(sample, 2)).max()))
    # Steps start at core/8 within the radius, and a small sphaleron's tail gets longer ones.
    grading = Grading(gain=max(0.0, 1 / max(core, radius) - 1), size=2 * radius)
    box = radius + _TAIL
    if not grading.gain < 1e6:
        raise ConvergenceError("it is too narrow to resolve")
    sites = math.ceil(8 * float(grading.stretch(box)) / (1 + grading.gain) / core)
    table: list[Array] = []
    for level in range(6):
        grid = RadialGrid(box, sites << level, grading)
        if grid.sites > 2**20:
            break
        sphaleron = relax(potential, grid, grid.measure * guess(grid.r))
        r, phi = grid.r, sphaleron.field / grid.measure
        guess = partial(np.interp, xp=r, fp=phi)
        row = [np.array([sphaleron.energy, sphaleron.omega2, *shape(grid, sphaleron.field)])]
        for order, coarser in enumerate(table, 1):
            row.append(row[-1] + (row[-1] - coarser) / (4**order - 1))
        table = row
        if level >= 2 and np.all(abs(row[-1] / row[-2] - 1)[:3] < _TOLERANCE):
            core = 1 / math.sqrt(max(1, abs(1 + potential.interaction(phi, 2)).max()))
            energy, omega2, origin, radius = row[-1].tolist()
            return Profile(energy, omega2, origin, radius, core, r, phi)
    raise ConvergenceError("its energy does not settle as the lattice is refined")
