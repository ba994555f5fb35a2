"""What there is to know of the barrier, in internal units."""

import math
from dataclasses import dataclass
from functools import lru_cache, partial

from ttheta.engines.base import Engine
from ttheta.errors import ConvergenceError
from ttheta.lattice.action import Action
from ttheta.lattice.grid import RadialGrid
from ttheta.model import Potential
from ttheta.runtime.progress import stage
from ttheta.sphaleron.decay import Oscillon, decay_products
from ttheta.sphaleron.outline import shape
from ttheta.sphaleron.profile import Profile, continuum_profile, find_sphaleron
from ttheta.sphaleron.zero_energy import zero_energy_exponent


@dataclass(frozen=True)
class Barrier:
    """The sphaleron, and N_sph, which is None if it never settles.

    `zero_energy_exponent` is always the continuum's. It is 0 if ever smaller bubbles tunnel
    unhindered and there is no bounce, and F is then undefined.
    """

    sphaleron: Profile
    particles: float | None
    zero_energy_exponent: float
    warnings: tuple[str, ...]
    leaves_oscillon: bool = False

    def is_exceeded(self, energy: float, particles: float) -> bool:
        """Whether the sphaleron's own decay, reversed, is enough to cross."""
        return energy >= self.sphaleron.energy and particles >= (self.particles or math.inf)


@lru_cache(maxsize=16)
def find_barrier(engine: Engine, potential: Potential, grid: RadialGrid | None = None) -> Barrier:
    """The values of the continuum, or of `grid`."""
    with stage("finding the sphaleron"):
        profile = sphaleron = continuum_profile(engine, potential)
    with stage("finding the bounce"):
        exponent, warnings = zero_energy_exponent(engine, potential)
    if grid:
        found = find_sphaleron(engine, Action(potential, grid))
        measured = (found.energy, found.omega2, *shape(grid, found.field))
        sphaleron = Profile(*measured, profile.core, grid, found.field)
        if abs(found.energy / profile.energy - 1) > 0.05:
            warnings += (
                f"E_sph on this lattice is {found.energy / profile.energy:.3g} times the "
                "continuum's; use a larger box or more sites",
            )
    try:
        with stage("letting the sphaleron decay"):
            particles = _particles(engine, potential, profile, grid)
    except ConvergenceError as reason:
        warnings += (f"N_sph has no value, because {reason}",)
        return Barrier(sphaleron, None, exponent, warnings, isinstance(reason, Oscillon))
    return Barrier(sphaleron, particles, exponent, warnings)


def _particles(
    engine: Engine, potential: Potential, profile: Profile, grid: RadialGrid | None
) -> float:
    """In the continuum, Richardson's extrapolation in dr² from the first two that are close."""
    count = partial(decay_products, engine, potential, profile)
    if grid:
        return count(float(grid.widths[0]))
    coarse = count(spacing := min(profile.core / 4, 0.1))
    for halvings in (1, 2, 3):
        fine = count(spacing / 2**halvings)
        if abs(fine / coarse - 1) < 0.015:
            return fine + (fine - coarse) / 3
        coarse = fine
    raise ConvergenceError("it does not settle as the lattice is refined")
