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
        """The weight of Ωχ, as [condition, copy]."""
        gamma = np.exp(-self.theta - 1j * _SIGN * self.phase)
        return np.array([[1, -gamma[0]], [-gamma[1], 1]])

    @cached_property
    def _by_p(self) -> Array:
        return 1j * _SIGN[:, None] * self._by_field

    @cached_property
    def _terms(self) -> Array:
        """The contribution of each copy to each of the two conditions: [condition, copy, row]."""
        omega_chi, p = self.theory.modes.incoming(self.end.chi, self.end.p)
        return self._by_field[..., None] * omega_chi + self._by_p[..., None] * p

    def residual(self) -> Array:
        return self._terms.sum(axis=1)

    @staticmethod
    def columns(theory: LatticeTheory, slabs: Slabs) -> Array:
        """All of slice 0, the unknowns of slice 1 that enter the wave's p, then T, θ and μ."""
        n, local = theory.action.size, theory.modes.incoming_columns
        table = np.empty((2, len(local), 2 * n + 2 * local.shape[1] + 3), int)
        table[..., : 2 * n] = np.arange(2 * n)
        table[..., 2 * n : -3] = np.hstack([2 * n + local, 3 * n + local])
        table[..., -3:] = slabs.border_indices[:3]
        return table.reshape(2 * len(local), -1)

    def derivatives(self) -> Array:
        end, modes, n = self.end, self.theory.modes, self.theory.action.size
        local, wave = modes.incoming_columns, modes.incoming_derivatives(end.chi, end.p)
        # The wave's p depends on slice 0 directly, and through each p that enters it.
        columns = np.dstack([local, self.theory.action.sparsity.columns[local]])
        direct = np.broadcast_to(wave.p_by_chi, (2, *local.shape))[..., None]
        through_p = wave.p_by_p[..., None] * end.p_by_chi[:, local]
        used = columns >= 0
        places = used.nonzero()[0], columns[used]
        p_by_slice = np.concatenate([direct, through_p], axis=-1)[:, used]
        p_by_neighbour = wave.p_by_p / end.dt[..., None]
        p_by_period = (wave.p_by_p * end.p_by_period[:, local]).sum(axis=-1)

        table = np.empty((2, len(local), 2 * n + 2 * local.shape[1] + 3), complex)
        omega = np.broadcast_to(wave.omega_chi_by_chi, (2, len(local), n))
        for condition, copy in np.ndindex(2, 2):
            block = table[condition, :, copy * n : (copy + 1) * n]
            np.multiply(self._by_field[condition, copy], omega[copy], out=block)
            np.add.at(block, places, self._by_p[condition, copy] * p_by_slice[copy])
        by_neighbour = self._by_p[:, None, :, None] * p_by_neighbour.swapaxes(0, 1)
        damped = self._terms[[0, 1], [1, 0]]  # the terms with the factor e^(−θ)
        table[..., 2 * n : -3] = by_neighbour.reshape(2, len(local), -1)
        table[..., -3] = (self._by_p[..., None] * p_by_period).sum(axis=1)
        table[..., -2] = -damped
        table[..., -1] = -1j * _SIGN[:, None] * damped
        return table.reshape(2 * len(local), -1)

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
    decays towards the sphaleron. The rows are (second condition) ± i (first condition).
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
        local = theory.action.sparsity.columns
        table = np.hstack(
            [
                np.add.outer(last + np.arange(n), [-2 * n, -n]),
                *(np.where(local < 0, -1, last + copy * n + local) for copy in range(2)),
                np.tile(slabs.border_indices[[0, 3]], (n, 1)),
            ]
        )
        return np.tile(table, (2, 1))

    def derivatives(self) -> Array:
        end, on_diagonal = self.end, self.theory.action.sparsity.on_diagonal
        n, width = on_diagonal.shape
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
