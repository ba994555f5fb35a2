"""The line θ = 0 of periodic instantons, followed down from the sphaleron by its depth."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from ttheta.continuation import StepFailed, Trail, follow, seek
from ttheta.engines.base import Role
from ttheta.equations.system import Goal
from ttheta.equations.theory import LatticeTheory
from ttheta.errors import ConvergenceError
from ttheta.lattice.spec import Lattice
from ttheta.search.ladder import Ladder
from ttheta.search.lattice_solver import LatticeSolver
from ttheta.search.tuning import (
    HOLD_PERIOD,
    INSTANTON_JUMP,
    INSTANTON_PACE,
    MOST_AIMS,
    ROUGHLY,
    SECANT_REACH,
    SMALLEST_DEPTH,
    SPIKE_POWER,
    SPIKE_SLACK,
)
from ttheta.solutions.instanton import extrapolated_wall, measured_at_b, oscillating_sphaleron
from ttheta.solutions.solution import Solution


class Station(NamedTuple):
    """An instanton at the depth artanh √(1 − E/E_sph), with the E_sph of its own lattice.

    That share of the barrier changes far less between lattices than E does. The other two
    numbers are estimates, which aim the next solve.
    """

    solution: Solution
    depth: float
    slope: float = 0.0  # dT/d depth
    skew: float = 0.0  # the lattice's ∂S/∂T − E, over `_skew_unit`


class Lattices(Protocol):
    def adapt(self, theory: LatticeTheory, solution: Solution) -> Lattice: ...


class AboveSphaleron(ConvergenceError):
    """The line ends at the sphaleron before it takes the value asked for."""

    def __init__(self, message: str = "that is above the periodic instantons") -> None:
        super().__init__(message)


def depth_of(share: float) -> float:
    """The depth at which E is this share of E_sph."""
    if share > 1 / math.cosh(SMALLEST_DEPTH) ** 2:
        raise AboveSphaleron
    return math.acosh(share**-0.5)


@dataclass(frozen=True)
class InstantonLine:
    """With a `planner` it changes lattice as the instanton needs.

    It meets each depth to the share `close`.
    """

    solver: LatticeSolver
    planner: Lattices | None
    role: Role
    report: Callable[[Solution], None]
    close: float = 0.01

    def top(self, lattice: Lattice) -> Trail[Station]:
        """The sphaleron itself."""
        return Trail(Station(oscillating_sphaleron(self.solver.theory(lattice), lattice, 0.0), 0.0))

    def descend(self, trail: Trail[Station], depth: float) -> Trail[Station]:
        """Go to a depth, up or down."""
        return follow(_Descent(self, depth), trail, INSTANTON_PACE)

    def reach(
        self,
        trail: Trail[Station],
        measure: Callable[[Solution], float],
        value: float,
        close: float,
    ) -> Trail[Station]:
        """Go to where a positive quantity is within the share `close` of a value."""

        def move(start: Trail[Station], depth: float) -> Trail[Station]:
            now = start.here.depth
            if depth < now <= SMALLEST_DEPTH:
                raise AboveSphaleron
            wise = min(max(depth, now / 3, SMALLEST_DEPTH), now + INSTANTON_PACE.largest)
            return self.descend(start, wise)

        def miss(at: Trail[Station]) -> float:
            return measure(at.here.solution) / value - 1

        if value <= 0:
            raise AboveSphaleron
        probe = min(abs(miss(trail)), INSTANTON_PACE.first)
        return seek(trail, lambda at: at.here.depth, move, miss, probe, close)

    def on_lattice(self, station: Station, lattice: Lattice) -> Station:
        def polish(guess: Solution) -> Solution:
            nonlocal station
            station = self.solve(station._replace(solution=guess))
            return station.solution

        start = station.solution
        Ladder(self.solver, replace(lattice, lift=0.0), polish).climb(start)
        finer = start.lattice.core_spacing / lattice.core_spacing
        taller = abs(station.solution.phi[-1]).max() / abs(start.phi[-1]).max()
        if finer > 1 and taller > finer**SPIKE_POWER + SPIKE_SLACK:
            raise StepFailed("the bubble is a spike, which shrinks with the lattice")
        return station

    def solve(self, guess: Station) -> Station:
        """Only ∂S/∂T or T can be held in a symmetric problem, so aim with one of them for E at B.

        The first differs from E by a term in dt² that stays as E → 0, where T takes over.
        """
        (solution, depth, slope, skew), effort = guess, None
        theory = self.solver.theory(solution.lattice)
        top, period, reached = theory.sphaleron.energy, solution.period, 0.0
        energy = top / math.cosh(depth) ** 2
        holds = depth > 1 and abs(skew * _skew_unit(guess) * slope) > HOLD_PERIOD * energy * period
        for _ in range(MOST_AIMS):
            unit = _skew_unit(Station(solution, depth))
            target = {"period": period} if holds else {"energy": energy + skew * unit}
            found = self._on_line(solution, Goal(target))
            effort = found.newton_steps if effort is None else effort
            last, solution = solution, measured_at_b(theory, found)
            if not 0 < solution.energy < top:
                raise StepFailed("Newton's method left the line of periodic instantons")
            skew = (found.energy - solution.energy) / _skew_unit(Station(solution, depth))
            earlier, reached = reached, math.acosh(math.sqrt(top / solution.energy))
            unresolved = earlier and not found.newton_steps and abs(reached - depth) < ROUGHLY
            if abs(reached - depth) <= self.close * depth or unresolved:
                self.report(solution)
                return Station(replace(solution, newton_steps=effort), depth, slope, skew)
            if holds and earlier:
                slope = (solution.period - last.period) / (reached - earlier)
            period = solution.period + slope * (depth - reached)
        raise StepFailed("the instanton's energy does not settle")

    def _on_line(self, guess: Solution, goal: Goal) -> Solution:
        solution = self.solver.solve(guess, goal, self.role)
        mode = self.solver.theory(guess.lattice).sphaleron.negative_mode
        swing = (solution.field[-1] - solution.field[0]) @ mode
        if not (1 / INSTANTON_JUMP < solution.period / guess.period < INSTANTON_JUMP and swing > 0):
            raise StepFailed("Newton's method left the line of periodic instantons")
        return solution


def _skew_unit(station: Station) -> float:
    """dt², times the share of E_sph that the instanton lies below it."""
    solution = station.solution
    return (solution.period / solution.lattice.euclidean_steps * math.tanh(station.depth)) ** 2


@dataclass
class _Descent:
    line: InstantonLine
    goal: float
    #: Kept through refusals, since a wall that is not moved at all is a worse guess still.
    before: Station | None = None

    def distance(self, here: Station) -> float:
        return abs(self.goal - here.depth)

    def step(self, trail: Trail[Station], share: float) -> tuple[Station, int]:
        line, here, self.before = self.line, trail.here, trail.before or self.before
        depth = self.goal if share == 1 else here.depth + share * (self.goal - here.depth)
        reached = line.solve(here._replace(solution=self._predict(here, depth), depth=depth))
        effort = reached.solution.newton_steps
        if abs(depth - here.depth) > INSTANTON_PACE.smallest:
            rise = reached.solution.period - here.solution.period
            reached = reached._replace(slope=rise / (depth - here.depth))
        if line.planner:
            theory = line.solver.theory(reached.solution.lattice)
            reached = line.on_lattice(reached, line.planner.adapt(theory, reached.solution))
        return reached, effort

    def _predict(self, here: Station, depth: float) -> Solution:
        (now, start, slope, _), before = here, self.before
        theory = self.line.solver.theory(now.lattice)
        if not start:
            slight = oscillating_sphaleron(theory, now.lattice, (math.tanh(depth) / 10) ** 2)
            return extrapolated_wall(theory, slight, now, 9.0)
        if not before or abs(ratio := (depth - start) / (start - before.depth)) > SECANT_REACH:
            return replace(now, period=now.period + slope * (depth - start))
        earlier = before.solution
        if earlier.lattice != now.lattice:
            earlier = earlier.kind.interpolated(earlier, now.lattice, theory)
        return extrapolated_wall(theory, now, earlier, ratio)
