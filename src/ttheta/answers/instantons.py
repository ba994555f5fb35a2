"""The answer at θ = 0. The leg BC gives everything but N, which is counted in real time."""

import math
from collections.abc import Callable
from dataclasses import replace
from operator import attrgetter

from ttheta.answers.answer import Answer, examined
from ttheta.continuation import Trail
from ttheta.continuum.extrapolation import Continuum, Estimate, Sample
from ttheta.engines.base import Role
from ttheta.equations.system import Goal, Target
from ttheta.errors import ConvergenceError
from ttheta.lattice.spec import Lattice
from ttheta.request import Settings
from ttheta.runtime.parallel import on_root
from ttheta.search.instanton_line import InstantonLine, Station, depth_of
from ttheta.search.lattice_solver import LatticeSolver
from ttheta.search.planner import InstantonPlanner
from ttheta.search.tuning import INSTANTON_PACE
from ttheta.solutions import checks
from ttheta.solutions.instanton import continued
from ttheta.solutions.solution import Solution
from ttheta.sphaleron.barrier import Barrier
from ttheta.sphaleron.decay import Count, collapse_time, count_particles

#: Above this share of E_sph the field lingers too long for E to be measured at A.
_LINGERS = 0.995
#: How close a walk comes to its target, and how close the answer does.
_ROUGHLY, _EXACTLY = 1e-3, 1e-11


def beside_theta(target: Target) -> tuple[str, float]:
    """The coordinate that picks a point on a line of constant θ, and its value."""
    return next((name, value) for name, value in target.items() if name != "theta")


