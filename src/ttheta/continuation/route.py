"""The way to a point: on from the last one, or else from the sphaleron."""

from collections.abc import Callable
from contextlib import suppress

from ttheta.bvp.gauge import Gauge
from ttheta.bvp.problem import Target
from ttheta.continuation.engine import Engine
from ttheta.continuation.periodic import Instantons, Station
from ttheta.continuation.resolution import Planner
from ttheta.continuation.walker import BeyondInstantons, EdgeReached, Walker
from ttheta.errors import ConvergenceError
from ttheta.lattice.solution import Solution

#: Paths leave the periodic instantons no higher than this share of the barrier, where the field
#: does not yet linger on the sphaleron. Up to the second share they tell the allowed range.
_DEPARTURE, _HIGHEST_INSTANTON = 0.8, 0.98
#: Far enough from θ = 0, where F(N) folds, for any two coordinates to be regular.
_CLEAR_THETA = 0.6

#: The latest place where a path left the instantons, by its energy. It depends on nothing else, so
#: routes with one model and settings may share it, and find the same bits as they would alone.
Departures = dict[float, Station]


class Route:
    def __init__(
        self,
        engine: Engine,
        planner: Planner,
        physical: bool,
        start: Solution | None = None,
        report: Callable[[Solution], None] | None = None,
        departures: Departures | None = None,
    ) -> None:
        self._engine, self._planner, self._physical = engine, planner, physical
        self._report, self._departures = report, {} if departures is None else departures
        self._instantons: Instantons | None = None
        self._walker = self._new_walker(start) if start else None
        #: The last solution reached, to show after a failure.
        self.last: Solution | None = None

    def instanton(self, name: str, value: float, answer: bool) -> Instantons:
        """The periodic instanton near a value, or AboveSphaleron."""
        # After a failure, the next request starts afresh.
        instantons, self._instantons = self._instantons, None
        if not instantons or instantons.answer != answer:
            instantons = Instantons(self._engine, self._planner, answer, self._seen)
        instantons.reach(name, value, 1e-3)
        self._instantons = instantons
        return instantons

    def turning_walker(self, instanton: Solution) -> Walker:
        """A walker for θ = 0, in the gauge of the Euclidean problem."""
        walker = self._new_walker(instanton)
        walker.gauge, walker.physical = Gauge(turning=True), False
        return walker

    def go(self, target: Target) -> Walker:
        """A walker on `target`, or at the classical edge if the target lies beyond it."""
        if walker := self._walker:
            self._walker = None
            with suppress(ConvergenceError, BeyondInstantons):
                if self._follow(walker, [target]):
                    self._walker = walker
                    return walker
        walker, stops = self._depart(target)
        if not self._follow(walker, [*stops, target]):
            raise EdgeReached
        self._walker = walker
        return walker

    def _follow(self, walker: Walker, stops: list[Target]) -> bool:
        """False if the path ran into the classical region where that says nothing of its goal."""
        try:
            for stop in stops:
                walker.walk(stop)
        except EdgeReached:
            # More energy or more particles can always do what fewer can.
            here = walker.solution
            return all(value >= 0.999999 * getattr(here, name) for name, value in stops[-1].items())
        return True

    def _depart(self, target: Target) -> tuple[Walker, list[Target]]:
        """A walker on the periodic instantons, and the stops between it and the target."""
        top = self._engine.theory(self._planner.first()).sphaleron.energy
        energy = target.get("energy", _DEPARTURE * top)
        instanton = self._departure(min(energy, _DEPARTURE * top))
        walker = self._new_walker(instanton)
        if "energy" in target and energy < _HIGHEST_INSTANTON * top and _near(instanton, target):
            self._check_side(self.instanton("energy", energy, False).solution, target)
        if set(target) == {"energy", "particles"}:
            # Fewer particles first: that way the path meets the edge only if its goal is beyond.
            corner = {"energy": instanton.energy, "particles": target["particles"]}
            return walker, [corner] * (energy > top and corner["particles"] < instanton.particles)
        if "theta" in target:
            return walker, []
        return walker, [{"energy": instanton.energy, "theta": _CLEAR_THETA}]

    def _departure(self, energy: float) -> Solution:
        known, self._instantons = self._departures.get(energy), None
        instantons = Instantons(self._engine, self._planner, False, self._seen, known)
        if known:
            self._seen(known.solution)
        else:
            instantons.reach("energy", energy, 0.04)
            self._departures.clear()
            self._departures[energy] = instantons.station
        self._instantons = instantons
        return instantons.solution

    @staticmethod
    def _check_side(instanton: Solution, target: Target) -> None:
        """At its energy the instanton has the most particles, the longest T and the least F."""
        for name in ("particles", "period"):
            # A near miss is left to the sign of θ on the final lattice.
            if target.get(name, 0) > 1.03 * getattr(instanton, name):
                raise BeyondInstantons
        if target.get("exponent", instanton.exponent) < instanton.exponent:
            raise BeyondInstantons

    def _new_walker(self, solution: Solution) -> Walker:
        unit = self._planner.barrier.zero_energy_exponent
        return Walker(self._engine, solution, unit, self._physical, self._planner, self._seen)

    def _seen(self, solution: Solution) -> None:
        self.last = solution
        if self._report:
            self._report(solution)


def _near(instanton: Solution, target: Target) -> bool:
    """Whether the target may lie beyond the instantons, along which E/N changes slowly."""
    if "particles" in target:
        return target["particles"] / target["energy"] > 0.9 * instanton.particles / instanton.energy
    return "theta" not in target
