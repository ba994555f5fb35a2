"""The line θ = 0 of periodic instantons, followed down from the sphaleron by its depth."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from ttheta.continuation import Refused, Trail, follow, seek
from ttheta.engines.base import Role
from ttheta.equations.system import Goal
from ttheta.errors import ConvergenceError
from ttheta.lattice.spec import Lattice
from ttheta.search.ladder import Ladder
from ttheta.search.lattice_solver import LatticeSolver
from ttheta.search.planner import Planner
from ttheta.search.tuning import INSTANTON_JUMP, INSTANTON_PACE, SECANT_REACH, SMALLEST_DEPTH
from ttheta.solutions.instanton import swinging_sphaleron
from ttheta.solutions.solution import Solution


class Station(NamedTuple):
    """An instanton at the depth artanh √(1 − E/E_sph), with the E_sph of its own lattice.

    That share of the barrier changes far less between lattices than E does.
    """

    solution: Solution
    depth: float


class AboveSphaleron(ConvergenceError):
    """The line ends at the sphaleron before it takes the value asked for."""

    def __init__(self, message: str = "that is above the periodic instantons") -> None:
        super().__init__(message)


def depth_of(share: float) -> float:
    """The depth at which E is this share of E_sph."""
    if share > 1 / math.cosh(SMALLEST_DEPTH) ** 2:
        raise AboveSphaleron
    return math.atanh(math.sqrt(1 - share))


@dataclass(frozen=True)
class InstantonLine:
    """With a `planner` it changes lattice as the instanton needs."""

    solver: LatticeSolver
    planner: Planner | None
    role: Role
    report: Callable[[Solution], None]

    def top(self, lattice: Lattice) -> Trail[Station]:
        """The sphaleron itself."""
        return Trail(Station(swinging_sphaleron(self.solver.theory(lattice), lattice, 0.0), 0.0))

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
            return self.solve(guess, station.depth)

        ladder = Ladder(self.solver, replace(lattice, lift=0.0), polish)
        return Station(ladder.climb(station.solution), station.depth)

    def solve(self, guess: Solution, depth: float) -> Solution:
        sphaleron = self.solver.theory(guess.lattice).sphaleron
        goal = Goal({"energy": sphaleron.energy / math.cosh(depth) ** 2})
        solution = self.solver.solve(guess, goal, self.role)
        swing = (solution.field[-1] - solution.field[0]) @ sphaleron.negative_mode
        if not (1 / INSTANTON_JUMP < solution.period / guess.period < INSTANTON_JUMP and swing > 0):
            raise Refused("Newton's method left the line of periodic instantons")
        self.report(solution)
        return solution


@dataclass(frozen=True)
class _Descent:
    line: InstantonLine
    goal: float

    def distance(self, here: Station) -> float:
        return abs(self.goal - here.depth)

    def step(self, trail: Trail[Station], share: float) -> tuple[Station, int]:
        line, start = self.line, trail.here.depth
        depth = self.goal if share == 1 else start + share * (self.goal - start)
        reached = Station(line.solve(self._predict(trail, depth), depth), depth)
        effort = reached.solution.newton_steps
        if line.planner:
            theory = line.solver.theory(reached.solution.lattice)
            reached = line.on_lattice(reached, line.planner.adapt(theory, reached.solution))
        return reached, effort

    def _predict(self, trail: Trail[Station], depth: float) -> Solution:
        (now, start), before = trail.here, trail.before
        theory = self.line.solver.theory(now.lattice)
        if not start:
            return swinging_sphaleron(theory, now.lattice, math.tanh(depth) ** 2)
        if not before or abs(ratio := (depth - start) / (start - before.depth)) > SECANT_REACH:
            return now
        earlier = before.solution
        if earlier.lattice != now.lattice:
            earlier = earlier.kind.carried(earlier, now.lattice, theory)
        return now.extrapolated(earlier, ratio)
