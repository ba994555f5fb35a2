"""A potential on one radial grid, with everything that depends on those two alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttheta.arrays import Array
from ttheta.lattice.action import Action
from ttheta.lattice.radial import RadialGrid
from ttheta.model.potential import Potential
from ttheta.pc.structure import Separable
from ttheta.runtime.parallel import on_root
from ttheta.runtime.petsc import MPI
from ttheta.sphaleron import Modes, Sphaleron, find_sphaleron, free_modes


@dataclass(frozen=True, eq=False)
class Theory:
    action: Action
    sphaleron: Sphaleron
    modes: Modes

    @classmethod
    def build(cls, potential: Potential, grid: RadialGrid, comm: MPI.Comm) -> "Theory":
        sphaleron, modes = on_root(
            comm, lambda: (find_sphaleron(potential, grid), free_modes(grid))
        )
        return cls(Action(potential, grid), sphaleron, modes)

    @property
    def grid(self) -> RadialGrid:
        return self.action.grid

    @property
    def growth_rate(self) -> float:
        """|ω₋|."""
        return float(np.sqrt(-self.sphaleron.omega2))

    @cached_property
    def omega(self) -> Array:
        """Ω = √h."""
        return (self.modes.vectors * self.modes.frequencies) @ self.modes.vectors.T

    def to_modes(self, values: Array) -> Array:
        return real_product(values, self.modes.vectors)

    def from_modes(self, values: Array) -> Array:
        return real_product(values, self.modes.vectors.T)

    def separable(self, steps: Array, factor: complex, first: Array, last: Array) -> Separable:
        """The Jacobian without the interaction, for the free-field PC."""
        eigenvalues, uniform = self.modes.frequencies**2, not self.grid.grading.gain
        return Separable(eigenvalues, self.modes.vectors, uniform, steps, factor, first, last)

    def escape(self, chi: Array, p: Array) -> Array:
        """Ξ·(p + |ω₋|(χ − χ_sph)): the part that grows away from the sphaleron."""
        sphaleron = self.sphaleron
        return (p + self.growth_rate * (chi - sphaleron.field)) @ sphaleron.negative_mode


def real_product(values: Array, matrix: Array) -> Array:
    """values @ matrix, without making a complex copy of the real matrix."""
    parts = np.stack([values.real, values.imag]).reshape(-1, len(matrix)) @ matrix
    real, imaginary = parts.reshape(2, *values.shape)
    return real + 1j * imaginary
