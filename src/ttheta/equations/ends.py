"""The field and its momentum at an end of the contour, and how they follow the unknowns."""

import numpy as np

from ttheta.arrays import Array
from ttheta.lattice.action import Action


class End:
    """χ and p as [copy, site]. The `neighbour` slice lies a time dt away; `rate` is ∂dt/∂T."""

    def __init__(
        self, action: Action, chi: Array, neighbour: Array, dt: Array, rate: Array
    ) -> None:
        self.action, self.chi, self.neighbour = action, chi, neighbour
        self.dt, self.rate = dt[:, None], rate[:, None]
        self.p = action.momentum(chi, neighbour, self.dt)

    @property
    def p_by_period(self) -> Array:
        slope = (self.neighbour - self.chi) / self.dt
        return self.rate * (self.p - 2 * slope) / self.dt

    @property
    def p_by_chi(self) -> Array:
        """∂p/∂χ as [copy, row, entry], shaped like `Action.hessian_columns`."""
        columns = self.action.hessian_columns
        on_diagonal = columns == np.arange(len(columns))[:, None]
        hessians = np.array([self.action.hessian_values(chi) for chi in self.chi])
        return self.dt[..., None] / 2 * hessians - on_diagonal / self.dt[..., None]

    def free_p_by_chi(self, eigenvalues: Array) -> Array:
        """∂p/∂χ of each free mode, as [copy, mode]."""
        return self.dt / 2 * eigenvalues - 1 / self.dt

    def pull_back(self, by_chi: Array, by_p: Array) -> tuple[Array, Array, Array]:
        """Gradients by (χ, p) as gradients by this slice, its neighbour and T."""
        by_slice = by_chi + self.dt / 2 * self.action.stiffness(self.chi, by_p) - by_p / self.dt
        return by_slice, by_p / self.dt, (by_p * self.p_by_period).sum(axis=(-2, -1))
