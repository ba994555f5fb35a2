"""What is measured at the ends of the contour, with gradients for the border of the Jacobian.

Re z stands for (z + z′)/2 and Im z for (z − z′)/2i, which keeps everything holomorphic.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttheta.arrays import Array
from ttheta.bvp.dual import Dual
from ttheta.bvp.ends import End
from ttheta.bvp.theory import Theory
from ttheta.lattice.evolution import state
from ttheta.lattice.solution import Solution

PARAMETERS = ("period", "theta", "phase", "landing")
_IMAGINARY = np.array([[1], [-1]]) / 2j


def occupation(theory: Theory, chi: Array, p: Array) -> Array:
    """n_k = 2π ω_k Re(χ_k² + p_k²/ω_k²) for χ and p at A."""
    omega = theory.modes.frequencies
    chi_k, p_k = theory.to_modes(np.stack([chi, p]))
    return 2 * np.pi * (omega * chi_k**2 + p_k**2 / omega).real


def spectrum(theory: Theory, solution: Solution) -> tuple[Array, Array]:
    """The frequencies ω_k, and the numbers n_k of incoming particles."""
    return theory.modes.frequencies, occupation(theory, *state(theory.action, solution, 0))


@dataclass(frozen=True, eq=False)
class Observables:
    """Gradients are by χ and p at the `start`, χ and p at the `finish`, and the parameters."""

    theory: Theory
    start: End
    finish: End
    parameters: Array

    def _dual(self, value: complex | Array, **gradients: Array | complex) -> Dual:
        gradient = np.zeros(4 * self.start.chi.size + len(PARAMETERS), complex)
        fields = gradient[: -len(PARAMETERS)].reshape(4, 2, -1)
        for index, name in enumerate(("chi_start", "p_start", "chi_finish", "p_finish")):
            fields[index] = gradients.get(name, 0)
        gradient[-len(PARAMETERS) :] = [gradients.get(name, 0) for name in PARAMETERS]
        return Dual(complex(value), gradient)

    def rows(self, duals: list[Dual]) -> Array:
        """Gradients by the unknowns: the first two slices, the last two, and the parameters."""
        gradients = np.array([dual.gradient for dual in duals])
        fields, by_parameters = np.split(gradients, [-len(PARAMETERS)], axis=1)
        fields = fields.reshape(len(duals), 4, 2, -1)
        first, second, by_start_period = self.start.pull_back(fields[:, 0], fields[:, 1])
        last, previous, by_finish_period = self.finish.pull_back(fields[:, 2], fields[:, 3])
        by_parameters[:, 0] += by_start_period + by_finish_period
        slices = np.stack([first, second, previous, last], axis=1).reshape(len(duals), -1)
        return np.concatenate([slices, by_parameters], axis=1)

    def parameter(self, name: str) -> Dual:
        return self._dual(self.parameters[PARAMETERS.index(name)], **{name: 1})

    @cached_property
    def _incoming_modes(self) -> Array:
        return self.theory.to_modes(np.stack([self.start.chi, self.start.p]))

    def _moment(self, power: int) -> Dual:
        """Σ ω_k^power n_k."""
        omega = self.theory.modes.frequencies
        weights = np.pi * np.array([[omega ** (power + 1)], [omega ** (power - 1)]])
        weighted = weights * self._incoming_modes
        by_chi, by_p = 2 * self.theory.from_modes(weighted)
        value = (weighted * self._incoming_modes).sum(axis=2).sum(axis=0).sum()
        return self._dual(value, chi_start=by_chi, p_start=by_p)

    @cached_property
    def particles(self) -> Dual:
        return self._moment(0)

    @cached_property
    def energy(self) -> Dual:
        return self._moment(1)

    def exponent(self, action: Array, action_by_period: Array) -> Dual:
        """4π Im(2S + χ_A·p_A + |ω₋| (Ξ·(χ_D − χ_sph))²) − E T − N θ, given S and ∂S/∂T by copy.

        The gradient of S by the inner slices is the residual, and is left out: the row stays sparse
        and is exact wherever the field equation holds, so Newton's method stays quadratic.
        """
        start, finish, sphaleron = self.start, self.finish, self.theory.sphaleron
        total = 2 * action + (start.chi * start.p).sum(axis=1)
        contour = self._dual(
            (_IMAGINARY[:, 0] * total).sum(),
            chi_start=-_IMAGINARY * start.p,
            p_start=_IMAGINARY * start.chi,
            chi_finish=2 * _IMAGINARY * finish.p,
            period=2 * (_IMAGINARY[:, 0] * action_by_period).sum(),
        )
        mode = sphaleron.negative_mode
        offset = self._dual((finish.chi.mean(axis=0) - sphaleron.field) @ mode, chi_finish=mode / 2)
        descent = offset * self.parameter("landing") * (2 * self.theory.growth_rate)
        return (
            (contour + descent) * (4 * np.pi)
            - self.energy * self.parameter("period")
            - self.particles * self.parameter("theta")
        )

    def escape(self) -> Dual:
        """Re `Theory.escape` at the finish."""
        theory, mode = self.theory, self.theory.sphaleron.negative_mode
        value = theory.escape(self.finish.chi.mean(axis=0), self.finish.p.mean(axis=0))
        return self._dual(value, chi_finish=theory.growth_rate * mode / 2, p_finish=mode / 2)

    @cached_property
    def swelling(self) -> Dual:
        """d/dt of ln (∫φ⁴ d³x)^¼ at the finish. It runs from −∞ to ∞ between two singularities."""
        chi, p = self.finish.chi.mean(axis=0), self.finish.p.mean(axis=0)
        phi2 = (chi * self.theory.grid.inverse_measure) ** 2
        cube = phi2 * chi
        change = self._dual(cube @ p, chi_finish=1.5 * phi2 * p, p_finish=cube / 2)
        return change / self._dual(cube @ chi, chi_finish=2 * cube)

    @cached_property
    def flight_time(self) -> Dual:
        """How long the real part of the wave at A needs to reach r = 0: ∫ r ψ̇ ψ′ / ∫ ψ′².

        Central differences make this exact for a packet on the lattice, whatever its dispersion.
        """
        grid = self.theory.grid
        chi, p = self.start.chi.mean(axis=0), self.start.p.mean(axis=0)
        root = np.sqrt(grid.weights)

        def difference(values: Array) -> Array:
            padded = np.concatenate([[0], values / root, [0]])
            return (padded[2:] - padded[:-2]) / (2 * root)

        # The stencil does not fit at the wall; with that site left out it is antisymmetric.
        inside = np.append(np.ones(grid.sites - 1), 0)
        slope, moment = inside * difference(chi), inside * grid.r * p
        distance = self._dual(
            moment @ slope, chi_start=-difference(moment) / 2, p_start=grid.r * slope / 2
        )
        return distance / self._dual(slope @ slope, chi_start=-difference(slope))
