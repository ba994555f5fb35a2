"""What is measured at the ends of the contour, with gradients for the border of the Jacobian.

Re z stands for (z + z′)/2 and Im z for (z − z′)/2i, which keeps everything holomorphic.
"""

from functools import cached_property

import numpy as np

from ttheta.arrays import Array
from ttheta.equations.dual import Dual
from ttheta.equations.ends import End
from ttheta.equations.theory import LatticeTheory
from ttheta.lattice.contour import Contour

PARAMETERS = ("period", "theta", "phase", "landing")
_IMAGINARY = np.array([[1], [-1]]) / 2j


class Observables:
    """Gradients are by χ and p at the `start`, χ and p at the `finish`, and the parameters."""

    def __init__(
        self, theory: LatticeTheory, contour: Contour, slices: Array, parameters: Array
    ) -> None:
        """`slices` holds the first two and the last two, as [slice, copy, site]."""
        self.theory, self.parameters = theory, parameters
        steps, rates = contour.steps(parameters[0]), contour.step_rates
        self.start = End(theory.action, slices[0], slices[1], steps[:, 0], rates[:, 0])
        self.finish = End(theory.action, slices[3], slices[2], -steps[:, -1], -rates[:, -1])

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
        return self.theory.modes.analyse(np.stack([self.start.chi, self.start.p]))

    def _moment(self, power: int) -> Dual:
        """Σ ω_k^power n_k."""
        omega = self.theory.modes.frequencies
        weights = np.array([[omega ** (power + 1)], [omega ** (power - 1)]])
        weighted = self.theory.action.grid.solid_angle / 4 * weights * self._incoming_modes
        by_chi, by_p = 2 * self.theory.modes.synthesise(weighted)
        value = (weighted * self._incoming_modes).sum(axis=2).sum(axis=0).sum()
        return self._dual(value, chi_start=by_chi, p_start=by_p)

    @cached_property
    def particles(self) -> Dual:
        return self._moment(0)

    @cached_property
    def energy(self) -> Dual:
        return self._moment(1)

    def exponent(self, action: Array, action_by_period: Array) -> Dual:
        """Im(2S + χ_A·p_A + |ω₋| (Ξ·(χ_D − χ_sph))²) over all angles, less E T + N θ.

        S and ∂S/∂T are given by copy. The third term is proportional to α.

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
        descent = offset * self.parameter("landing") * (2 * sphaleron.growth_rate)
        return (
            (contour + descent) * self.theory.action.grid.solid_angle
            - self.energy * self.parameter("period")
            - self.particles * self.parameter("theta")
        )

    def escape(self) -> Dual:
        """Re `Sphaleron.escape` at the finish."""
        sphaleron, mode = self.theory.sphaleron, self.theory.sphaleron.negative_mode
        value = sphaleron.escape(self.finish.chi.mean(axis=0), self.finish.p.mean(axis=0))
        return self._dual(value, chi_finish=sphaleron.growth_rate * mode / 2, p_finish=mode / 2)

    def lead(self, chi: Array, p: Array) -> Dual:
        """To first order, the time by which the real part of the wave at A is ahead of (χ, p)."""
        direction = p / (p @ p)
        return self._dual((self.start.chi.mean(axis=0) - chi) @ direction, chi_start=direction / 2)

    @cached_property
    def swelling(self) -> Dual:
        """d/dt of ln (∫φ⁴)^¼ at the finish. It runs from −∞ to ∞ between two singularities."""
        chi, p = self.finish.chi.mean(axis=0), self.finish.p.mean(axis=0)
        phi2 = (chi / self.theory.action.measure) ** 2
        cube = phi2 * chi
        change = self._dual(cube @ p, chi_finish=1.5 * phi2 * p, p_finish=cube / 2)
        return change / self._dual(cube @ chi, chi_finish=2 * cube)

    @cached_property
    def flight_time(self) -> Dual:
        """How long the real part of the wave at A needs to reach r = 0: ∫ r ψ̇ ψ′ / ∫ ψ′².

        Here ψ = χ/√dr. Central differences make this exact for a packet on the lattice, whatever
        its dispersion.
        """
        grid = self.theory.action.grid
        chi, p = (values.mean(axis=0) for values in (self.start.chi, self.start.p))
        root = np.sqrt(grid.widths)

        def difference(values: Array) -> Array:
            padded = np.zeros((self.theory.action.fields, grid.sites + 2), complex)
            padded[:, 1:-1] = values.reshape(-1, grid.sites) / root
            return ((padded[:, 2:] - padded[:, :-2]) / (2 * root)).ravel()

        # Without the sites at which it does not fit, the stencil is antisymmetric.
        r = np.tile(grid.r, self.theory.action.fields)
        inside = (r > 0.75 * grid.widths[0]) & (r < r[-1])
        slope, moment = inside * difference(chi), inside * r * p
        distance = self._dual(
            moment @ slope, chi_start=-difference(moment) / 2, p_start=r * slope / 2
        )
        return distance / self._dual(slope @ slope, chi_start=-difference(slope))
