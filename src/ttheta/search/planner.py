"""Which lattice a solution needs: the coarsest that still follows it faithfully."""

import math
from dataclasses import dataclass, replace

from ttheta.equations.theory import LatticeTheory
from ttheta.lattice.grid import Grading
from ttheta.lattice.spec import Lattice, in_fours
from ttheta.search import tuning
from ttheta.search.tuning import QUANTUM
from ttheta.solutions.checks import interaction_share, wave_number
from ttheta.solutions.solution import Solution
from ttheta.theories.base import Profile


@dataclass(frozen=True)
class Planner:
    """If a `goal` is given, the lattices have its box and are never finer than it."""

    sphaleron: Profile
    goal: Lattice | None = None
    heaviest: float = 1.0  # the largest mass
    shrinks: bool = True  # whether AB may shorten with the collision

    def first(self) -> Lattice:
        """For the sphaleron itself, and the instantons next to it."""
        return self._lattice(self._spacing, self._spacing, self.sphaleron.period, *self._extent)

    def choose(self, theory: LatticeTheory, solution: Solution) -> Lattice:
        frequency = solution.kind.frequency(theory, solution)
        frequency *= max(1.0, solution.theta / tuning.WAVE_THETA)
        spacing = self._rounded(min(self._spacing, tuning.WAVE_STEP / frequency))
        incoming, descending = (wave_number(theory, solution, leg) for leg in ("AB", "BC"))
        descending *= max(1.0, solution.theta / tuning.CORE_THETA)
        core = tuning.CORE_STEP / max(tuning.REAL_TIME_WEIGHT * incoming, descending)
        period = max(solution.period, core / 8)  # It may pass through zero.
        lengths = (spacing, self._rounded(min(spacing, core)), self._rounded(period))
        real_time, box = self._extent
        extra = real_time * (tuning.LONGER ** _lengthenings(theory, solution, real_time) - 1)
        lattice = self._lattice(*lengths, real_time + extra, box + extra)
        if self.shrinks and solution.kind.shrinks and solution.theta > 0 and not self.goal:
            lattice = self._shrunk(lattice, theory, solution)
        return solution.kind.deformed(lattice, solution, fixed=bool(self.goal))

    def adapt(self, theory: LatticeTheory, solution: Solution) -> Lattice:
        """As `choose`, but keep the solution's lattice while it is about right."""
        old, new = solution.lattice, self.choose(theory, solution)
        ratios = (
            old.spacing / new.spacing,
            old.core_spacing / new.core_spacing,
            new.euclidean_steps / old.euclidean_steps,
        )
        # A small collision amplifies the top modes so much that a coarser lattice saves nothing.
        slack = tuning.SLIGHTLY_COARSER if old.grading.flare else tuning.COARSER
        suits = all(tuning.FINER < ratio < slack for ratio in ratios)
        same_shape = (old.lift, bool(old.slant)) == (new.lift, bool(new.slant))
        return old if suits and same_shape and self._has_room(old, new) else new

    def _has_room(self, old: Lattice, new: Lattice) -> bool:
        if old.grading.flare:
            return bool(new.grading.flare) and old.real_time > new.real_time / QUANTUM**1.5
        return old.box == new.box and old.real_time >= new.real_time

    def _shrunk(self, full: Lattice, theory: LatticeTheory, solution: Solution) -> Lattice:
        """With few particles, AB is short and only a soft tail lies beyond the incoming shell."""
        excess = interaction_share(theory, solution) / tuning.SHARE_AT_A
        by_share = math.sqrt(excess) * solution.lattice.real_time
        by_period = tuning.REAL_TIME_BY_PERIOD * solution.period
        real_time = QUANTUM * self._rounded(max(by_period, by_share))
        if real_time > full.real_time / tuning.ALIKE:
            return full
        flare = tuning.FLARE_SITES * self._rounded(full.spacing * math.sqrt(QUANTUM))
        grading = replace(full.grading, reach=real_time + tuning.FLARE_MARGIN * flare, flare=flare)
        return replace(
            full,
            sites=in_fours(float(grading.stretch(full.box)) / full.spacing),
            real_time=real_time,
            real_steps=in_fours(real_time / full.real_step),
            grading=grading,
        )

    @property
    def _spacing(self) -> float:
        """Enough for the sphaleron: its radius, wall and negative mode, and the heaviest field."""
        by_radius = self.sphaleron.radius / tuning.SITES_IN_RADIUS
        by_rate = tuning.MODE_STEP / self.sphaleron.growth_rate
        by_mass = tuning.CORE_STEP / self.heaviest
        return min(by_radius, by_rate, by_mass, tuning.LARGEST_SPACING)

    def _rounded(self, length: float) -> float:
        return self._spacing * QUANTUM ** math.floor(math.log(length / self._spacing, QUANTUM))

    @property
    def _extent(self) -> tuple[float, float]:
        """T_M and L."""
        radius = self.sphaleron.radius
        by_rate = tuning.REAL_TIME_BY_RATE / self.sphaleron.growth_rate
        real_time = max(tuning.REAL_TIME, by_rate, tuning.REAL_TIME_BY_RADIUS * radius)
        return real_time, real_time + tuning.WALL_MARGIN + radius

    def _lattice(
        self, spacing: float, core: float, period: float, real_time: float, box: float
    ) -> Lattice:
        by_rate = tuning.LANDING_TIME_BY_RATE / self.sphaleron.growth_rate
        landing_time = max(tuning.LANDING_TIME, by_rate)
        if goal := self.goal:
            if spacing < tuning.ALIKE * goal.spacing:
                return goal
            core = max(core, goal.core_spacing)
            real_time, box, landing_time = goal.real_time, goal.box, goal.landing_time
        if spacing < tuning.ALIKE * core:
            spacing = core
        grading = descent = Grading()
        if spacing > core:
            grading = Grading(spacing / core - 1, tuning.CORE_SITES * core)
            descent = Grading(grading.gain, 2 * grading.size / period)
        real_steps = in_fours(real_time / (tuning.COURANT * core))
        dt = real_time / real_steps
        return Lattice(
            box=box,
            sites=in_fours(float(grading.stretch(box)) / spacing),
            real_time=real_time,
            real_steps=real_steps,
            euclidean_steps=in_fours(float(descent.stretch(1.0)) * period / spacing),
            landing_time=dt * in_fours(landing_time / dt),
            grading=grading,
            euclidean_grading=descent,
            space_dimensions=self.sphaleron.grid.dimensions,
        )


def _lengthenings(theory: LatticeTheory, solution: Solution, real_time: float) -> int:
    """How often AB has to be made longer than usual, for a field that is slow to linearise."""
    if not solution.particles:
        return 0
    earlier = max(round(math.log(solution.lattice.real_time / real_time, tuning.LONGER)), 0)
    lingers = not interaction_share(theory, solution) < tuning.LINGERING
    return min(earlier + lingers, tuning.MOST_LONGER)