class InstantonFinder:
    def __init__(
        self,
        solver: LatticeSolver,
        barrier: Barrier,
        settings: Settings,
        report: Callable[[Solution], None],
    ) -> None:
        self._solver, self._barrier, self._settings = solver, barrier, settings
        self._planner = InstantonPlanner(barrier.sphaleron, settings.lattice, solver.heaviest)
        role = Role.ANSWER if solver.engine.suits(solver.choice, symmetric=True) else Role.AUXILIARY
        self._line = InstantonLine(solver, self._planner, role, report)
        self._still = replace(self._line, planner=None)
        self._last: Trail[Station] | None = None

    def approach(self, target: Target) -> Station:
        (name, value), lattice = beside_theta(target), self._settings.lattice
        # After a failure, the next request starts afresh.
        trail, self._last = self._last or self._line.top(self._planner.first()), None
        if name == "energy":
            top = self._solver.theory(lattice).sphaleron if lattice else self._barrier.sphaleron
            trail = self._line.descend(trail, depth_of(value / top.energy))
        else:
            trail = self._line.descend(trail, trail.here.depth or INSTANTON_PACE.first)
            trail = self._line.reach(trail, self._measure(name), value, _ROUGHLY)
        self._last = trail
        return trail.here

    def find(self, target: Target) -> Answer:
        station, lattice = self.approach(target), self._settings.lattice
        if lattice:
            return self._on_lattice(station, target, lattice)
        estimate = self.refine(station, target)
        assert estimate.solution and estimate.coarse
        try:
            fine, coarse = map(self._count, (estimate.solution, estimate.coarse))
        except ConvergenceError as reason:
            return self._without_particles(estimate, str(reason))
        gain = (estimate.coarse.lattice.spacing / estimate.solution.lattice.spacing) ** 2 - 1
        particles = target.get(
            "particles", fine.particles + (fine.particles - coarse.particles) / gain
        )
        answer = self._completed(
            replace(estimate, values=replace(estimate.values, particles=particles))
        )
        return replace(answer, warnings=())  # Those at A do not bear on anything that is reported.

    def refine(self, station: Station, target: Target, base: Lattice | None = None) -> Estimate:
        """The continuum limit. A given energy stays the same share of each lattice's E_sph."""

        def sample(solution: Solution, lattice: Lattice) -> Sample:
            top = self._solver.theory(solution.lattice).sphaleron.energy
            start = Station(solution, depth_of(solution.energy / top))
            moved = self._still.on_lattice(start, lattice)
            if "energy" in target:
                return Sample(moved.solution)
            return Sample(self._exactly(moved, target, self._measure(beside_theta(target)[0])))

        theory = self._solver.theory(station.solution.lattice)
        base = base or self._planner.choose(theory, station.solution)
        tolerance = self._settings.tolerance * self._barrier.zero_energy_exponent
        return Continuum(sample, self._solver.fits, target, tolerance).estimate(
            station.solution, base
        )

    def _on_lattice(self, station: Station, target: Target, lattice: Lattice) -> Answer:
        """Where it can be, E is measured at A, so that the line joins the solutions with θ > 0."""
        station, (name, _) = self._still.on_lattice(station, lattice), beside_theta(target)
        theory = self._solver.theory(lattice)
        if self._is_linear(station.solution) or name == "particles":
            instanton = self._exactly(
                station, target, lambda x: getattr(continued(theory, x), name)
            )
            checks.require_particles(theory, solution := continued(theory, instanton))
            return self._completed(Estimate(replace(solution.observed, **target), instanton))
        instanton = self._exactly(station, target, attrgetter(name))
        estimate = Estimate(replace(instanton.observed, **target), instanton)
        return self._without_particles(estimate, "the field has not linearised at A")

    def _completed(self, estimate: Estimate) -> Answer:
        """With the leg AB and all that is measured on it, if the field is linear there."""
        instanton = estimate.solution
        assert instanton
        theory, equations = self._solver.theory(instanton.lattice), "real, on BC"
        solution = continued(theory, instanton)
        if not checks.interaction_share(theory, solution) < checks.NONLINEAR:
            return self._bare(estimate)
        if self._line.role is not Role.ANSWER:
            # The user's solver needs both mirror fields, so it has the last word on those.
            solution = self._solver.solve(solution, Goal(solution.at("period", "theta")))
            solution, equations = replace(solution, theta=0.0), "complex, on ABC"
        answer = examined(theory, replace(estimate, solution=solution))
        return replace(answer, checks=answer.checks | {"equations": equations})

    def _bare(self, estimate: Estimate) -> Answer:
        assert estimate.solution
        solved = estimate.solution.at("residual", "newton_steps")
        return Answer(estimate, "direct", {**solved, "fate": "decays", "equations": "real, on BC"})

    def _without_particles(self, estimate: Estimate, reason: str) -> Answer:
        answer = self._bare(replace(estimate, values=replace(estimate.values, particles=math.nan)))
        return replace(answer, warnings=(f"N has no value, because {reason}",))

    def _exactly(
        self, station: Station, target: Target, measure: Callable[[Solution], float]
    ) -> Solution:
        name, value = beside_theta(target)
        close = 1e-6 if name == "particles" and not self._settings.lattice else _EXACTLY
        return self._still.reach(Trail(station), measure, value, close).here.solution

    def _is_linear(self, instanton: Solution) -> bool:
        theory = self._solver.theory(instanton.lattice)
        share = checks.interaction_share(theory, continued(theory, instanton))
        return share < checks.NONLINEAR and instanton.energy < _LINGERS * theory.sphaleron.energy

    def _measure(self, name: str) -> Callable[[Solution], float]:
        return (lambda x: self._count(x).particles) if name == "particles" else attrgetter(name)

    def _count(self, instanton: Solution) -> Count:
        action, start = self._solver.theory(instanton.lattice).action, instanton.field[0]
        how = (instanton.lattice.spacing, collapse_time(self._barrier.sphaleron))
        count = on_root(self._solver.comm, lambda: count_particles(action, start, 0 * start, *how))
        if not count.doubt < checks.LINEAR:
            raise ConvergenceError(f"the field leaves a long-lived lump (an oscillon): {count}")
        return count
