"""The line θ = 0 of periodic instantons, followed down from the sphaleron."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ttheta.bvp.checks import require_particles
from ttheta.bvp.newton import NewtonError
from ttheta.bvp.problem import Target, beside_theta
from ttheta.continuation.engine import Engine
from ttheta.continuation.ladder import climb
from ttheta.continuation.resolution import Planner
from ttheta.continuation.stepping import Stepper
from ttheta.errors import ConvergenceError
from ttheta.lattice.solution import Solution
from ttheta.lattice.spec import Lattice

#: The line's coordinate is the depth artanh √(1 − E/E_sph): the amplitude near the sphaleron, and
#: −½ ln E far below it.
_FIRST_DEPTH, _SMALLEST_DEPTH = 0.15, 0.004
_FIRST_STEP, _SMALLEST_STEP, _LARGEST_STEP = 0.15, 1e-3, 0.3


class Station(NamedTuple):
    """A place on the line, from which a walk can go on."""

    solution: Solution
    depth: float


class AboveSphaleron(Exception):
    """The line ends at the sphaleron before it takes the value asked for."""


class Instantons:
    """Starts next to the sphaleron, or at `start`.

    `answer` is False if it only leads to the start of a path.
    """

    def __init__(
        self,
        engine: Engine,
        planner: Planner,
        answer: bool,
        report: Callable[[Solution], None],
        start: Station | None = None,
    ) -> None:
        self._engine, self._planner, self.answer, self._report = engine, planner, answer, report
        self.solution, self._depth = start or self._leave_sphaleron()

    @property
    def station(self) -> Station:
        return Station(self.solution, self._depth)

    def _leave_sphaleron(self) -> Station:
        """The first instanton, from the sphaleron plus an oscillation along its negative mode."""
        lattice = replace(self._planner.first(), lift=0.0)
        theory, depth = self._engine.theory(lattice), _FIRST_DEPTH
        sphaleron, rate = theory.sphaleron, theory.growth_rate
        wave = np.outer(np.cos(np.pi * lattice.contour().y), sphaleron.negative_mode)
        while True:
            amplitude = math.tanh(depth) * math.sqrt(sphaleron.energy / (2 * np.pi)) / rate
            guess = Solution(lattice, sphaleron.field + amplitude * wave, 2 * np.pi / rate, 0.0)
            try:
                return Station(self._step(guess, depth), depth)
            except NewtonError:
                if (depth := depth / 3) < _SMALLEST_DEPTH:
                    raise

    def reach(self, name: str, value: float, close: float, adapt: bool = True) -> Solution:
        """Walk to within `close` of a value of energy, particles, period or exponent."""
        if value <= 0:
            raise AboveSphaleron
        stepper = Stepper(_FIRST_STEP, _SMALLEST_STEP, _LARGEST_STEP)
        slope, before = 0.0, None
        while abs(miss := math.log(value / self._measure(name))) > close:
            depth, now = self._depth, self.solution
            if slope:
                wanted = miss / slope
            else:
                # E, N and as a rule T fall with depth. A short step measures how fast.
                wanted = math.copysign(min(abs(miss), 0.1), miss if name == "exponent" else -miss)
            if wanted < 0 and depth < 1.01 * _SMALLEST_DEPTH:
                raise AboveSphaleron
            wanted = max(wanted, max(depth / 3, _SMALLEST_DEPTH) - depth)
            step = wanted * stepper.propose(abs(wanted))
            try:
                reached = self._step(_extrapolate(before, now, depth, step), depth + step)
            except NewtonError as error:
                before = None
                stepper.reject(error)
                continue
            stepper.accept(reached.newton_steps)
            if reached.newton_steps == 0:
                break  # the step is below what the solver's tolerance can tell
            before = Station(now, depth)
            slope = (miss - math.log(value / self._measure(name))) / step
            # Close to the top, the lingering field spoils E and N at A before the line ends.
            if name != "period" and depth < _FIRST_DEPTH and (slope > 0) != (name == "exponent"):
                raise AboveSphaleron
            if adapt:
                lattice = self._planner.adapt(self._engine.theory(reached.lattice), reached)
                self._climb(lattice)
        return self.solution

    def change_lattice(self, lattice: Lattice, target: Target) -> Solution:
        """The instanton exactly on `target`, near which this one stands, on another lattice."""
        self._climb(lattice)
        name = beside_theta(target)
        return self.reach(name, target[name], 1e-11, adapt=False)

    def _climb(self, lattice: Lattice) -> Solution:
        depth, lattice = self._depth, replace(lattice, lift=0.0)
        # The fraction of the barrier's height changes less between lattices than E does.
        return climb(self._engine, self.solution, lattice, lambda guess: self._step(guess, depth))

    def _measure(self, name: str) -> float:
        if not (value := float(getattr(self.solution, name))) > 0:
            if name == "exponent" and value <= 0 and self._depth <= _FIRST_DEPTH:
                raise AboveSphaleron
            raise ConvergenceError("the periodic instanton does not disperse on this lattice")
        return value

    def _step(self, guess: Solution, depth: float) -> Solution:
        energy = self._engine.theory(guess.lattice).sphaleron.energy / math.cosh(depth) ** 2
        solution = self._engine.solve_euclidean(guess, energy, self.answer)
        swing = (solution.phi[-1, 0] - solution.phi[solution.contour.b, 0]).real
        if not (0.7 < solution.period / guess.period < 1.4 and swing > 0):
            raise NewtonError("Newton's method left the line of periodic instantons")
        self.solution, self._depth = solution, depth
        self._report(solution)
        # Near the top any field lingers for a while, but one that forms an oscillon stays.
        if depth > 2 * _FIRST_DEPTH or self._planner.barrier.particles is None:
            require_particles(self._engine.theory(solution.lattice), solution)
        return solution


def _extrapolate(before: Station | None, now: Solution, depth: float, step: float) -> Solution:
    if not before or before.solution.lattice != now.lattice:
        return now
    ratio = step / (depth - before.depth)
    return now.extrapolated(before.solution, ratio) if abs(ratio) < 3 else now
