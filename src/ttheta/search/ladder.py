"""Carries a solution to another lattice, through as many lattices between as it takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from ttheta.continuation import StepFailed, Trail, follow
from ttheta.lattice.grid import Grading
from ttheta.lattice.spec import Lattice
from ttheta.search.lattice_solver import LatticeSolver
from ttheta.search.tuning import LADDER_JUMP, LADDER_PACE
from ttheta.solutions.solution import Solution


@dataclass(frozen=True)
class Ladder:
    """The path to `top`. `polish` makes a solution of a guess, or raises StepFailed."""

    solver: LatticeSolver
    top: Lattice
    polish: Callable[[Solution], Solution]

    def climb(self, solution: Solution) -> Solution:
        return follow(self, Trail(solution), LADDER_PACE).here

    def distance(self, here: Solution) -> float:
        start, end = here.lattice, self.top
        ratios = (
            start.spacing / end.spacing,
            start.core_spacing / end.core_spacing,
            start.real_time / end.real_time,
            start.box / end.box,
            start.reach / end.reach,
            (start.real_step / end.real_step) ** 0.3,
        )
        changes = (start.lift - end.lift, LADDER_PACE.smallest, *map(math.log, ratios))
        return 0.0 if start == end else max(map(abs, changes))

    def step(self, trail: Trail[Solution], share: float) -> tuple[Solution, int]:
        here = trail.here
        rung = self.top if share == 1 else _between(here.lattice, self.top, share)
        reached = self.polish(here.kind.interpolated(here, rung, self.solver.theory(rung)))
        if not reached.period_ratio(here) < LADDER_JUMP:
            raise StepFailed("the solution changed too much from one lattice to the next")
        # A change of lattice costs more than a Newton step, so lean towards long rungs.
        return reached, reached.newton_steps - 2


def _between(start: Lattice, end: Lattice, share: float) -> Lattice:
    def mean(first: float, last: float) -> float:
        return float(first ** (1 - share) * last**share)

    def graded(first: Grading, last: Grading) -> Grading:
        size = mean(first.size if first.gain else last.size, last.size if last.gain else first.size)
        return Grading(mean(1 + first.gain, 1 + last.gain) - 1, size)

    grading, box = graded(start.grading, end.grading), mean(start.box, end.box)
    if flares := [lattice.grading.flare for lattice in (start, end) if lattice.grading.flare]:
        reach, flare = mean(start.reach, end.reach), mean(flares[0], flares[-1])
        grading = replace(grading, reach=reach, flare=flare)
    real_time, length = mean(start.real_time, end.real_time), float(grading.stretch(box))
    sites = max(8, round(length / mean(start.spacing, end.spacing)))
    stable_steps = math.floor(real_time * sites * (1 + grading.gain) / length) + 1
    return Lattice(
        box=box,
        sites=sites,
        real_time=real_time,
        real_steps=max(8, round(real_time / mean(start.real_step, end.real_step)), stable_steps),
        euclidean_steps=round(mean(start.euclidean_steps, end.euclidean_steps)),
        lift=start.lift + share * (end.lift - start.lift),
        space_dimensions=end.space_dimensions,
        slant=end.slant,
        landing_time=mean(start.landing_time, end.landing_time),
        grading=grading,
        euclidean_grading=graded(start.euclidean_grading, end.euclidean_grading),
    )
