"""What there is to know of the barrier, in internal units."""

from dataclasses import dataclass
from functools import lru_cache

from ttheta.errors import ConvergenceError
from ttheta.lattice.radial import RadialGrid
from ttheta.model import Potential
from ttheta.sphaleron.decay import UnsettledError, decay_products
from ttheta.sphaleron.search import continuum_profile, find_sphaleron, shape
from ttheta.sphaleron.zero_energy import zero_energy_exponent


@dataclass(frozen=True)
class Barrier:
    """E_sph, ω₋² and N_sph, which is None if it never settles. φ has halved at `radius`.

    `zero_energy_exponent` is always the continuum's. It is 0 if v falls faster than φ⁴ and has no
    bounce, and F is then undefined.
    """

    energy: float
    omega2: float
    particles: float | None
    zero_energy_exponent: float
    phi_at_origin: float
    radius: float
    warnings: tuple[str, ...]


@lru_cache(maxsize=16)
def find_barrier(potential: Potential, grid: RadialGrid | None = None) -> Barrier:
    """The values of the continuum, or of `grid`."""
    profile = continuum_profile(potential)
    exponent, warnings = zero_energy_exponent(potential)
    if grid is None:
        energy, omega2 = profile.energy, profile.omega2
        origin, radius = profile.phi_at_origin, profile.radius
    else:
        sphaleron = find_sphaleron(potential, grid)
        energy, omega2 = sphaleron.energy, sphaleron.omega2
        origin, radius = shape(grid, sphaleron.field)
        if abs(energy / profile.energy - 1) > 0.05:
            warnings += (
                f"E_sph on this lattice is {energy / profile.energy:.3g} times the continuum's; "
                "use a larger box or more sites",
            )
    particles = None
    try:
        if grid is None:
            particles = _continuum_particles(potential, min(profile.core / 4, 0.1))
        else:
            particles = decay_products(potential, float(grid.links[0]))
    except (UnsettledError, ConvergenceError) as reason:
        warnings += (f"N_sph has no value, because {reason}",)
    return Barrier(energy, omega2, particles, exponent, origin, radius, warnings)


def _continuum_particles(potential: Potential, spacing: float) -> float:
    """Richardson's extrapolation in dr², from the first two lattices that are close."""
    coarse = decay_products(potential, spacing)
    for halvings in (1, 2, 3):
        fine = decay_products(potential, spacing / 2**halvings)
        if abs(fine / coarse - 1) < 0.015:
            return fine + (fine - coarse) / 3
        coarse = fine
    raise UnsettledError("it does not settle as the lattice is refined")
