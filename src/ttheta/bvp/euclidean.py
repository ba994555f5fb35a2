"""θ = 0: a periodic instanton, from the real symmetric problem on the leg BC alone."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice

import numpy as np

from ttheta.arrays import Array
from ttheta.bvp.jacobian import Jacobian
from ttheta.bvp.layout import Slabs
from ttheta.bvp.newton import Configure, Newton
from ttheta.bvp.observables import occupation
from ttheta.bvp.theory import Theory
from ttheta.lattice.action import Stencil
from ttheta.lattice.evolution import evolve
from ttheta.lattice.solution import Solution
from ttheta.lattice.spec import Lattice
from ttheta.runtime.petsc import MPI


class EuclideanProblem(Newton):
    """Makes 8π S_E − E T stationary in χ and T at a given E, where S = i S_E on BC.

    T is the multiplier of the energy, so the Jacobian is a Hessian: symmetric and indefinite.
    """

    def __init__(
        self,
        theory: Theory,
        lattice: Lattice,
        comm: MPI.Comm,
        options: Mapping[str, object],
        prefix: str = "",
        configure: Configure | None = None,
    ) -> None:
        # The field is real along a straight AB, and nothing is gained by deforming it.
        self.theory, self.lattice = theory, replace(lattice, lift=0.0)
        self.energy = 0.0
        self._rates = lattice.contour().step_rates[:1, lattice.real_steps :]
        count = lattice.euclidean_steps + 1
        slabs = Slabs(comm, count, 1, lattice.sites, 1)
        tail = [np.arange(slabs.sizes[1])[None]] * slabs.closes
        jacobian = Jacobian(slabs, theory.action, range(count), np.ones(count, bool), [], tail)
        super().__init__(slabs, jacobian, options, prefix, configure)

    def solve(self, guess: Solution, energy: float) -> Solution:
        """The instanton whose energy on BC is `energy`, continued back along AB."""
        self.energy = energy
        self.slabs.load(guess.field[self.lattice.real_steps :].real, (guess.period,))
        residual = self.iterate()
        period = float(self.slabs.parameters[0].real)
        action = float(sum(self._terms()).real)
        leg = self.slabs.collect(self.slabs.padded[1:-1, 0]).real
        past = evolve(self.theory.action, leg[0], 0 * leg[0], -self.lattice.real_step)
        with np.errstate(all="ignore"):
            states = list(islice(past, self.lattice.real_steps))
            numbers = occupation(self.theory, *states[-1])
        incoming_energy = float(numbers @ self.theory.modes.frequencies)
        return Solution(
            self.lattice,
            np.concatenate([[chi for chi, _ in reversed(states)], leg]).astype(complex),
            period=period,
            theta=0.0,
            energy=incoming_energy,
            particles=float(numbers.sum()),
            exponent=8 * np.pi * action - incoming_energy * period,
            residual=residual,
            newton_steps=self.snes.getIterationNumber(),
        )

    @property
    def _steps(self) -> Array:
        return self.slabs.parameters[0] * self._rates

    def _terms(self) -> tuple[complex, complex]:
        """The kinetic part of S_E, which goes as 1/T, and the potential part, which goes as T."""
        stencil = Stencil.of(self._steps).part(self.slabs.owned)
        terms = np.ravel(self.theory.action.terms(self.slabs.padded, [stencil]))
        kinetic, potential = self.slabs.comm.allreduce(terms)
        return -1j * kinetic, 1j * potential

    def residual(self, out: Array) -> None:
        slabs = self.slabs
        stencil = Stencil.of(self._steps).scaled(-1j).part(slabs.owned)
        self.theory.action.gradient(slabs.padded, stencil, slabs.slab(out))
        kinetic, potential = self._terms()
        if slabs.closes:
            out[-1] = (potential - kinetic) / slabs.parameters[0] - self.energy / (8 * np.pi)

    def refill(self) -> None:
        slabs, steps = self.slabs, self._steps
        stencil = Stencil.of(steps).scaled(-1j)
        column = self.jacobian.period_column(Stencil.rate(steps, self._rates).scaled(-1j))
        corner = 2 * self._terms()[0] / slabs.parameters[0] ** 2
        row = np.append(slabs.collect(column[:, 0]), corner)
        self.jacobian.fill(stencil, column, [], [row[None]] * slabs.closes)

        def free_end(link: complex, weight: complex) -> Array:
            on_end = link - weight * self.theory.modes.frequencies**2
            return np.stack([on_end, np.full_like(on_end, -link)], axis=1)[:, None]

        first = free_end(stencil.ahead[0, 0], stencil.weight[0, 0])
        last = free_end(stencil.back[-1, 0], stencil.weight[-1, 0])[..., ::-1]
        self.jacobian.matrix.setAttr("separable", self.theory.separable(steps, -1j, first, last))
