"""Follows solutions in a straight line through any two coordinates, changing branch as needed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ttheta.arrays import Array
from ttheta.bvp.gauge import Gauge
from ttheta.bvp.newton import NewtonError
from ttheta.bvp.problem import Target
from ttheta.continuation import edge
from ttheta.continuation.branch import is_physical, other_branch
from ttheta.continuation.engine import Engine
from ttheta.continuation.ladder import climb
from ttheta.continuation.resolution import Planner
from ttheta.continuation.stepping import Stepper
from ttheta.errors import ConvergenceError
from ttheta.lattice.solution import Solution
from ttheta.lattice.spec import Lattice

#: Steps are measured in the logarithm of E, N and T, and in these units for θ, F and the gauge.
_THETA_UNIT, _SUPPRESSION_UNIT, _GAUGE_UNIT = 3.0, 0.7, 3.0
_FIRST_STEP, _SMALLEST_STEP, _LARGEST_STEP = 0.08, 1e-4, 0.3

#: A straight path may cut a corner beyond the periodic instantons, but not by more than this.
_LOWEST_THETA = -0.3


class EdgeReached(ConvergenceError):
    """The walker stands at the edge of the classically allowed region."""

    def __init__(self, message: str = "the path ran into the classically allowed region") -> None:
        super().__init__(message)


class BeyondInstantons(Exception):
    """The path has left the region θ ≥ 0."""


@dataclass
class Walker:
    """With a `planner` it changes lattice as the solution needs. Copies walk independently."""

    engine: Engine
    solution: Solution
    zero_energy_exponent: float
    physical: bool
    planner: Planner | None = None
    report: Callable[[Solution], None] | None = None
    gauge: Gauge = field(default_factory=Gauge)
    previous: Solution | None = None
    step: float = _FIRST_STEP

    def walk(self, target: Target) -> Solution:
        """Arrive exactly on `target`. After a failure, `solution` is the last one reached."""
        if self.planner and self.previous:  # the last walk ended before it could adapt
            self._adapt(self.planner, {name: getattr(self.solution, name) for name in target})
        stepper = Stepper(self.step, _SMALLEST_STEP, _LARGEST_STEP)
        offset = self._offset(self.solution)
        while True:
            self._check_edge(target)
            here = self._position(self.solution, target)
            way = self._chart(target) - here
            share = stepper.propose(float(np.hypot(np.hypot(*way), offset / _GAUGE_UNIT)))
            stop = target if share == 1 else self._unchart(here + share * way, target)
            gauge = replace(self.gauge, offset=(1 - share) * offset)
            try:
                reached = self.engine.solve(self._predict(share * way, target), stop, gauge)
                self._check_continuity(reached)
                settled = self._settle(reached)
            except NewtonError as error:
                self.previous = None
                stepper.reject(error)
                continue
            stepper.accept(reached.newton_steps)
            self.step, self.previous, self.solution = stepper.size, self.solution, settled
            if self.report:
                self.report(settled)
            if settled is reached and share == 1:
                return reached
            if settled.theta < min(_LOWEST_THETA, self.previous.theta):
                raise BeyondInstantons
            if self.planner:
                self._adapt(self.planner, stop)
            offset = gauge.offset if self.solution is reached else self._offset(self.solution)

    def change_lattice(self, lattice: Lattice, target: Target) -> Solution:
        """The solution at `target`, where the walker stands, on another lattice."""
        start = self.solution

        def polish(guess: Solution) -> Solution:
            return _near(guess, self.engine.solve(guess, target, self.gauge))

        self.solution = climb(self.engine, start, lattice, polish)
        if self.solution is not start and self._strayed(self.solution):
            self.solution, self.planner = self._settle(self.solution), None
            self.walk(target)
        return self.solution

    def _adapt(self, planner: Planner, stop: Target) -> None:
        lattice = planner.adapt(self.engine.theory(self.solution.lattice), self.solution)
        if self.solution.lands:
            # Near the classical edge, a point in E and N may not exist on the new lattice.
            stop = {"particles": self.solution.particles, "period": self.solution.period}
        self.solution = climb(
            self.engine, self.solution, lattice, lambda guess: _near(guess, self._hold(guess, stop))
        )

    def _hold(self, guess: Solution, target: Target) -> Solution:
        """Solve without moving the guess along real time."""
        return self.engine.solve(guess, target, replace(self.gauge, offset=self._offset(guess)))

    def _offset(self, solution: Solution) -> float:
        return self.engine.gauge_offset(solution, self.gauge)

    @property
    def _units(self) -> dict[str, float]:
        return {"theta": _THETA_UNIT, "exponent": _SUPPRESSION_UNIT * self.zero_energy_exponent}

    def _chart(self, target: Target) -> Array:
        units = self._units
        return np.array(
            [v / units[name] if name in units else np.log(v) for name, v in target.items()]
        )

    def _position(self, solution: Solution, target: Target) -> Array:
        """Where a solution lies in the coordinates that `target` uses."""
        return self._chart({name: getattr(solution, name) for name in target})

    def _unchart(self, position: Array, target: Target) -> Target:
        units, pairs = self._units, zip(target, position, strict=True)
        return {name: x * units[name] if name in units else np.exp(x) for name, x in pairs}

    def _predict(self, step: Array, target: Target) -> Solution:
        """The secant through the last two solutions, if the path goes straight on.

        Otherwise the first Newton step is the tangent predictor, since T and θ are unknowns.
        """
        now, before = self.solution, self.previous
        if not before or (before.lattice, before.lands) != (now.lattice, now.lands):
            return now
        last = self._position(now, target) - self._position(before, target)
        overlap = step @ last
        if not 0.95 * np.hypot(*step) * np.hypot(*last) < overlap < 3 * (last @ last):
            return now
        guess = now.extrapolated(before, overlap / (last @ last))
        return guess if guess.period > now.period / 3 else now

    def _check_continuity(self, new: Solution) -> None:
        """Along one family of solutions, d(exponent) = −T dE − θ dN."""
        old = self.solution
        if not 0.4 < new.period / old.period < 2.5 or min(new.energy, new.particles) <= 0:
            raise NewtonError("the solution changed too much in one step")
        by_energy = (new.period + old.period) / 2 * (new.energy - old.energy)
        by_particles = (new.theta + old.theta) / 2 * (new.particles - old.particles)
        mismatch = abs(new.exponent - old.exponent + by_energy + by_particles)
        if mismatch > 0.1 * (abs(by_energy) + abs(by_particles)) + 2e-3 * self.zero_energy_exponent:
            raise NewtonError("Newton's method jumped to another family of solutions")

    def _strayed(self, solution: Solution) -> bool:
        if not self.physical:
            return solution.lands
        return not is_physical(self.engine.theory(solution.lattice), solution)

    def _settle(self, reached: Solution) -> Solution:
        """The solution on the branch that is wanted, at the same point."""
        if not self._strayed(reached):
            return reached
        theory = self.engine.theory(reached.lattice)
        # T and θ bend sharply at the bifurcation, so cross at the same E and N.
        crossed = self._hold(
            other_branch(theory, reached),
            {"energy": reached.energy, "particles": reached.particles},
        )
        self._check_continuity(crossed)
        return crossed

    def _check_edge(self, target: Target) -> None:
        here, suppression = self.solution, self.solution.exponent / self.zero_energy_exponent
        near = here.lands and suppression < edge.EDGE_SUPPRESSION
        # A goal that may lie just inside is worth a closer look, but not without end.
        margin = 1.3 if suppression > 1e-8 else 0.5
        if near and edge.applies(target) and edge.is_beyond(here.observed, target, margin):
            raise EdgeReached


def _near(guess: Solution, solution: Solution) -> Solution:
    if not 0.6 < solution.period / guess.period < 1.6:
        raise NewtonError("the solution changed too much from one lattice to the next")
    return solution
