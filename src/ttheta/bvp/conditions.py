"""The boundary conditions on χ and its mirror χ′, in holomorphic form (Section II).

Each second row is the mirror image of the first, so the Jacobian keeps the mirror symmetry.
Derivatives are tables with one line for each row, ordered like the matching table of columns.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttheta.arrays import Array
from ttheta.bvp.ends import End
from ttheta.bvp.layout import Slabs
from ttheta.bvp.theory import Theory, real_product

_SIGN = np.array([1.0, -1.0])


@dataclass(frozen=True, eq=False)
class Incoming:
    """At A:  Ωχ + ip = e^(−θ−iμ) (Ωχ′ + ip′)  and  Ωχ′ − ip′ = e^(−θ+iμ) (Ωχ − ip)."""

    theory: Theory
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
        wave = real_product(self.end.chi, self.theory.omega)
        return self._by_field[..., None] * wave + self._by_p[..., None] * self.end.p

    def residual(self) -> Array:
        return self._terms.sum(axis=1)

    @staticmethod
    def columns(slabs: Slabs) -> Array:
        """All of slice 0, the same site on slice 1, then T, θ and μ."""
        n = slabs.sites
        table = np.empty((2, n, 2 * n + 5), int)
        table[..., : 2 * n] = np.arange(2 * n)
        table[..., 2 * n : -3] = np.add.outer(np.arange(n), [2 * n, 3 * n])
        table[..., -3:] = slabs.border_indices[:3]
        return table.reshape(2 * n, -1)

    def derivatives(self) -> Array:
        end, n = self.end, self.end.chi.shape[1]
        by_field, by_p, bands, site = self._by_field, self._by_p, end.p_by_chi, np.arange(n)
        table = np.empty((2, n, 2 * n + 5), complex)
        for row, copy in np.ndindex(2, 2):
            block = table[row, :, copy * n : (copy + 1) * n]
            np.multiply(by_field[row, copy], self.theory.omega, out=block)
            below, on, above = by_p[row, copy] * bands[copy].T
            block[site, site] += on
            block[site[1:], site[:-1]] += below[1:]
            block[site[:-1], site[1:]] += above[:-1]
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

    theory: Theory
    end: End
    landing: complex

    _BY_FIELD = np.outer(_SIGN, _SIGN) / 2
    _BY_P = np.outer([1, 1], _SIGN) / 2j

    @cached_property
    def _by_landing(self) -> Array:
        return np.outer(self.theory.growth_rate - 1j * _SIGN, self.theory.sphaleron.negative_mode)

    def residual(self) -> Array:
        terms = self._BY_FIELD[..., None] * self.end.chi + self._BY_P[..., None] * self.end.p
        return terms.sum(axis=1) + self.landing * self._by_landing

    @staticmethod
    def columns(slabs: Slabs) -> Array:
        """The same site on the slice before, three sites on the last slice, then T and α."""
        n, last = slabs.sites, slabs.border_start - slabs.block
        offsets = [-2 * n, -n, -1, 0, 1, n - 1, n, n + 1]
        table = np.empty((n, 10), int)
        table[:, :8] = np.add.outer(last + np.arange(n), offsets)
        table[0, [2, 5]] = table[-1, [4, 7]] = -1
        table[:, 8:] = slabs.border_indices[[0, 3]]
        return np.tile(table, (2, 1))

    def derivatives(self) -> Array:
        end, n = self.end, self.end.chi.shape[1]
        table = np.empty((2, n, 10), complex)
        table[..., :2] = (self._BY_P / end.dt.T)[:, None]
        table[..., 2:8] = np.concatenate(self._BY_P[0, :, None, None] * end.p_by_chi, axis=1)
        table[..., [3, 6]] += self._BY_FIELD[:, None]
        table[..., 8] = (self._BY_P[..., None] * end.p_by_period).sum(axis=1)
        table[..., 9] = self._by_landing
        return table.reshape(2 * n, -1)

    def free(self) -> Array:
        """The rows without the interaction, as [mode, row, copies of the last two slices]."""
        slopes = self.end.free_p_by_chi(self.theory.modes.frequencies**2)
        on_end = self._BY_FIELD + self._BY_P * slopes.T[:, None]
        on_previous = np.broadcast_to(self._BY_P / self.end.dt.T, on_end.shape)
        return np.concatenate([on_previous, on_end], axis=2)
