"""Finds the sphaleron with no guess: in the continuum first, and from there on any lattice."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ttheta.arrays import Array
from ttheta.continuation import first_of
from ttheta.engines.base import Engine
from ttheta.equations.static import Sphaleron
from ttheta.errors import ConvergenceError, InputError
from ttheta.lattice.action import Action
from ttheta.lattice.grid import Grading, RadialGrid
from ttheta.model import Potential
from ttheta.model.bubble import lowest_bubble
from ttheta.runtime.progress import step
from ttheta.sphaleron.relaxation import relax

_LARGEST_RADIUS = 2000.0
_TAIL = 14.0  # over this distance, a field of unit mass loses e^(−28) of its energy density
_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Profile:
    """The continuum's sphaleron, and its field on the finest grid. |φ| has halved at `radius`.

    `core` is the shortest length in it, 1/√max|v″|.
    """

    energy: float
    omega2: float
    phi_at_origin: Array
    radius: float
    core: float
    grid: RadialGrid
    field: Array


@lru_cache(maxsize=32)
def find_sphaleron(engine: Engine, action: Action) -> Sphaleron:
    """The static solution with exactly one negative mode, on this grid."""
    profile, grid = continuum_profile(engine, action.potential), action.grid
    if grid.box <= profile.radius:
        raise InputError(
            f"a box of {grid.box:.4g}/m cannot hold the sphaleron, whose radius is "
            f"{profile.radius:.4g}/m; use a box of {math.ceil(profile.radius + 3)}/m or more"
        )
    try:
        return relax(engine, action, grid.regrid(profile.field, profile.grid))
    except ConvergenceError as error:
        raise ConvergenceError(
            f"no sphaleron on the lattice with a box of {grid.box:.4g}/m and dr = "
            f"{grid.widths[0]:.3g}/m: {error}. It needs a box of about {profile.radius + 3:.3g}/m "
            f"and dr below about {profile.core / 2:.2g}/m"
        ) from None


@lru_cache(maxsize=16)
def continuum_profile(engine: Engine, potential: Potential) -> Profile:
    """From the best trial bubble or, should Newton's method fail from there, from shooting."""
    dimensions = potential.space_dimensions
    bubble = lowest_bubble(potential, dimensions)
    if potential.true_vacuum and not bubble.radius < _LARGEST_RADIUS:
        raise InputError(
            "the two vacua are of almost equal depth: the sphaleron's radius is beyond the limit "
            f"of {_LARGEST_RADIUS:g}/m. The thin-wall approximation serves there"
        )

    def from_bubble() -> Profile:
        return _extrapolate(engine, potential, dimensions, bubble, bubble.radius)

    def from_shot() -> Profile:
        from ttheta.sphaleron.shooting import least_action  # SciPy's integrators are slow to load

        if (shot := least_action(potential, dimensions)) is None:
            raise InputError(
                "the potential has no sphaleron: beyond the barrier it falls as fast as phi^6, or "
                "it ends or diverges too soon. Add a term that gives it a true vacuum"
            )
        return _extrapolate(engine, potential, dimensions, shot, shot.radius)

    ways = {"the trial bubble": from_bubble} if bubble.radius < _LARGEST_RADIUS else {}
    try:
        return first_of(ways | {"shooting": from_shot}, step)
    except ConvergenceError as error:
        raise ConvergenceError(f"the search for the sphaleron failed: {error}") from None


def shape(grid: RadialGrid, field: Array) -> tuple[Array, float]:
    """φ of each field at the origin, and the radius at which |φ| has halved."""
    phi, r = grid.phi(field), grid.r
    origin = _interpolate(r[:3] ** 2, phi.T[:3], 0.0)
    size, half = np.linalg.norm(phi, axis=0), float(np.linalg.norm(origin)) / 2
    if size[-1] > half:
        return origin, grid.box
    first = min(max(int(np.argmax(size < half)) - 2, 0), len(r) - 4)
    return origin, float(_interpolate(size[first : first + 4], r[first : first + 4], half))


def _interpolate(x: Array, y: Array, at: float) -> Array:
    return np.linalg.solve(np.vander((x - at) / np.ptp(x)), y)[-1]


def _core(action: Action, field: Array) -> float:
    masses = np.diag(action.potential.masses_squared)[..., None]
    return 1 / math.sqrt(max(1, abs(masses + action.curvature(field)).max()))


def _extrapolate(
    engine: Engine,
    potential: Potential,
    dimensions: int,
    guess: Callable[[Array], Array],
    radius: float,
) -> Profile:
    """Enlarge the box until the solution keeps Derrick's identity, for which it was not solved."""
    for tail in _TAIL * 2.0 ** np.arange(8):
        # Mass alone would end the field within the first of these, but v″ may fall far below m².
        action = Action(potential, RadialGrid(radius + tail, 2000, dimensions=dimensions))
        size = np.linalg.norm(phi := np.atleast_2d(guess(action.grid.r)), axis=0)
        if size[-1] > 1e-3 * size[0]:
            continue
        profile, defect = _refine(engine, action, action.grid.chi(phi), radius, guess)
        if abs(defect) < _TOLERANCE:
            return profile
    raise ConvergenceError("it breaks Derrick's identity in every box")


def _refine(
    engine: Engine, rough: Action, sample: Array, radius: float, guess: Callable[[Array], Array]
) -> tuple[Profile, float]:
    """Halve the spacing until Richardson's extrapolation in dr² settles."""
    core, box, dimensions = _core(rough, sample), rough.grid.box, rough.grid.dimensions
    # Steps start at core/8 within the radius, and a small sphaleron's tail gets longer ones.
    grading = Grading(gain=max(0.0, 1 / max(core, radius) - 1), size=2 * radius)
    if not grading.gain < 1e6:
        raise ConvergenceError("it is too narrow to resolve")
    sites = math.ceil(8 * float(grading.stretch(box)) / (1 + grading.gain) / core)
    grid = RadialGrid(box, sites, grading, dimensions)
    field = grid.chi(np.atleast_2d(guess(grid.r)))
    table: list[Array] = []
    for level in range(6):
        if sites << level > 2**20:
            break
        action = Action(rough.potential, RadialGrid(box, sites << level, grading, dimensions))
        sphaleron = relax(engine, action, action.grid.regrid(field, grid))
        grid, field = action.grid, sphaleron.field
        origin, halved = shape(grid, field)
        # By Derrick's theorem the energy is ∫(∇φ)² over the number of dimensions.
        virial = grid.solid_angle * grid.strain(field).sum() / dimensions
        watched = [sphaleron.energy, sphaleron.omega2, virial, np.linalg.norm(origin)]
        row = [np.array([*watched, halved, *origin])]
        for order, coarser in enumerate(table, 1):
            row.append(row[-1] + (row[-1] - coarser) / (4**order - 1))
        table = row
        if level >= 2 and np.all(abs(row[-1][:4] / row[-2][:4] - 1) < _TOLERANCE):
            energy, omega2, virial, _, halved = row[-1][:5].tolist()
            found = Profile(energy, omega2, row[-1][5:], halved, _core(action, field), grid, field)
            return found, virial / energy - 1
    raise ConvergenceError("its energy does not settle as the lattice is refined")
