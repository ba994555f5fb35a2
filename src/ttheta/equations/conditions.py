"""The boundary conditions on χ and its mirror χ′, in holomorphic form (Section II).

Each second row is the mirror image of the first, so the Jacobian keeps the mirror symmetry.
Derivatives are tables with one line for each row, ordered like the matching table of columns.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttheta.arrays import Array
from ttheta.equations.ends import End
from ttheta.equations.theory import LatticeTheory
from ttheta.linear.slabs import Slabs

_SIGN = np.array([1.0, -1.0])


@dataclass(frozen=True, eq=False)
class Incoming:
    """At A:  Ωχ + ip = e^(−θ−iμ) (Ωχ′ + ip′)  and  Ωχ′ − ip′ = e^(−θ+iμ) (Ωχ − ip)."""

    theory: LatticeTheory
    end: End
    theta: complex
    phase: complex

    @cached_property
    def _by_field(self) -> Array:
        """The weight of Ωχ as [row, copy]."""
        gamma = np.exp(-self.theta - 1j * _SIGN * self.phase)
        return np.array([[1, -gamma[0]], [-gamma[1], 1]])

    @cached_property
    def _by_p(self) -> Array:
        return 1j * _SIGN[:, None] * self._by_field

    @cached_property
    def _terms(self) -> Array:
        """The contribution of each copy to each row, as [row, copy, site]."""
        modes = self.theory.modes
        wave = modes.synthesise(modes.frequencies * modes.analyse(self.end.chi))
        return self._by_field[..., None] * wave + self._by_p[..., None] * self.end.p

    def residual(self) -> Array:
        return self._terms.sum(axis=1)

    @staticmethod
    def columns(slabs: Slabs) -> Array:
        """All of slice 0, the same site on slice 1, then T, θ and μ."""
        n = slabs.size // 2
        table = np.empty((2, n, 2 * n + 5), int)
        table[..., : 2 * n] = np.arange(2 * n)
        table[..., 2 * n : -3] = np.add.outer(np.arange(n), [2 * n, 3 * n])
        table[..., -3:] = slabs.border_indices[:3]
        return table.reshape(2 * n, -1)

    def derivatives(self) -> Array:
        end, n = self.end, self.end.chi.shape[1]
        by_field, by_p, local = self._by_field, self._by_p, end.p_by_chi
        columns, sites = self.theory.action.hessian_columns, self.theory.action.grid.sites
        rows, entries = np.nonzero(columns >= 0)
        table = np.zeros((2, n, 2 * n + 5), complex)
        for row, copy in np.ndindex(2, 2):
            block = table[row, :, copy * n : (copy + 1) * n]
            for field, omega in enumerate(self.theory.modes.omega):
                own = slice(field * sites, (field + 1) * sites)
                np.multiply(by_field[row, copy], omega, out=block[own, own])
            block[rows, columns[rows, entries]] += by_p[row, copy] * local[copy, rows, entries]
        damped = self._terms[[0, 1], [1, 0]]
        table[..., 2 * n : -3] = (by_p / end.dt.T)[:, None]
        table[..., -3] = (by_p[..., None] * end.p_by_period).sum(axis=1)
        table[..., -2] = -damped
        table[..., -1] = -1j * _SIGN[:, None] * damped
        return table.reshape(2 * n, -1)

    def free(self) -> Array:
        """The rows without the interaction, as [mode, row, copies of slices 0 and 1]."""
        omega = self.theory.modes.frequencies
        on_end = self._by_field * omega[:, None, None]
        on_end = on_end + self._by_p * self.end.free_p_by_chi(omega**2).T[:, None]
        on_next = np.broadcast_to(self._by_p / self.end.dt.T, on_end.shape)
        return np.concatenate([on_end, on_next], axis=2)


@dataclass(frozen=True, eq=False)
class Outgoing:
    """At the far end:  Im χ = αΞ  and  Im p = −α|ω₋|Ξ,  where Im z is (z − z′)/2i.

    With α = 0 the field is real there. On the landing branch α is the complex part of the mode that
    dies away towards the sphaleron. The rows are (second condition) ± i (first condition).
    """

    theory: LatticeTheory
    end: End
    landing: complex

    _BY_FIELD = np.outer(_SIGN, _SIGN) / 2
    _BY_P = np.outer([1, 1], _SIGN) / 2j

    @cached_property
    def _by_landing(self) -> Array:
        sphaleron = self.theory.sphaleron
        return np.outer(sphaleron.growth_rate - 1j * _SIGN, sphaleron.negative_mode)

    def residual(self) -> Array:
        terms = self._BY_FIELD[..., None] * self.end.chi + self._BY_P[..., None] * self.end.p
        return terms.sum(axis=1) + self.landing * self._by_landing

    @staticmethod
    def columns(theory: LatticeTheory, slabs: Slabs) -> Array:
        """The same site on the slice before, the entries of U″ on the last slice, then T and α."""
        n, last = slabs.size // 2, (slabs.count - 1) * slabs.size
        local = theory.action.hessian_columns
        table = np.hstack(
            [
                np.add.outer(last + np.arange(n), [-2 * n, -n]),
                *(np.where(local < 0, -1, last + copy * n + local) for copy in range(2)),
                np.tile(slabs.border_indices[[0, 3]], (n, 1)),
            ]
        )
        return np.tile(table, (2, 1))

    def derivatives(self) -> Array:
        end, (n, width) = self.end, self.theory.action.hessian_columns.shape
        on_diagonal = self.theory.action.hessian_columns == np.arange(n)[:, None]
        table = np.empty((2, n, 2 * width + 4), complex)
        table[..., :2] = (self._BY_P / end.dt.T)[:, None]
        table[..., 2:-2] = np.hstack(self._BY_P[0, :, None, None] * end.p_by_chi)
        table[..., 2:-2] += np.kron(self._BY_FIELD[:, None], on_diagonal)
        table[..., -2] = (self._BY_P[..., None] * end.p_by_period).sum(axis=1)
        table[..., -1] = self._by_landing
        return table.reshape(2 * n, -1)

    def free(self) -> Array:
        """The rows without the interaction, as [mode, row, copies of the last two slices]."""
        slopes = self.end.free_p_by_chi(self.theory.modes.frequencies**2)
        on_end = self._BY_FIELD + self._BY_P * slopes.T[:, None]
        on_previous = np.broadcast_to(self._BY_P / self.end.dt.T, on_end.shape)
        return np.concatenate([on_previous, on_end], axis=2)
