"""The static equation U′(χ) = 0, whose solution with one negative mode is the sphaleron."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from ttheta.arrays import Array
from ttheta.lattice.action import Action


@dataclass(frozen=True, eq=False)
class Sphaleron:
    """χ, its energy, and its negative mode Ξ with unit norm and Ξ·χ > 0."""

    field: Array
    energy: float
    omega2: float
    negative_mode: Array

    @property
    def growth_rate(self) -> float:
        """|ω₋|."""
        return float(np.sqrt(-self.omega2))

    def escape(self, chi: Array, p: Array) -> Array:
        """Ξ·(p + |ω₋|(χ − χ_sph)): the part that grows away from the sphaleron."""
        return (p + self.growth_rate * (chi - self.field)) @ self.negative_mode


@dataclass(frozen=True)
class StaticEquation:
    """Its unknowns go site by site, so that the Hessian is banded for any number of fields."""

    action: Action

    def unknowns(self, chi: Array) -> Array:
        return chi[self._order]

    def field(self, unknowns: Array) -> Array:
        return unknowns[self._places]

    def residual(self, unknowns: Array) -> Array:
        return self.unknowns(self.action.force(self.field(unknowns)))

    def hessian(self, unknowns: Array) -> csr_array:
        """With the same pattern for every field."""
        columns = self.action.hessian_columns[self._order]
        values, used = self.action.hessian_values(self.field(unknowns))[self._order], columns >= 0
        starts = np.append(0, np.cumsum(used.sum(axis=1)))
        return csr_array((values[used], self._places[columns[used]], starts)).sorted_indices()

    def modes_below(self, unknowns: Array, omega2: float) -> int:
        shifted = self.hessian(unknowns)
        shifted.setdiag(shifted.diagonal() - omega2)
        return factorize(shifted)[1]

    @cached_property
    def _order(self) -> Array:
        return np.arange(len(self.action.diagonal)).reshape(self.action.fields, -1).T.ravel()

    @cached_property
    def _places(self) -> Array:
        return np.argsort(self._order)


def factorize(matrix: csr_array) -> tuple[Callable[[Array], Array], int]:
    """A solver for a symmetric band, and its negative eigenvalues, counted by Sylvester's law."""
    factors = splu(matrix.tocsc(), "NATURAL", 0.0, options={"SymmetricMode": True})
    return factors.solve, int((factors.U.diagonal() < 0).sum())
