"""The legs that lead to a target with θ > 0: on from the last one, or else from the sphaleron."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from ttheta.continuation import Trail, first_of
from ttheta.engines.base import Role
from ttheta.equations.system import Target
from ttheta.errors import ConvergenceError
from ttheta.runtime.progress import step
from ttheta.search import edge, tuning
from ttheta.search.instanton_line import InstantonLine, Station, depth_of
from ttheta.search.lattice_solver import LatticeSolver
from ttheta.search.planner import Planner
from ttheta.search.walk import BeyondInstantons, Stop, Walk
from ttheta.solutions.checks import require_particles
from ttheta.solutions.instanton import continued
from ttheta.solutions.solution import Solution

#: The latest place where a path left the instantons, by its energy. It depends on nothing else, so
#: routes with one model and settings may share it, and find the same bits as they would alone.
Departures = dict[float, Trail[Station]]


@dataclass(frozen=True)
class Route:
    solver: LatticeSolver
    planner: Planner
    zero_energy_exponent: float
    physical: bool
    report: Callable[[Solution], None]
    departures: Departures

    def walk(self, target: Target) -> Walk:
        how = (self.zero_energy_exponent, self.physical, self.planner, self.report)
        return Walk(self.solver, target, *how)

    def go(self, target: Target, last: Trail[Stop] | None) -> Trail[Stop]:
        """To the target, or to the classical edge or the floor if the target lies beyond."""
        ways = {"the way from the sphaleron": lambda: self._from_sphaleron(target)}
        if last:
            ways = {"the way on from the last point": lambda: self._follow(last, [target])} | ways
        return first_of(ways, step)

    def _from_sphaleron(self, target: Target) -> Trail[Stop]:
        self.solver.renew_allowance()
        top = self.solver.theory(self.planner.first()).sphaleron.energy
        instanton = self._depart(target, top)
        above = target.get("energy", 0) > top
        ways = {"the usual way": _corners(instanton, target, above)}
        ways |= _detours(instanton, target, above, self.physical)
        follow = partial(self._follow, Trail(Stop(instanton)))
        return first_of({name: partial(follow, [*x, target]) for name, x in ways.items()}, step)

    def _follow(self, trail: Trail[Stop], legs: list[Target]) -> Trail[Stop]:
        self.solver.renew_allowance()
        for leg in legs:
            highest = self._highest_energy(trail.here.solution, leg)
            trail = replace(self.walk(leg), highest_energy=highest).run(trail)
            if trail.here.arrival:
                continue
            # More energy or more particles can always do what fewer can.
            here = trail.here.solution
            less = (value < 0.999999 * getattr(here, name) for name, value in legs[-1].items())
            if not (edge.applies(legs[-1]) and here.period > 0 and any(less)):
                break
            if leg is legs[-1]:
                raise ConvergenceError("the path ran into the classically allowed region")
            if legs[-1]["energy"] > here.energy:
                # More energy would lead back to the edge, so the particles go first.
                trail = self.walk({**legs[-1], "energy": here.energy}).run(trail)
        return trail

    def _highest_energy(self, start: Solution, leg: Target) -> float:
        """A leg that leaves the energy free could follow it upwards, on ever finer lattices."""
        if "energy" in leg or self.planner.goal:
            return math.inf
        return max(tuning.HIGHEST_FREE_ENERGY * self.planner.sphaleron.energy, 1.5 * start.energy)

    def _depart(self, target: Target, top: float) -> Solution:
        """A start on the periodic instantons. `top` is E_sph on the first lattice."""
        line = InstantonLine(self.solver, self.planner, Role.START, self.report)
        share = target["energy"] / top if "energy" in target else tuning.DEPARTURE
        if (start := min(share, tuning.DEPARTURE)) not in self.departures:
            self.departures.clear()
            self.departures[start] = line.descend(line.top(self.planner.first()), depth_of(start))
        instanton = self._continued(self.departures[start])
        if "energy" in target and share < tuning.HIGHEST_INSTANTON and _near(instanton, target):
            beside = replace(line, planner=None).descend(self.departures[start], depth_of(share))
            _check_side(self._continued(beside), target)
        return instanton

    def _continued(self, trail: Trail[Station]) -> Solution:
        instanton = trail.here.solution
        theory = self.solver.theory(instanton.lattice)
        solution = continued(theory, instanton)
        # Give a field that lingers more time, for as long as the planner does.
        while True:
            if not math.isfinite(solution.energy):
                raise ConvergenceError(
                    "the bubble's wall collapses so sharply in real time that no lattice here "
                    "follows it, so the incoming wave is unknown"
                )
            lattice = self.planner.choose(theory, solution)
            if not lattice.real_time > solution.lattice.real_time:
                break
            theory = self.solver.theory(lattice)
            solution = continued(theory, instanton.kind.interpolated(instanton, lattice, theory))
        self.report(solution)
        require_particles(theory, solution)
        return solution


def _corners(instanton: Solution, target: Target, above_barrier: bool) -> list[Target]:
    """Where the path turns between the instanton and the target."""
    if set(target) == {"energy", "particles"}:
        # Fewer particles come first, and more come last. That way the path meets the edge only if
        # its goal is beyond, and crosses the bifurcation away from the sphaleron.
        fewer = target["particles"] < instanton.particles
        corner = {**target, **instanton.at("energy" if fewer else "particles")}
        return [corner] if above_barrier else []
    if target.get("period") == 0 and target["particles"] < instanton.particles:
        return [{"particles": target["particles"], "energy": instanton.energy}]
    if "theta" not in target:
        return [{"energy": instanton.energy, "theta": tuning.CLEAR_THETA}]
    theta = max(target["theta"], tuning.CROSSING_THETA)
    energies = (instanton.energy, target["energy"]) if above_barrier else ()
    return [{"energy": energy, "theta": theta} for energy in energies]


def _detours(
    instanton: Solution, target: Target, above_barrier: bool, physical: bool
) -> dict[str, list[Target]]:
    """The corners of another way, where one may get round what stops the usual way."""
    if not above_barrier:
        return {}
    if physical and edge.applies(target):
        # A singularity that blocks the direct branch may leave the landing branch open.
        particles = max(instanton.particles, tuning.DETOUR * target["particles"])
        return {"the way along the landing branch": [{**target, "particles": particles}]}
    # It may also block the way up to a larger θ than the target's.
    return {"the straight way": []} if "theta" in target else {}


def _near(instanton: Solution, target: Target) -> bool:
    """Whether the target may lie beyond the instantons, along which E/N changes slowly."""
    if "particles" in target:
        near = tuning.NEAR_INSTANTONS * instanton.particles / instanton.energy
        return target["particles"] / target["energy"] > near
    return "theta" not in target


def _check_side(instanton: Solution, target: Target) -> None:
    """At its energy the instanton has the most particles, the longest T and the least F.

    A near miss is left to the sign of θ on the final lattice.
    """
    above, below = 1 + tuning.NEAR_MISS, 1 - tuning.NEAR_MISS
    too_many = (target.get(x, 0) > above * getattr(instanton, x) for x in ("particles", "period"))
    if any(too_many) or target.get("exponent", instanton.exponent) < below * instanton.exponent:
        raise BeyondInstantons
