"""The answer at θ > 0: an ordinary solution, one at or beyond the classical edge, or the floor."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ttheta.answers.answer import Answer, examined
from ttheta.continuation import Trail, first_of
from ttheta.continuum.extrapolation import Continuum, Estimate
from ttheta.continuum.sample import Sample
from ttheta.continuum.tail import Tail, tail
from ttheta.equations.system import Goal, Target
from ttheta.errors import ConvergenceError, InputError
from ttheta.lattice.spec import Lattice
from ttheta.request import Settings
from ttheta.runtime.progress import step
from ttheta.search import edge
from ttheta.search.lattice_solver import LatticeSolver
from ttheta.search.planner import Planner
from ttheta.search.route import Departures, Route
from ttheta.search.tuning import EDGE_SUPPRESSION, PAST_SPHALERON
from ttheta.search.walk import BeyondInstantons, Stop
from ttheta.solutions.checks import measure, require_particles
from ttheta.solutions.collision import Collision, kind_of
from ttheta.solutions.solution import Observed, Solution
from ttheta.theories.base import Barrier

#: Below this F, the edge moves too much from lattice to lattice to extrapolate at fixed E and N.
_NEAR_EDGE = 3e-3
#: It is done at a given T instead, which moves towards the point by at most this factor, so often.
_ANCHOR_STEP, _MOST_ANCHORS = 3.0, 8
#: How far below zero θ may come out for a point that was read off the line θ = 0.
_THETA_SLACK = 0.01
#: How far below zero F may come out through the short contour of a fixed lattice.
_NEGATIVE_SLACK = 0.02


class CollisionFinder:
    def __init__(
        self,
        solver: LatticeSolver,
        barrier: Barrier,
        settings: Settings,
        report: Callable[[Solution], None],
        coarsest: Callable[[Lattice], Lattice],
        start: Solution | None,
        departures: Departures,
    ) -> None:
        self._solver, self._barrier, self._settings = solver, barrier, settings
        self._coarsest = coarsest
        self._physical, self._unit = settings.branch == "physical", barrier.zero_energy_exponent
        # A flared lattice suits only the end of a path.
        goal = settings.lattice if settings.lattice and not settings.lattice.grading.flare else None
        planner = Planner(barrier.sphaleron, goal, solver.heaviest)
        self._route = Route(solver, planner, self._unit, self._physical, report, departures)
        self._last = Trail(Stop(start)) if start and isinstance(start.kind, Collision) else None
        self._anchor: tuple[Solution, Estimate] | None = None
        self._thresholds: dict[tuple[tuple[str, float], ...], Estimate] = {}

    def approach(self, target: Target) -> Solution | None:
        """None if the target is plainly classical."""
        if not self._solver.engine.suits(self._solver.choice, symmetric=False):
            raise InputError("minres solves only the symmetric problem at theta = 0")
        if self._is_classical(target.get("energy", 0), target.get("particles", 0)):
            return None
        if self._on_edge(target):
            if not {"energy", "particles"} & set(target):
                raise InputError(
                    "on the physical branch, F = 0 only where T = theta = 0; give the energy or "
                    "the particles with it, or use --branch paper"
                )
            target = {**target, "exponent": EDGE_SUPPRESSION * self._unit}
        # After a failure, the next request starts afresh.
        last, self._last = self._last, None
        trail = self._route.go(target, last)
        reached = trail.here.solution
        if self._is_classical(reached.energy, reached.particles / PAST_SPHALERON):
            raise ConvergenceError("the solution there is not the one that dominates")
        self._last = trail
        return reached

    def find(self, target: Target) -> Answer:
        estimate = self._estimate(target)
        values, solution = estimate.values, estimate.solution
        on_floor = values.period == 0 and solution
        if values.theta < -_THETA_SLACK:
            raise BeyondInstantons
        if self._physical and values.exponent < 0:
            # Within its error of the edge, or past this lattice's own.
            if values.exponent < -_NEGATIVE_SLACK * self._unit:
                raise ConvergenceError("the exponent came out negative on the physical branch")
            edge_point = self._classical(values.energy, values.particles, estimate.error)
            return Answer(edge_point, "classical")
        if not solution:
            return Answer(estimate, "classical")
        require_particles(theory := self._solver.theory(solution.lattice), solution)
        values = replace(values, theta=max(values.theta, 0.0))
        if not on_floor:
            return examined(theory, replace(estimate, values=values))
        answer = examined(theory, replace(estimate, values=replace(values, **target)))
        return replace(answer, branch="floor", threshold=values.energy)

    def refine(self, solution: Solution, target: Target) -> Estimate:
        """From a solution at the target to the fixed lattice, or to the continuum."""
        if lattice := self._settings.lattice:
            lattice = solution.kind.deformed(lattice, solution, fixed=True)
            solution = self._route.walk(target).on_lattice(solution, lattice)
            return Estimate(replace(solution.observed, **target), solution)
        theory, planner = self._solver.theory(solution.lattice), self._route.planner
        bases = {"its own lattice": planner.choose(theory, solution)}
        if bases["its own lattice"].grading.flare:
            # Next to the bifurcation, a finer lattice may put the point on the landing branch.
            bases["the full lattice"] = replace(planner, shrinks=False).choose(theory, solution)
        sample, tolerance = partial(self._sample, target), self._settings.tolerance * self._unit
        estimate = Continuum(sample, self._solver.fits, tolerance).estimate
        ways = {name: partial(estimate, solution, self._coarsest(x)) for name, x in bases.items()}
        return first_of(ways, step)

    def _estimate(self, target: Target) -> Estimate:
        if (solution := self.approach(target)) is None:
            return self._classical(**target)
        if not kind_of(solution).reaches_edge:
            return self.refine(solution, target)
        if self._on_edge(target):
            return self._edge_point(solution, target)
        if target.get("period") == 0:
            return self._threshold(solution, target)
        near_edge = solution.exponent < _NEAR_EDGE * self._unit and edge.applies(target)
        if solution.period > 0 and near_edge:
            return self._near_edge(solution, target)
        if solution.period > 0 and (found := self.refine(solution, target)).values.period > 0:
            return found
        return self._past_threshold(solution, target)

    def _past_threshold(self, solution: Solution, target: Target) -> Estimate:
        """∂exponent/∂E = −T, so the exponent is least at T = 0. A spectator takes the rest."""
        if "energy" not in target:
            raise InputError("that point would need T < 0: it lies below the floor of the exponent")
        other = {name: value for name, value in target.items() if name != "energy"}
        threshold = self._threshold(solution, other | {"period": 0.0})
        if target["energy"] >= threshold.values.energy:
            return threshold if threshold.solution else self._classical(**target)
        # Only the coarse lattice's threshold lies below the target.
        walk = replace(self._route.walk(target), stops_on_floor=False)
        return self.refine(walk.run(Trail(Stop(solution))).here.solution, target)

    def _threshold(self, solution: Solution, target: Target) -> Estimate:
        """The point at T = 0. Where θ vanishes too, it is the classical edge."""
        if (key := tuple(target.items())) not in self._thresholds:
            end = self._route.walk(target).run(Trail(Stop(solution))).here
            if end.arrival:
                found = self.refine(end.solution, target)
            else:
                particles = target.get("particles", end.solution.particles)
                found = self._estimate({"exponent": 0.0, "particles": particles})
            self._thresholds = {key: found}
        return self._thresholds[key]

    def _sample(self, target: Target, solution: Solution, lattice: Lattice) -> Sample:
        solution = self._route.walk(target).on_lattice(solution, lattice)
        self._route.report(solution)
        theory = self._solver.theory(lattice)
        require_particles(theory, solution)
        if not math.isfinite((before := tail(theory.action, solution)).exponent):
            raise ConvergenceError("the incoming wave does not disperse")

        def neighbour(nearby: Target) -> tuple[Solution, Tail]:
            # The tail oscillates with the phase of the wave at A, so that phase is held.
            chi, p = solution.state(theory.action, 0)
            found = self._solver.solve(solution, Goal(nearby, anchor=(chi.real, p.real)))
            return found, tail(theory.action, found)

        return Sample(solution, target, before, measure(theory, solution), neighbour)

    def _is_classical(self, energy: float, particles: float) -> bool:
        return self._physical and self._barrier.is_exceeded(energy, particles)

    def _on_edge(self, target: Target) -> bool:
        return self._physical and target.get("exponent") == 0

    def _classical(self, energy: float, particles: float, error: float = 0.0) -> Estimate:
        values = Observed(energy, particles, period=0.0, theta=0.0, exponent=0.0)
        return Estimate(values, None, None if self._settings.lattice else {"edge": error})

    def _edge_point(self, solution: Solution, target: Target) -> Estimate:
        """F = 0 at a given E or N."""
        given, free = ("energy", "particles") if "energy" in target else ("particles", "energy")
        near = self.refine(solution, solution.at(given, "period"))
        at = edge.edge(near.values, free)
        return self._classical(at.energy, at.particles, near.error)

    def _near_edge(self, solution: Solution, target: Target) -> Estimate:
        """Refine at fixed N and T, which are regular at the fold, and go on from there."""
        regular = solution.at("particles", "period")
        if not self._anchor or self._anchor[0] is not solution:
            self._anchor = solution, self.refine(solution, regular)
        near = self._anchor[1]
        if self._settings.lattice:
            assert near.solution
            walk = replace(self._route.walk(target), planner=None)
            end = walk.run(Trail(Stop(near.solution))).here
            found = Estimate(replace(end.solution.observed, **target), end.solution)
            return found if end.arrival else self._classical(**target)
        for attempt in range(_MOST_ANCHORS):
            values = edge.at(near.values, target)
            # The power 2 of an ordinary minimum shows how much rests on the law of the fold.
            doubt = abs(edge.at(near.values, target, 2.0).exponent - values.exponent)
            if edge.is_far_inside(near.values, target):
                period = near.values.period * _ANCHOR_STEP
                period = min(period, values.period) if near.values.exponent > 0 else period
            elif doubt < 0.1 * self._settings.tolerance * self._unit or attempt >= 3:
                break
            else:
                period = max(values.period, near.values.period / _ANCHOR_STEP)
            regular = {"particles": target["particles"], "period": period}
            solution = self._route.walk(regular).run(Trail(Stop(solution))).here.solution
            near = self.refine(solution, regular)
        else:
            raise ConvergenceError("the distance to the classical edge does not settle")
        if values.exponent == 0:
            unsure = replace(near.values, exponent=near.values.exponent + near.error)
            return self._classical(**target, error=edge.at(unsure, target, 2.0).exponent)
        growth = max(1.0, values.period / near.values.period)
        errors = {name: growth * error for name, error in (near.errors or {}).items()}
        return replace(near, values=values, errors={**errors, "edge": doubt})
