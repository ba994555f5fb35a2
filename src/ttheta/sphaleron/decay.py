"""N_sph: the particles left when the sphaleron rolls back to the false vacuum (Section III)."""

import math
from dataclasses import dataclass

import numpy as np

from ttheta.arrays import Array
from ttheta.lattice.radial import RadialGrid
from ttheta.model import Potential
from ttheta.sphaleron.search import continuum_profile, find_sphaleron

_PUSH = 1e-3  # along the negative mode, as a share of the field or of the wall's thickness
_COURANT = 0.5
_SETTLED = 1e-3
_WAITS = (16, 32, 64)  # after the collapse, in 1/m: the last is ten periods of a slow wave
_LARGEST_WORK = 2e8  # sites × steps


class UnsettledError(Exception):
    """The particle number has no value. The message says why."""


@dataclass
class _Wave:
    """ψ = rφ and its velocity on a uniform grid, which grows to stay ahead of the wave."""

    potential: Potential
    spacing: float
    psi: Array
    velocity: Array

    def widen(self, distance: float) -> None:
        padding = (0, math.ceil(distance / self.spacing))
        self.psi, self.velocity = np.pad(self.psi, padding), np.pad(self.velocity, padding)

    def advance(self, duration: float) -> None:
        """Leapfrog steps. ψ[0] is the origin, and the far end is never reached."""
        steps = math.ceil(duration / (_COURANT * min(self.spacing, 0.2)))
        dt, psi, inner = duration / steps, self.psi, self.psi[1:-1]
        r = self.spacing * np.arange(1, len(psi) - 1)
        stencil = dt**2 * (np.array([1, -2, 1]) / self.spacing**2 - [0, 1, 0])
        weight = dt**2 * r

        def kick() -> Array:
            return np.correlate(psi, stencil) - weight * self.potential.interaction(inner / r, 1)

        stride = dt * self.velocity[1:-1] - kick() / 2
        for _ in range(steps):
            stride += kick()
            inner += stride
        self.velocity[1:-1] = (stride + kick() / 2) / dt

    def measure(self) -> tuple[float, float]:
        """N = 2π Σ (ω χ_k² + p_k²/ω) by a sine transform, and the size of the interaction."""
        dr, psi = self.spacing, self.psi
        length = 2 ** math.ceil(math.log2(2 * len(psi)))
        chi, p = 2 * math.sqrt(dr / length) * np.fft.rfft([psi, self.velocity], length).imag
        omega = np.hypot(1, 2 / dr * np.sin(np.pi * np.arange(len(chi)) / length))
        r = dr * np.arange(1, len(psi))
        interaction = 4 * np.pi * dr * r**2 @ abs(self.potential.interaction(psi[1:] / r))
        return 2 * np.pi * float(np.sum(omega * chi**2 + p**2 / omega)), float(interaction)


def decay_products(potential: Potential, spacing: float) -> float:
    """N once the field is linear, on a uniform lattice with this spacing."""
    profile = continuum_profile(potential)
    radius = profile.radius
    collapse = math.log(1 / _PUSH) / math.sqrt(-profile.omega2) + radius
    sites = math.ceil((radius + 12) / spacing)
    if sites * (collapse + _WAITS[0]) / (_COURANT * spacing) > _LARGEST_WORK:
        raise UnsettledError("the sphaleron is too large or too narrow to follow as it decays")
    grid = RadialGrid(sites * spacing, sites)
    sphaleron = find_sphaleron(potential, grid)
    rate = math.sqrt(-sphaleron.omega2)
    size = _PUSH * (sphaleron.field @ sphaleron.negative_mode)
    push = np.pad(size * sphaleron.negative_mode / np.sqrt(grid.weights), 1)
    psi = np.pad(sphaleron.field / np.sqrt(grid.weights), 1)
    wave = _Wave(potential, spacing, psi - push, -rate * push)
    work, elapsed = 0.0, -collapse
    with np.errstate(all="ignore"):
        for wait in _WAITS:
            work += (len(wave.psi) + wait / spacing) * (wait - elapsed) / (_COURANT * spacing)
            if work > _LARGEST_WORK and wait > _WAITS[0]:
                break
            wave.widen(wait - max(elapsed, 0))
            # Samples over one period of the slowest waves, which are the last to leave.
            wave.advance(wait - elapsed - 2 * np.pi)
            samples = []
            for _ in range(12):
                wave.advance(np.pi / 6)
                samples.append(wave.measure())
            elapsed = wait
            counts, interactions = np.transpose(samples)
            swing, share = np.ptp(counts) / counts.mean(), interactions.max() / sphaleron.energy
            if not math.isfinite(swing + share):
                raise UnsettledError(
                    "as the sphaleron collapses, the field crosses a barrier or leaves the range "
                    "in which the potential is real"
                )
            if max(swing, share) < _SETTLED:
                return float(counts.mean())
    raise UnsettledError(
        f"the sphaleron leaves a long-lived lump (an oscillon): {elapsed}/m after its collapse, "
        f"N still swings by {swing:.2%} and the interaction holds {share:.2%} of the energy"
    )
