"""The answer at θ = 0. The leg BC gives everything but N, which is counted in real time."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from operator import attrgetter
from typing import TypeVar

import numpy as np

from ttheta.answers.answer import Answer, examined
from ttheta.continuation import Stalled, StepFailed, Trail
from ttheta.continuum.extrapolation import Continuum, Estimate
from ttheta.continuum.sample import Sample
from ttheta.engines.base import Role
from ttheta.equations.system import Goal, Target
from ttheta.errors import ConvergenceError, InputError
from ttheta.lattice.spec import Lattice
from ttheta.request import Settings
from ttheta.richardson import extrapolate
from ttheta.runtime.parallel import on_root
from ttheta.runtime.progress import stage, step
from ttheta.search.instanton_line import AboveSphaleron, InstantonLine, Station, depth_of
from ttheta.search.instanton_planner import InstantonPlanner
from ttheta.search.lattice_solver import LatticeSolver
from ttheta.search.tuning import (
    CLOSELY,
    EXACTLY,
    INSTANTON_PACE,
    LOWEST_SHARE,
    LOWEST_SHARE_WITHOUT_BOUNCE,
    PERIOD_SHARE,
    ROUGHLY,
)
from ttheta.solutions import checks
from ttheta.solutions.instanton import continued
from ttheta.solutions.solution import Solution
from ttheta.theories.base import Barrier
from ttheta.theories.scalar.action import ScalarAction
from ttheta.theories.scalar.sphaleron.decay import Count, collapse_time, count_particles
from ttheta.theories.scalar.sphaleron.zero_energy import has_bounce

Result = TypeVar("Result")

#: Above this share of E_sph the field lingers too long for E to be measured at A.
_LINGERS = 0.995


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
        coarsest: Callable[[Lattice], Lattice] = lambda lattice: lattice,
    ) -> None:
        self._coarsest = coarsest
        self._solver, self._barrier, self._settings = solver, barrier, settings
        self._planner = InstantonPlanner(solver.potential, barrier.sphaleron, settings.lattice)
        role = Role.ANSWER if solver.engine.suits(solver.choice, symmetric=True) else Role.AUXILIARY
        self._line = InstantonLine(solver, self._planner, Role.START, report)
        close = EXACTLY if settings.lattice else CLOSELY
        self._still = InstantonLine(solver, None, role, report, close)
        self._last: Trail[Station] | None = None

    @property
    def has_bounce(self) -> bool:
        engine, potential = self._solver.engine, self._solver.potential
        return on_root(self._solver.comm, lambda: has_bounce(engine, potential))

    def with_finer_retry(self, work: Callable[[bool], Result]) -> Result:
        """Should the line stall on the usual lattices, do it all again on finer ones.

        `work` is told whether this is its last try.
        """
        usual = self._planner, self._line
        try:
            return work(False)
        except (Stalled, StepFailed) as reason:
            step(f"starting again on finer lattices, since {reason}")
        self._solver.renew()
        self._planner = replace(self._planner, second_try=True)
        self._line, self._last = replace(self._line, planner=self._planner), None
        try:
            return work(True)
        finally:
            (self._planner, self._line), self._last = usual, None

    def descent(self, depths: Iterable[float]) -> Iterator[Trail[Station]]:
        """Down from the sphaleron through these depths, on coarse lattices."""
        trail = self._line.top(self._planner.first())
        for depth in depths:
            with stage("following the periodic instantons"):
                trail = self._line.descend(trail, depth)
            yield trail

    def approach(self, target: Target) -> Station:
        (name, value), lattice = beside_theta(target), self._settings.lattice
        # After a failure, the next request starts afresh.
        trail, self._last = self._last or self._line.top(self._planner.first()), None
        if name == "period":
            trail = self._bracket(value)
        with stage("following the periodic instantons"):
            if name == "energy":
                top = self._solver.theory(lattice).sphaleron if lattice else self._barrier.sphaleron
                if value < LOWEST_SHARE * top.energy:
                    raise InputError(
                        f"below epsilon = {LOWEST_SHARE:g} the instanton cannot be told from the "
                        "bounce; take F = 1"
                    )
                trail = self._line.descend(trail, depth_of(value / top.energy))
            else:
                trail = self._line.descend(trail, trail.here.depth or INSTANTON_PACE.first)
                line = replace(self._line, close=ROUGHLY / 10)
                trail = line.reach(trail, self._measure(name), value, ROUGHLY)
        self._last = trail
        return trail.here

    def _bracket(self, period: float) -> Trail[Station]:
        """Just past the instanton of highest energy that has this period. T may fall and rise."""
        bounce, stride = self.has_bounce, INSTANTON_PACE.first
        end = depth_of(LOWEST_SHARE if bounce else LOWEST_SHARE_WITHOUT_BOUNCE)
        longer = self._line.top(self._planner.first()).here.solution.period > period
        for trail in self.descent(stride * k for k in range(1, math.ceil(end / stride) + 1)):
            if (trail.here.solution.period > period) != longer:
                return trail
            # Far down T only grows, and without a bounce it only falls.
            if longer and bounce and trail.here.depth > 2 and trail.here.slope > 0:
                break
        if longer and not bounce:
            return trail
        raise AboveSphaleron

    def find(self, target: Target) -> Answer:
        return self.with_finer_retry(lambda _: self._find(target))

    def _find(self, target: Target) -> Answer:
        station, lattice = self.approach(target), self._settings.lattice
        if lattice:
            return self._on_lattice(station, target, lattice)
        estimate = self.refine(station, target)
        assert estimate.solution and estimate.coarse
        try:
            with stage("counting the particles"):
                fine, coarse = map(self._count, (estimate.solution, estimate.coarse))
        except ConvergenceError as reason:
            return self._without_particles(estimate, str(reason))
        spacings = [estimate.coarse.lattice.spacing, estimate.solution.lattice.spacing]
        extrapolated = float(extrapolate(spacings, np.array([coarse.particles, fine.particles]))[0])
        values = replace(estimate.values, particles=target.get("particles", extrapolated))
        answer = self._completed(replace(estimate, values=values))
        return replace(answer, warnings=())  # Those at A do not bear on anything that is reported.

    def refine(self, station: Station, target: Target) -> Estimate:
        """The continuum limit. A given energy stays the same share of each lattice's E_sph."""

        def sample(solution: Solution, lattice: Lattice) -> Sample:
            nonlocal station
            station = self._moved(station._replace(solution=solution), lattice)
            if "energy" not in target:
                station = self._exactly(station, target, self._measure(beside_theta(target)[0]))
            return Sample(station.solution, target)

        tolerance = self._settings.tolerance * self._barrier.zero_energy_exponent
        continuum = Continuum(sample, self._solver.fits, tolerance, PERIOD_SHARE)
        with stage("refining the lattice"):
            base = self._coarsest(self._planner.choose(station.solution))
            return continuum.estimate(station.solution, base)

    def _moved(self, station: Station, lattice: Lattice) -> Station:
        """Solved in earnest, even if it is on that lattice already."""
        if station.solution.lattice == replace(lattice, lift=0.0):
            return self._still.solve(station)
        return self._still.on_lattice(station, lattice)

    def _on_lattice(self, station: Station, target: Target, lattice: Lattice) -> Answer:
        """Where it can be, E is measured at A, so that the line joins the solutions with θ > 0."""
        station, (name, _) = self._moved(station, lattice), beside_theta(target)
        theory = self._solver.theory(lattice)
        if self._is_linear(station.solution) or name == "particles":
            station = self._exactly(station, target, lambda x: getattr(continued(theory, x), name))
            instanton = station.solution
            checks.require_particles(theory, solution := continued(theory, instanton))
            return self._completed(Estimate(replace(solution.observed, **target), instanton))
        instanton = self._exactly(station, target, attrgetter(name)).solution
        estimate = Estimate(replace(instanton.observed, **target), instanton)
        return self._without_particles(estimate, "the field has not linearised at A")

    def _completed(self, estimate: Estimate) -> Answer:
        """With the leg AB and all that is measured on it, if the field is linear there."""
        instanton = estimate.solution
        assert instanton
        if not self._solver.fits(instanton.lattice, "ABC"):  # A fine core makes AB very long.
            return self._bare(estimate)
        theory, equations = self._solver.theory(instanton.lattice), "real, on BC"
        solution = continued(theory, instanton)
        try:
            checks.require_sound(checks.measure(theory, solution), fixed=False)
        except ConvergenceError:  # Nothing but the spectrum rests on AB.
            return self._bare(estimate)
        if self._still.role is not Role.ANSWER:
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
    ) -> Station:
        _, value = beside_theta(target)
        close = EXACTLY if self._settings.lattice else 10 * CLOSELY
        return self._still.reach(Trail(station), measure, value, close).here

    def _is_linear(self, instanton: Solution) -> bool:
        theory = self._solver.theory(instanton.lattice)
        share = checks.interaction_share(theory, continued(theory, instanton))
        return share < checks.NONLINEAR and instanton.energy < _LINGERS * theory.sphaleron.energy

    def _measure(self, name: str) -> Callable[[Solution], float]:
        return (lambda x: self._count(x).particles) if name == "particles" else attrgetter(name)

    def _count(self, instanton: Solution) -> Count:
        action, start = (
            ScalarAction(self._solver.potential, instanton.lattice.grid),
            instanton.field[0],
        )
        how = (instanton.lattice.spacing, collapse_time(self._barrier.sphaleron))
        count = on_root(self._solver.comm, lambda: count_particles(action, start, 0 * start, *how))
        if not count.doubt < checks.LINEAR:
            raise count.unsettled("field")
        return count
