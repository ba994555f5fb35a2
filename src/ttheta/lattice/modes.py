"""The free modes, which define Ω = √h and the number of particles (Appendix A)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttheta.arrays import Array
from ttheta.lattice.action import Action


@dataclass(frozen=True, eq=False)
class Modes:
    """The eigenvalues k² of −∇², ascending, and its real orthonormal eigenvectors as columns.

    Every field has these modes, with a mass of its own.
    """

    action: Action
    wave_numbers_squared: Array
    vectors: Array

    @cached_property
    def frequencies(self) -> Array:
        """ω_k, field by field."""
        masses = self.action.potential.masses_squared
        return np.sqrt(np.add.outer(masses, self.wave_numbers_squared)).ravel()

    @cached_property
    def omega(self) -> Array:
        """Ω of each field."""
        by_field = self.frequencies.reshape(self.action.fields, 1, -1)
        return (self.vectors * by_field) @ self.vectors.T

    def analyse(self, values: Array) -> Array:
        return _real_product(values, self.vectors)

    def synthesise(self, amplitudes: Array) -> Array:
        return _real_product(amplitudes, self.vectors.T)

    def occupation(self, chi: Array, p: Array) -> Array:
        """n_k = Re(ω_k χ_k² + p_k²/ω_k)/2, times the solid angle."""
        omega, (chi_k, p_k) = self.frequencies, self.analyse(np.stack([chi, p]))
        return self.action.grid.solid_angle / 2 * (omega * chi_k**2 + p_k**2 / omega).real


def particle_number(action: Action, chi: Array, p: Array) -> Array:
    """Σ n_k of real fields [sample, site], on a grid too large to find its modes.

    Ω⁻¹ is (2/π) ∫ du cosh u / (h + sinh² u), and the midpoint rule gives that to 1e-6.
    """
    from scipy.linalg.lapack import dptsv

    states, inverse, du = np.concatenate([chi, p]).T, 0.0, 0.7
    for u in np.arange(du / 2, 20, du):
        inverse += np.cosh(u) * dptsv(action.diagonal + np.sinh(u) ** 2, action.coupling, states)[2]
    squares = np.concatenate([action.free_force(chi), p]) * np.transpose(inverse)
    return action.grid.solid_angle * du / np.pi * squares.reshape(2, len(chi), -1).sum(axis=(0, 2))


def _real_product(values: Array, matrix: Array) -> Array:
    """values @ matrix for each field, without making a complex copy of the real matrix."""
    parts = np.stack([values.real, values.imag]).reshape(-1, len(matrix)) @ matrix
    real, imaginary = parts.reshape(2, *values.shape)
    return real + 1j * imaginary
