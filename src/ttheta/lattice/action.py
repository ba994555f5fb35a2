"""The Lagrangian p²/2 − U(χ) on a radial grid, for a unit solid angle (Appendix A):

    U = χ·hχ/2 + Σ_j volume_j w(φ_j),    h = −∇² + m².

The last axis of χ holds the fields one after another, each with all its sites.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttheta.arrays import Array
from ttheta.lattice.grid import RadialGrid
from ttheta.linear.bands import local_columns
from ttheta.model.potentials.potential import Potential


@dataclass(frozen=True)
class Action:
    potential: Potential
    grid: RadialGrid

    @cached_property
    def fields(self) -> int:
        return len(self.potential.masses_squared)

    @cached_property
    def diagonal(self) -> Array:
        """Of h."""
        return np.add.outer(self.potential.masses_squared, self.grid.laplacian[0]).ravel()

    @cached_property
    def coupling(self) -> Array:
        """h_j,j+1, which is zero where two fields meet."""
        return np.tile(np.append(self.grid.laplacian[1], 0.0), self.fields)[:-1]

    @cached_property
    def measure(self) -> Array:
        return np.tile(self.grid.measure, self.fields)

    def free_force(self, chi: Array) -> Array:
        """hχ."""
        product = self.diagonal * chi
        product[..., :-1] += self.coupling * chi[..., 1:]
        product[..., 1:] += self.coupling * chi[..., :-1]
        return product

    def interaction_density(self, chi: Array) -> Array:
        """w at each site."""
        return self._interaction(chi, 0).reshape(*chi.shape[:-1], -1)

    def interaction_energy(self, chi: Array) -> Array:
        return np.einsum("...j,j", self.interaction_density(chi), self.grid.measure**2)

    def energy(self, chi: Array) -> Array:
        """U."""
        return np.einsum("...j,...j", chi, self.free_force(chi)) / 2 + self.interaction_energy(chi)

    def total_energy(self, chi: Array, p: Array | float = 0.0) -> Array:
        """p²/2 + U over the whole solid angle."""
        return self.grid.solid_angle * (np.sum(p * p, axis=-1) / 2 + self.energy(chi))

    def pull(self, chi: Array) -> Array:
        """∂w/∂φ, shaped like χ."""
        return self._interaction(chi, 1).reshape(chi.shape)

    def force(self, chi: Array) -> Array:
        """U′."""
        return self.free_force(chi) + self.measure * self.pull(chi)

    def curvature(self, chi: Array) -> Array:
        """What the interaction adds to U″ = h + …, as […, field, field, site]."""
        return self._interaction(chi, 2).reshape(*chi.shape[:-1], self.fields, self.fields, -1)

    def stiffness(self, chi: Array, change: Array) -> Array:
        """U″ times `change`."""
        by_field = change.reshape(*change.shape[:-1], 1, self.fields, -1)
        local = (self.curvature(chi) * by_field).sum(axis=-2)
        return self.free_force(change) + local.reshape(change.shape)

    @cached_property
    def hessian_columns(self) -> Array:
        return local_columns(self.fields, self.grid.sites)

    def hessian_values(self, chi: Array) -> Array:
        """U″, shaped like `hessian_columns`."""
        columns, (field, site) = self.hessian_columns, divmod(np.arange(len(chi)), self.grid.sites)
        values = self.curvature(chi)[field[:, None], columns // self.grid.sites, site[:, None]]
        rows, coupling = np.arange(len(chi)), np.pad(self.coupling, 1)
        values[rows, field], values[rows, field + 2] = coupling[:-1], coupling[1:]
        values[rows, field + 1] += self.diagonal
        return values

    def cut_crossed(self, chi: Array) -> str | None:
        """Says which branch cut of the energy the fields χ[slice] cross, if they cross one."""
        phi = self.grid.phi(chi)
        return self.potential.cut_crossed(phi[:, 0] if self.fields == 1 else phi)

    def momentum(self, chi: Array, neighbour: Array, dt: complex | Array) -> Array:
        """p on a slice, from the slice a time dt away."""
        return (neighbour - chi) / dt + dt / 2 * self.force(chi)

    def evolve(
        self, chi: Array, p: Array, dt: float, stride: int = 1
    ) -> Iterator[tuple[Array, Array]]:
        """(χ, p) after every `stride` leapfrog steps, without end. A negative dt goes back."""
        jump = dt * p - dt**2 / 2 * self.force(chi)
        while True:
            for _ in range(stride):
                chi = chi + jump
                kick = self.force(chi)
                kick *= dt**2
                jump -= kick
            yield chi, (jump + kick / 2) / dt

    def _interaction(self, chi: Array, order: int) -> Array:
        # NumPy's complex product is several times slower than this real one.
        parts = np.ascontiguousarray(chi).view(float) * self._inverse_measures[chi.dtype == complex]
        phi = parts.view(chi.dtype).reshape(*chi.shape[:-1], self.fields, -1)
        return self.potential.interaction(phi, order)

    @cached_property
    def _inverse_measures(self) -> tuple[Array, Array]:
        """For real values, and for real and imaginary parts in turn."""
        return 1 / self.measure, np.repeat(1 / self.measure, 2)
