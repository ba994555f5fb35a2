"""The T/θ boundary value problem on one lattice, as a SNES."""

from collections.abc import Mapping

import numpy as np

from ttheta.arrays import Array
from ttheta.bvp.boundary import Boundary
from ttheta.bvp.conditions import Incoming, Outgoing
from ttheta.bvp.dual import Dual
from ttheta.bvp.gauge import Gauge
from ttheta.bvp.jacobian import Jacobian
from ttheta.bvp.layout import Slabs
from ttheta.bvp.newton import Configure, Newton
from ttheta.bvp.observables import PARAMETERS, Observables
from ttheta.bvp.theory import Theory
from ttheta.lattice.action import Stencil
from ttheta.lattice.solution import Solution
from ttheta.lattice.spec import Lattice
from ttheta.runtime.petsc import MPI

#: Two of period, theta, energy, particles and exponent, in the units of the potential.
Target = Mapping[str, float]


def beside_theta(target: Target) -> str:
    """The coordinate that picks a point on a line of constant θ."""
    return next(name for name in target if name != "theta")


class Problem(Newton):
    """The unknowns are χ and χ′ on each slice, then T, θ, μ and α.

    The border rows fix the two coordinates of the target and the gauge, and then either land the
    field on the sphaleron or set α = 0.
    """

    def __init__(
        self,
        theory: Theory,
        lattice: Lattice,
        lands: bool,
        comm: MPI.Comm,
        options: Mapping[str, object],
        configure: Configure | None = None,
    ) -> None:
        self.theory, self.lattice, self.contour = theory, lattice, lattice.contour(lands)
        self.target: Target = {}
        self.gauge = Gauge()
        self._latest: Boundary | None = None
        count = len(self.contour)
        slabs = Slabs(comm, count, 2, lattice.sites, len(PARAMETERS))
        moves = np.pad(np.diff(self.contour.y) != 0, 1)
        border = np.append(slabs.indices([0, 1, count - 2, count - 1]), slabs.border_indices)
        jacobian = Jacobian(
            slabs,
            theory.action,
            inner=range(1, count - 1),
            stretches=moves[:-1] | moves[1:],
            head=[Incoming.columns(slabs)] if slabs.opens else [],
            tail=[Outgoing.columns(slabs), np.tile(border, (slabs.border, 1))] * slabs.closes,
        )
        super().__init__(slabs, jacobian, options, configure=configure)

    def load(self, guess: Solution) -> None:
        self.slabs.load(guess.field, tuple(getattr(guess, name) for name in PARAMETERS))

    def solve(self, guess: Solution, target: Target, gauge: Gauge) -> Solution:
        self.target, self.gauge = target, gauge
        self.load(guess)
        residual = self.iterate()
        slabs, action = self.slabs, self._action()
        measured = None
        if slabs.closes:
            seen = self._boundary().seen
            duals = (seen.energy, seen.particles, seen.exponent(*action))
            measured = [float(dual.value.real) for dual in duals]
        energy, particles, exponent = slabs.comm.bcast(measured, root=slabs.comm.size - 1)
        period, theta, phase, landing = map(float, slabs.parameters.real)
        return Solution(
            self.lattice,
            slabs.collect(slabs.padded[1:-1, 0]),
            period=period,
            theta=theta,
            phase=phase,
            landing=landing,
            energy=energy,
            particles=particles,
            exponent=exponent,
            residual=residual,
            newton_steps=self.snes.getIterationNumber(),
        )

    def residual(self, out: Array) -> None:
        slabs, rows, boundary = self.slabs, self.slabs.slab(out), self._boundary()
        self.theory.action.gradient(slabs.padded, Stencil.of(self._steps).part(slabs.owned), rows)
        if slabs.opens:
            rows[0] = boundary.incoming.residual()
        action = self._action() if "exponent" in self.target else None
        if slabs.closes:
            rows[-1] = boundary.outgoing.residual()
            out[slabs.slab_size :] = [row.value for row in self._border(boundary.seen, action)]

    def refill(self) -> None:
        slabs, steps, boundary = self.slabs, self._steps, self._boundary()
        incoming, outgoing, seen = boundary.incoming, boundary.outgoing, boundary.seen
        action = self._action() if "exponent" in self.target else None
        head = [incoming.derivatives()] if slabs.opens else []
        tail = []
        if slabs.closes:
            tail = [outgoing.derivatives(), seen.rows(self._border(seen, action))]
        column = self.jacobian.period_column(Stencil.rate(steps, self.contour.step_rates))
        self.jacobian.fill(Stencil.of(steps), column, head, tail)
        separable = self.theory.separable(steps, 1, incoming.free(), outgoing.free())
        self.jacobian.matrix.setAttr("separable", separable)

    @property
    def _steps(self) -> Array:
        return self.contour.steps(self.slabs.parameters[0])

    def _boundary(self) -> Boundary:
        """Kept, because the Jacobian follows a residual at the same field.

        Where a rank lacks an end, any slices do: it needs only that end's field-free rows.
        """
        slabs = self.slabs
        opening = slabs.opening if slabs.closes else slabs.padded[1:3]
        slices = np.concatenate([opening, slabs.padded[-3:-1]])
        if not (self._latest and self._latest.holds(slices, slabs.parameters)):
            self._latest = Boundary(self.theory, self.contour, slices, slabs.parameters)
        return self._latest

    def _action(self) -> Array:
        """S and ∂S/∂T of each copy, summed over the ranks."""
        slabs, steps = self.slabs, self._steps
        stencils = (Stencil.of(steps), Stencil.rate(steps, self.contour.step_rates))
        parts = [stencil.part(slabs.owned) for stencil in stencils]
        kinetic, potential = self.theory.action.terms(slabs.padded, parts)
        return slabs.comm.allreduce(kinetic - potential)

    def _border(self, seen: Observables, action: Array | None) -> list[Dual]:
        def measure(name: str) -> Dual:
            if name in PARAMETERS:
                return seen.parameter(name)
            if name == "exponent" and action is not None:
                return seen.exponent(*action)
            return seen.energy if name == "energy" else seen.particles

        # T's row comes first and θ's second where they are given, for the sake of the diagonal.
        names = sorted(self.target, key=lambda name: {"period": 0, "theta": 2}.get(name, 1))
        return [
            *(measure(name) - self.target[name] for name in names),
            self.gauge.residual(seen, self.lattice.real_time, self.contour.lands),
            seen.escape() if self.contour.lands else seen.parameter("landing"),
        ]
