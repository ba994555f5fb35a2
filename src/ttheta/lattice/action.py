"""Appendix A's action without its 4π, and its derivatives:

    S = Σ_i (χ_{i+1} − χ_i)² / (2 dt_i) − Σ_i dt̃_i U(χ_i),    U = χ·hχ/2 + Σ_j r_j² dr̃_j w(φ_j).

Fields are indexed [slice, copy, site], where the copies are χ and, if present, its mirror χ′.
Steps are indexed [copy, link].
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numba
import numpy as np

from ttheta.arrays import Array
from ttheta.lattice.radial import RadialGrid
from ttheta.model.potential import Potential


def batches(field: Array) -> list[slice]:
    """Runs of slices so short that their temporary arrays stay in cache."""
    step = 1 + 8192 // math.prod(field.shape[1:])
    return [slice(start, min(start + step, len(field))) for start in range(0, len(field), step)]


class Stencil(NamedTuple):
    """∂S/∂χ_i = back (χ_i − χ_{i−1}) + ahead (χ_i − χ_{i+1}) − weight U′(χ_i).

    Each is indexed [slice, copy]. A link beyond an end of the contour counts as zero.
    """

    back: Array
    ahead: Array
    weight: Array

    @classmethod
    def of(cls, steps: Array) -> "Stencil":
        return cls._from_links(1 / steps, steps)

    @classmethod
    def rate(cls, steps: Array, rates: Array) -> "Stencil":
        """The derivative of `of(steps)`, when the steps change at `rates`."""
        return cls._from_links(-rates / steps**2, rates)

    @classmethod
    def _from_links(cls, inverse: Array, length: Array) -> "Stencil":
        links = np.zeros((2, inverse.shape[1] + 2, len(inverse)), complex)
        links[0, 1:-1], links[1, 1:-1] = inverse.T, length.T
        return cls(links[0, :-1], links[0, 1:], (links[1, :-1] + links[1, 1:]) / 2)

    def part(self, slices: slice) -> "Stencil":
        return Stencil(self.back[slices], self.ahead[slices], self.weight[slices])

    def scaled(self, factor: complex) -> "Stencil":
        return Stencil(factor * self.back, factor * self.ahead, factor * self.weight)


@dataclass(frozen=True)
class Action:
    """`padded` fields carry one more slice at each side: the neighbour, or zeros at an end."""

    potential: Potential
    grid: RadialGrid

    def interaction_energy(self, chi: Array) -> Array:
        return np.einsum("...j,j", self._interaction(chi, 0), self.grid.measure**2)

    def energy(self, chi: Array) -> Array:
        """U."""
        free = np.einsum("...j,...j", chi, self.grid.hamiltonian(chi)) / 2
        return free + self.interaction_energy(chi)

    def force(self, chi: Array) -> Array:
        """U′."""
        return self.grid.hamiltonian(chi) + self.grid.measure * self._interaction(chi, 1)

    def curvature(self, chi: Array) -> Array:
        """What the interaction adds to the diagonal of U″ = h + …"""
        return self._interaction(chi, 2)

    def terms(self, padded: Array, stencils: list[Stencil]) -> tuple[Array, Array]:
        """The kinetic and potential sums as [stencil, copy]. Their difference is S.

        A slice owns the link ahead of it, so the sums of slabs add up.
        """
        chi, following = padded[1:-1], padded[2:]
        squares, energy = np.empty((2, *chi.shape[:2]), chi.dtype)
        for part in batches(chi):
            jump = following[part] - chi[part]
            squares[part], energy[part] = np.einsum("...j,...j", jump, jump), self.energy(chi[part])
        kinetic = [(stencil.ahead * squares).sum(axis=0) / 2 for stencil in stencils]
        return np.array(kinetic), np.array([(s.weight * energy).sum(axis=0) for s in stencils])

    def gradient(self, padded: Array, stencil: Stencil, out: Array | None = None) -> Array:
        """∂S/∂χ. With `Stencil.rate` it gives the derivative of that with respect to T."""
        out = np.empty_like(padded[1:-1]) if out is None else out
        radial = (self.grid.measure, self.grid.diagonal, self.grid.coupling)
        for part in batches(out):
            near = padded[part.start : part.stop + 2]
            pull = self._interaction(near[1:-1], 1)
            _gradient(near, pull, *radial, *stencil.part(part), out[part])
        return out

    def _interaction(self, chi: Array, order: int) -> Array:
        if chi.dtype != complex:
            return self.potential.interaction(chi * self.grid.inverse_measure, order)
        # NumPy's complex product is several times slower than this real one.
        phi = np.ascontiguousarray(chi).view(float) * self._inverse_measure_by_parts
        return self.potential.interaction(phi.view(complex), order)

    @cached_property
    def _inverse_measure_by_parts(self) -> Array:
        return np.repeat(self.grid.inverse_measure, 2)


@numba.njit(cache=True)
def _gradient(
    padded: Array,
    pull: Array,
    measure: Array,
    diagonal: Array,
    coupling: Array,
    back: Array,
    ahead: Array,
    weight: Array,
    out: Array,
) -> None:
    slices, copies, sites = out.shape
    force = np.empty(sites, out.dtype)
    for i, c in np.ndindex(slices, copies):
        before, chi, after, row = padded[i, c], padded[i + 1, c], padded[i + 2, c], out[i, c]
        # Separate loops without branches, which vectorise.
        for j in range(sites):
            force[j] = _times(diagonal[j], chi[j]) + _times(measure[j], pull[i, c, j])
        for j in range(sites - 1):
            force[j + 1] += _times(coupling[j], chi[j])
        for j in range(sites - 1):
            force[j] += _times(coupling[j], chi[j + 1])
        b, a, w = back[i, c], ahead[i, c], weight[i, c]
        for j in range(sites):
            row[j] = b * (chi[j] - before[j]) + a * (chi[j] - after[j]) - w * force[j]


@numba.njit(inline="always")
def _times(real: float, z: complex) -> complex:
    """Numba would make the real factor complex first."""
    return complex(real * z.real, real * z.imag)
