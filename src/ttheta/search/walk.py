"""A straight line through any two coordinates, changing branch and lattice as needed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ttheta.arrays import Array
from ttheta.continuation import StepFailed, Trail, follow
from ttheta.engines.base import Role
from ttheta.equations.system import Goal, Target
from ttheta.errors import ConvergenceError
from ttheta.lattice.spec import Lattice
from ttheta.runtime.parallel import on_root
from ttheta.search import edge, tuning
from ttheta.search.ladder import Ladder
from ttheta.search.lattice_solver import LatticeSolver
from ttheta.search.obstacles import obstacle
from ttheta.search.planner import Planner
from ttheta.solutions.collision import kind_of
from ttheta.solutions.landing import across_bifurcation
from ttheta.solutions.solution import Solution


class BeyondInstantons(ConvergenceError):
    """The path has left the region θ ≥ 0."""

    def __init__(self, message: str = "the path ran beyond the periodic instantons") -> None:
        super().__init__(message)


class Receding(ConvergenceError):
    """The target gives no energy, and none within reach meets it."""


class Stop(NamedTuple):
    """A solution, and the offset of its gauge. `arrival` is the target that it meets, if any."""

    solution: Solution
    offset: float = 0.0
    arrival: Target | None = None
    crossings: int = 0  # of the bifurcation, on this walk


@dataclass(frozen=True)
class Walk:
    """The path to `target`. With a `planner` it changes lattice as the solution needs."""

    solver: LatticeSolver
    target: Target
    zero_energy_exponent: float
    physical: bool
    planner: Planner | None
    report: Callable[[Solution], None]
    stops_on_floor: bool = True
    highest_energy: float = math.inf

    def run(self, trail: Trail[Stop]) -> Trail[Stop]:
        """Ends exactly on the target or, if that lies beyond them, at the edge or on the floor."""
        start = self._stop(self._adapted(trail.here.solution))
        return follow(self, replace(trail, here=start), tuning.WALK_PACE)

    def on_lattice(self, solution: Solution, lattice: Lattice) -> Solution:
        """The solution at the target, where `solution` lies, on another lattice."""
        # Each lattice has its own group velocity. At high energy, to meet the landing gauge anew
        # would move the packet by several of its wavelengths, and the continuum needs no gauge.
        stays = kind_of(solution).reaches_edge and self.planner and not self.planner.goal

        def polish(guess: Solution) -> Solution:
            if stays:
                return self._hold(guess, self.target)
            return self.solver.solve(guess, Goal(self.target))

        moved = Ladder(self.solver, lattice, polish).climb(solution)
        if moved is solution or (settled := self._settled(moved)) is moved:
            return moved
        rest = replace(self, planner=None, stops_on_floor=False)
        if not (end := rest.run(Trail(Stop(settled))).here).arrival:
            raise ConvergenceError("the path ran into the classically allowed region")
        return end.solution

    def distance(self, here: Stop) -> float:
        solution, scale = here.solution, self.zero_energy_exponent
        at_edge = kind_of(solution).reaches_edge and edge.blocks(
            solution.observed, self.target, scale
        )
        on_floor = solution.period <= 0 and self.target.get("energy", 0) > solution.energy
        if here.arrival or at_edge or (on_floor and self.stops_on_floor):
            return 0.0
        # Even a start that lies on the target is solved once.
        gauge = here.offset / tuning.GAUGE_UNIT
        return float(np.linalg.norm([*self._way(solution), gauge, 1e-12]))

    def step(self, trail: Trail[Stop], share: float) -> tuple[Stop, int]:
        here, role = trail.here.solution, Role.ANSWER
        if here.theta == 0 and self.solver.engine.is_tuned(self.solver.choice):
            # The rows at A are singular there, which not every solver survives.
            role, share = Role.AUXILIARY, min(share, 0.9)
        way = share * self._way(here)
        stop = self.target if share == 1 else self._unchart(self._position(here) + way)
        goal = Goal(stop, (1 - share) * trail.here.offset)
        reached = self.solver.solve(self._predict(trail, way), goal, role)
        self._check_continuity(here, reached)
        if self.planner and reached.lattice.grading.flare and not self._belongs(reached):
            # A landing needs the sphaleron's size, so take this step again on the full lattice.
            full = replace(self, planner=replace(self.planner, shrinks=False))
            again = self._stop(full._adapted(here))
            return again._replace(crossings=trail.here.crossings), reached.newton_steps
        crossings = trail.here.crossings
        if (settled := self._settled(reached)) is not reached:
            self._check_continuity(here, settled)
            if (crossings := crossings + 1) > tuning.MOST_CROSSINGS:
                raise ConvergenceError("the path keeps crossing the bifurcation, back and forth")
        self.report(settled)
        if settled is reached and share == 1:
            return Stop(reached, 0.0, self.target), reached.newton_steps
        if settled.theta < min(tuning.LOWEST_THETA, here.theta):
            raise BeyondInstantons
        self._check_reach(here, settled, share)
        if ahead := obstacle(self.solver.theory(settled.lattice), settled):
            if ahead.imminent:
                raise ConvergenceError("the path can go no further")
            self.solver.note_obstacle(settled)
        adapted = self._adapted(settled)
        following = Stop(reached, goal.offset) if adapted is reached else self._stop(adapted)
        return following._replace(crossings=crossings), reached.newton_steps

    def _stop(self, solution: Solution) -> Stop:
        """From one rank, so that all of them steer by the same bits."""
        theory, offset = self.solver.theory(solution.lattice), kind_of(solution).gauge_offset
        return Stop(
            solution, on_root(self.solver.comm, lambda: offset(theory, solution, self.target))
        )

    def _hold(self, guess: Solution, target: Target) -> Solution:
        """Solve without moving the guess along real time."""
        held = partial(
            kind_of(guess).goal_in_place, self.solver.theory(guess.lattice), guess, target
        )
        return self.solver.solve(guess, on_root(self.solver.comm, held))

    def _adapted(self, solution: Solution) -> Solution:
        if not self.planner or solution.theta == 0:
            return solution
        lattice = self.planner.adapt(self.solver.theory(solution.lattice), solution)
        place = kind_of(solution).regular_coordinates(solution, self.target)
        return Ladder(self.solver, lattice, lambda guess: self._hold(guess, place)).climb(solution)

    def _settled(self, reached: Solution) -> Solution:
        """The solution on the branch that is wanted, at the same point."""
        if self._belongs(reached):
            return reached
        if reached.lattice.grading.flare:
            raise StepFailed("a flared lattice cannot hold a landing on the sphaleron")
        # T and θ bend sharply at the bifurcation, so cross at the same E and N.
        guess = across_bifurcation(self.solver.theory(reached.lattice), reached)
        return self._hold(guess, reached.at("energy", "particles"))

    def _belongs(self, solution: Solution) -> bool:
        theory = self.solver.theory(solution.lattice)
        return kind_of(solution).is_on_branch(theory, solution, self.physical)

    def _scale(self, name: str) -> tuple[float, Callable[[float], float], Callable[[float], float]]:
        """A coordinate's unit, the function of it in which steps are even, and its inverse."""
        return {
            "theta": (tuning.THETA_UNIT, float, float),
            "exponent": (tuning.SUPPRESSION_UNIT * self.zero_energy_exponent, float, float),
            "period": (tuning.PERIOD_UNIT, math.asinh, math.sinh),
        }.get(name, (1.0, math.log, math.exp))

    def _chart(self, place: Target) -> Array:
        scaled = zip(place.values(), map(self._scale, place), strict=True)
        return np.array([even(x / unit) for x, (unit, even, _) in scaled])

    def _unchart(self, position: Array) -> Target:
        scaled = zip(self.target, position, map(self._scale, self.target), strict=True)
        return {name: unit * inverse(x) for name, x, (unit, _, inverse) in scaled}

    def _position(self, solution: Solution) -> Array:
        return self._chart(solution.at(*self.target))

    def _way(self, solution: Solution) -> Array:
        return self._chart(self.target) - self._position(solution)

    def _predict(self, trail: Trail[Stop], way: Array) -> Solution:
        """The secant through the last two solutions, if the path goes straight on.

        Otherwise the first Newton step is the tangent predictor, since T and θ are unknowns.
        """
        now, before = trail.here.solution, trail.before.solution if trail.before else None
        if not before or (before.lattice, before.kind) != (now.lattice, now.kind):
            return now
        last = self._position(now) - self._position(before)
        least, most = tuning.STRAIGHT * np.hypot(*way) * np.hypot(*last), tuning.SECANT_REACH
        if not least < way @ last < most * (last @ last):
            return now
        action = self.solver.theory(now.lattice).action
        guess = now.extrapolated(action, before, way @ last / (last @ last))
        return guess if guess.period_ratio(now) < tuning.SECANT_REACH else now

    def _check_reach(self, old: Solution, new: Solution, share: float) -> None:
        """F, T and θ level off at high energy, so the goal is at least as far as a step implies."""
        if new.energy > tuning.LEVELLING * self.highest_energy:
            rise = math.log(new.energy / old.energy) / share
            if rise > math.log(self.highest_energy / old.energy):
                raise Receding

    def _check_continuity(self, old: Solution, new: Solution) -> None:
        """Along one family of solutions, d(exponent) = −T dE − θ dN."""
        past_fold = new.period < 0 and new.theta < 0 < old.theta
        if (
            past_fold
            or new.period_ratio(old) > tuning.WALK_JUMP
            or min(new.energy, new.particles) <= 0
        ):
            raise StepFailed("the solution changed too much in one step")
        by_energy = (new.period + old.period) / 2 * (new.energy - old.energy)
        by_particles = (new.theta + old.theta) / 2 * (new.particles - old.particles)
        slack = tuning.SLOPE_SLACK * (abs(by_energy) + abs(by_particles))
        slack += tuning.SUPPRESSION_SLACK * self.zero_energy_exponent
        if abs(new.exponent - old.exponent + by_energy + by_particles) > slack:
            raise StepFailed("Newton's method jumped to another family of solutions")
