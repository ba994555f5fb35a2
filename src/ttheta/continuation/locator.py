"""Finds the answer at a target, on a fixed lattice or in the continuum, in internal units."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

from ttheta.bvp.problem import Target, beside_theta
from ttheta.continuation import edge
from ttheta.continuation.continuum import Continuum, Estimate, Follower
from ttheta.continuation.deformation import deformed
from ttheta.continuation.engine import Engine
from ttheta.continuation.resolution import Planner
from ttheta.continuation.route import Departures, Route
from ttheta.continuation.walker import BeyondInstantons, EdgeReached, Walker
from ttheta.errors import ConvergenceError, InputError
from ttheta.lattice.solution import Observed, Solution
from ttheta.request import Settings
from ttheta.runtime.petsc import PETSc
from ttheta.sphaleron import Barrier

#: Below this F, the edge moves too much from lattice to lattice to extrapolate at fixed E and N.
_NEAR_EDGE = 3e-3
#: How far below zero θ may come out for a point that was read off the line θ = 0.
_THETA_SLACK = 0.01
#: How far below zero F may come out through the short contour of a fixed lattice.
_NEGATIVE_SLACK = 0.02


class Locator:
    def __init__(
        self,
        engine: Engine,
        barrier: Barrier,
        settings: Settings,
        start: Solution | None,
        report: Callable[[Solution], None],
        departures: Departures | None,
    ) -> None:
        self._engine, self._settings, self._report = engine, settings, report
        self._planner = Planner(barrier, settings.lattice)
        self._physical = settings.branch == "physical"
        self._unit = barrier.zero_energy_exponent
        self.route = Route(engine, self._planner, self._physical, start, report, departures)
        self._anchor: tuple[Solution, Estimate] | None = None

    def approach(self, target: Target) -> Follower | None:
        """Walk to the target on a coarse lattice. None if it is plainly classical."""
        if target.get("theta") == 0:
            return self._approach_instanton(target)
        if self._solver_is_minres():
            raise InputError("minres solves only the symmetric problem at theta = 0")
        barrier = self._planner.barrier
        sphaleron = {"energy": barrier.energy, "particles": barrier.particles or float("inf")}
        if self._physical and all(target.get(name, 0) >= top for name, top in sphaleron.items()):
            return None  # the sphaleron's own decay, reversed, is enough
        if self._on_edge(target):
            if not {"energy", "particles"} & set(target):
                raise InputError(
                    "on the physical branch, F = 0 only where T = theta = 0; give the energy or "
                    "the particles with it, or use --branch paper"
                )
            return self.route.go({**target, "exponent": edge.EDGE_SUPPRESSION * self._unit})
        return self.route.go(target)

    def locate(self, target: Target) -> Estimate:
        estimate = self._estimate(target)
        values = estimate.values
        if values.theta < -_THETA_SLACK:
            raise BeyondInstantons
        if self._physical and values.exponent < 0:
            # Within its error of the edge, or past this lattice's own.
            if values.exponent < -_NEGATIVE_SLACK * self._unit:
                raise ConvergenceError("the exponent came out negative on the physical branch")
            return self._classical(_unsuppressed(values.energy, values.particles), estimate.error)
        return replace(estimate, values=replace(values, theta=max(values.theta, 0.0)))

    def _estimate(self, target: Target) -> Estimate:
        follower = self.approach(target)
        if follower is None:
            return self._classical(_unsuppressed(**target))
        if isinstance(follower, Walker) and follower.solution.lands:
            if self._on_edge(target):
                return self._edge_point(follower, target)
            near = follower.solution.exponent < _NEAR_EDGE * self._unit
            if near and edge.applies(target):
                return self._near_edge(follower, target)
        return self._refine(follower, target)

    def bounding_instanton(self, name: str, target: Target) -> Solution:
        """Found on a route of its own, so that explaining an error does not move the path."""
        route = Route(self._engine, self._planner, self._physical)
        return route.instanton(name, target[name], False).solution

    def _solver_is_minres(self) -> bool:
        return PETSc.Options().getString("ksp_type", self._settings.solver or "") == "minres"

    def _approach_instanton(self, target: Target) -> Follower:
        """By the Euclidean problem, unless the user has chosen a solver for the full one."""
        options = PETSc.Options()
        chosen = self._settings.solver or options.hasName("pc_type") or options.hasName("ksp_type")
        euclidean = self._settings.solver == "minres" or self._solver_is_minres() or not chosen
        name = beside_theta(target)
        instantons = self.route.instanton(name, target[name], euclidean)
        if euclidean:
            return instantons
        walker = self.route.turning_walker(instantons.solution)
        walker.walk(target)
        return walker

    def _refine(self, follower: Follower, target: Target) -> Estimate:
        solution = follower.solution
        if lattice := self._settings.lattice:
            solution = copy(follower).change_lattice(deformed(lattice, solution), target)
            return Estimate(replace(solution.observed, **target), solution)
        base = self._planner.choose(self._engine.theory(solution.lattice), solution)
        tolerance = self._settings.tolerance * self._unit
        return Continuum(self._engine, target, tolerance, self._report).estimate(follower, base)

    def _on_edge(self, target: Target) -> bool:
        return self._physical and target.get("exponent") == 0

    def _classical(self, values: Observed, error: float = 0.0) -> Estimate:
        return Estimate(values, None, None if self._settings.lattice else {"edge": error})

    def _edge_point(self, walker: Walker, target: Target) -> Estimate:
        """F = 0 at a given E or N."""
        given = next(name for name in target if name != "exponent")
        near = self._refine(walker, {given: target[given], "period": walker.solution.period})
        free = "particles" if given == "energy" else "energy"
        return self._classical(edge.edge(near.values, free), near.error)

    def _near_edge(self, walker: Walker, target: Target) -> Estimate:
        """Refine at fixed N and T, which are regular at the fold, and go on from there."""
        if not self._anchor or self._anchor[0] is not walker.solution:
            self._anchor = walker.solution, self._refine(walker, _regular(walker.solution))
        near, walker = self._anchor[1], copy(walker)
        if self._settings.lattice:
            assert near.solution is not None
            walker.solution, walker.planner = near.solution, None
            try:
                solution = walker.walk(target)
            except EdgeReached:
                return self._classical(_unsuppressed(**target))
            return Estimate(replace(solution.observed, **target), solution)
        for attempt in range(4):
            values = edge.at(near.values, target)
            # The power 2 of an ordinary minimum shows how much rests on the law of the fold.
            doubt = abs(edge.at(near.values, target, 2.0).exponent - values.exponent)
            settled = doubt < 0.1 * self._settings.tolerance * self._unit
            if settled or attempt == 3:
                break
            period = max(values.period, near.values.period / 3)
            walker.walk({"particles": target["particles"], "period": period})
            near = self._refine(walker, _regular(walker.solution))
        if values.exponent == 0:
            unsure = replace(near.values, exponent=near.values.exponent + near.error)
            return self._classical(values, edge.at(unsure, target, 2.0).exponent)
        growth = max(1.0, values.period / near.values.period)
        errors = {name: growth * error for name, error in (near.errors or {}).items()}
        return Estimate(values, near.solution, {**errors, "edge": doubt})


def _regular(solution: Solution) -> Target:
    return {"particles": solution.particles, "period": solution.period}


def _unsuppressed(energy: float, particles: float) -> Observed:
    return Observed(energy, particles, period=0.0, theta=0.0, exponent=0.0)
