"""From a rough static solution to its continuum limit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ttheta.arrays import Array
from ttheta.engines.base import Engine
from ttheta.errors import ConvergenceError, InputError
from ttheta.lattice.action import Action
from ttheta.lattice.grid import RadialGrid
from ttheta.model import Potential
from ttheta.sphaleron.outline import MOST_SITES, Outline, core, shape
from ttheta.sphaleron.relaxation import relax

LARGEST_RADIUS = 2000.0
_TOLERANCE = 1e-5
_THIN = 30  # a wall is thin if the radius is so many times the shortest length in it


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


def is_thin_wall(potential: Potential, radius: float) -> bool:
    return bool(potential.true_vacuum) and not radius < LARGEST_RADIUS


def too_thin(name: str = "bubble", limit: str = f"{LARGEST_RADIUS:g}") -> InputError:
    return InputError(
        f"the two vacua are of almost equal depth: the {name}'s radius is beyond the limit "
        f"of {limit}/m. The thin-wall approximation serves there"
    )


def extrapolate(engine: Engine, potential: Potential, dimensions: int, guess: Outline) -> Profile:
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
        sphaleron = relax(engine, action, _guess(action, action.grid.regrid(field, grid)))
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


def _guess(action: Action, chi: Array) -> Array:
    """χ, with a thin wall of several fields moved to where this grid holds it."""
    grid, potential = action.grid, action.potential
    if action.fields == 1 or grid.dimensions == 1:
        return chi
    from ttheta.sphaleron.descent import place_wall  # SciPy is slow to load

    is_thin = shape(grid, chi)[1] > _THIN * core(potential, grid.phi(chi))
    return place_wall(potential, grid, chi) if is_thin else chi
