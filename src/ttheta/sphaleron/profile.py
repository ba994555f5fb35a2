"""Finds the sphaleron with no guess: in the continuum first, and from there on any lattice."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ttheta.arrays import Array
from ttheta.continuation import first_of
from ttheta.engines.base import Engine
from ttheta.equations.static import Sphaleron
from ttheta.errors import ConvergenceError, InputError
from ttheta.lattice.action import Action
from ttheta.lattice.grid import RadialGrid
from ttheta.model import Potential
from ttheta.model.bubble import lowest_bubble
from ttheta.runtime.progress import step
from ttheta.sphaleron.outline import MOST_SITES, Outline, core, shape
from ttheta.sphaleron.relaxation import relax

_LARGEST_RADIUS = 2000.0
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

    @property
    def growth_rate(self) -> float:
        """|ω₋|."""
        return math.sqrt(-self.omega2)

    @property
    def period(self) -> float:
        """That of the instantons next to it."""
        return 2 * math.pi / self.growth_rate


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
    """The sphaleron, or the reason why there is none."""
    dimensions = potential.space_dimensions
    search = several_fields if len(potential.masses_squared) > 1 else _one_field
    try:
        profile = search(engine, potential, dimensions)
    except ConvergenceError as error:
        raise ConvergenceError(f"the search for the sphaleron failed: {error}") from None
    if profile is None:
        steep = "as fast as phi^6 or " * (dimensions == 3)
        raise InputError(
            f"the potential has no sphaleron with a radius below {_LARGEST_RADIUS:g}/m: beyond the "
            f"barrier it falls {steep}too slowly, or it ends or diverges too soon. Add a term that "
            "gives it a true vacuum"
        )
    return profile


def _one_field(engine: Engine, potential: Potential, dimensions: int) -> Profile | None:
    """From the best trial bubble or, should Newton's method fail from there, from shooting."""
    bubble = lowest_bubble(potential, dimensions)
    if is_thin_wall(potential, bubble.radius):
        raise too_thin()

    def from_bubble() -> Profile | None:
        return _extrapolate(engine, potential, dimensions, Outline(bubble, bubble.radius))

    def from_shot() -> Profile | None:
        from ttheta.sphaleron.shooting import least_action  # SciPy's integrators are slow to load

        if (shot := least_action(potential, dimensions)) is None:
            return None
        return _extrapolate(engine, potential, dimensions, Outline(shot, shot.radius))

    ways = {"the trial bubble": from_bubble} if bubble.radius < _LARGEST_RADIUS else {}
    return first_of(ways | {"shooting": from_shot}, step)


def several_fields(engine: Engine, potential: Any, dimensions: int) -> Profile | None:
    """Downhill from the best bubble on the straight way out; None if that shrinks for ever."""
    from ttheta.sphaleron.descent import Collapsed, Start, descend  # SciPy is slow to load

    line = potential.along(potential.exit)
    bubble = lowest_bubble(line, dimensions)
    # A bent path has a lower tension, and so a smaller radius.
    if is_thin_wall(potential, bubble.radius / line.mass / 10):
        raise too_thin()
    if math.isinf(bubble.energy):
        return None

    def downhill(outline: Outline) -> Profile:
        return _extrapolate(engine, potential, dimensions, descend(potential, dimensions, outline))

    start = Start(line, bubble)
    try:
        found = [downhill(start.slightly_bent())]
    except Collapsed:
        return None
    if other := start.across_ridge(found[0].grid.phi(found[0].field)):
        try:
            found.append(downhill(other))
        except ConvergenceError as reason:  # There need be no valley on that side.
            step(f"no bubble was found across the ridge, since {reason}")
    return min(found, key=lambda profile: profile.energy)


def is_thin_wall(potential: Potential, radius: float) -> bool:
    return bool(potential.true_vacuum) and not radius < _LARGEST_RADIUS


def too_thin(name: str = "bubble", limit: str = f"{_LARGEST_RADIUS:g}") -> InputError:
    return InputError(
        f"the two vacua are of almost equal depth: the {name}'s radius is beyond the limit "
        f"of {limit}/m. The thin-wall approximation serves there"
    )


def _extrapolate(engine: Engine, potential: Potential, dimensions: int, guess: Outline) -> Profile:
    """Enlarge the box until the solution keeps Derrick's identity, for which it was not solved."""
    for box in guess.boxes():
        grid = guess.grid(potential, box, dimensions)
        profile, defect = _refine(engine, potential, grid, guess.on(grid))
        if abs(defect) < _TOLERANCE:
            return profile
    raise ConvergenceError("it breaks Derrick's identity in every box")


def _refine(
    engine: Engine, potential: Potential, grid: RadialGrid, field: Array
) -> tuple[Profile, float]:
    """Halve the spacing until Richardson's extrapolation in dr² settles."""
    sites, dimensions = grid.sites, grid.dimensions
    table: list[Array] = []
    for level in range(6):
        if sites << level > MOST_SITES:
            break
        action = Action(potential, replace(grid, sites=sites << level))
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
            length = core(potential, grid.phi(field))
            found = Profile(energy, omega2, row[-1][5:], halved, length, grid, field)
            return found, virial / energy - 1
    raise ConvergenceError("its energy does not settle as the lattice is refined")
