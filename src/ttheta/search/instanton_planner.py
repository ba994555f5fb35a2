"""The lattices of instantons that are the answer. They resolve the bubble, and nothing else."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttheta.arrays import Array
from ttheta.equations.theory import LatticeTheory
from ttheta.lattice.grid import Grading, RadialGrid
from ttheta.lattice.spec import Lattice, in_fours
from ttheta.model.potentials.potential import Potential
from ttheta.search import tuning
from ttheta.search.tuning import QUANTUM
from ttheta.solutions.solution import Solution
from ttheta.theories.base import Profile
from ttheta.theories.scalar.action import ScalarAction, edge_masses_squared


@dataclass(frozen=True)
class InstantonPlanner:
    """If a `goal` is given, the lattices have its box and are never finer than it.

    A `second_try` has finer lattices, or else the goal alone: the line turns back on every
    lattice, and sooner on a coarser one.
    """

    potential: Potential
    sphaleron: Profile
    goal: Lattice | None = None
    second_try: bool = False

    def first(self) -> Lattice:
        """For the sphaleron itself, and the instantons next to it."""
        box = self._box(self.sphaleron.grid, self.sphaleron.field)
        return self._lattice(self._spacing, self._spacing, 0.0, self.sphaleron.period, box)

    def choose(self, solution: Solution) -> Lattice:
        grid, ends = solution.lattice.grid, solution.field[[0, -1]]
        outer, core = (self._step(ScalarAction(self.potential, grid), end) for end in ends)
        # The field at B becomes wide and smooth far down the line, while the bubble at C does not.
        widest = tuning.LARGEST_SPACING / math.sqrt(self.potential.masses_squared[-1])
        outer = max(self._spacing, min(outer, widest))
        if self.second_try and (extra := self._spacing / core / tuning.SHRUNK) > 1:
            outer, core = outer * self._fineness, core / min(extra, tuning.MOST_EXTRA_FINENESS)
        size = np.linalg.norm(grid.phi(ends[1]), axis=0)
        radius = grid.r[size > size.max() / 2][-1]
        outer, core, radius, period = map(self._rounded, (outer, core, radius, solution.period))
        box = max(self._box(grid, end) for end in ends)
        return self._lattice(outer, core, radius, period, box)

    def adapt(self, theory: LatticeTheory, solution: Solution) -> Lattice:
        """As `choose`, but keep the solution's lattice while it is about right."""
        old, new = solution.lattice, self.choose(solution)
        ratios = (old.core_spacing / new.core_spacing, new.euclidean_steps / old.euclidean_steps)
        suits = all(tuning.FINER < ratio < tuning.COARSER for ratio in ratios)
        return old if suits and QUANTUM**-0.5 < old.box / new.box < QUANTUM**2.5 else new

    @property
    def _fineness(self) -> float:
        return tuning.SECOND_FINENESS if self.second_try else 1.0

    @cached_property
    def _static(self) -> tuple[ScalarAction, Array]:
        return ScalarAction(self.potential, self.sphaleron.grid), self.sphaleron.field

    @cached_property
    def _spacing(self) -> float:
        return self._step(*self._static)

    def _step(self, action: ScalarAction, field: Array) -> float:
        return tuning.BUBBLE_STEP / self._fineness / _wave_number(action, field)

    def _rounded(self, length: float) -> float:
        return self._spacing * QUANTUM ** round(math.log(length / self._spacing, QUANTUM))

    def _box(self, grid: RadialGrid, field: Array) -> float:
        size = np.linalg.norm(grid.phi(field), axis=0)
        edge = grid.r[size > tuning.INSTANTON_TAIL * min(size.max(), 1)][-1]
        margin = tuning.INSTANTON_MARGIN / math.sqrt(edge_masses_squared(*self._static).min())
        return self._rounded(QUANTUM**0.5 * (edge + margin))

    def _lattice(
        self, spacing: float, core: float, radius: float, period: float, box: float
    ) -> Lattice:
        core = core if tuning.ALIKE * core < spacing else spacing
        if goal := self.goal:
            if self.second_try or spacing < tuning.ALIKE * goal.spacing:
                return goal
            core, box = max(core, goal.core_spacing), goal.box
        grading = descent = Grading()
        if spacing > core:
            size = max(tuning.CORE_SITES * self._fineness * core, tuning.CORE_RADII * radius)
            grading = Grading(spacing / core - 1, size)
            descent = Grading(grading.gain, 2 * grading.size / period)
        # AB serves only the checks and the spectrum, and is stable for the heaviest field.
        by_rate = tuning.REAL_TIME_BY_RATE / self.sphaleron.growth_rate
        real_time = min(max(tuning.REAL_TIME, by_rate), box / 2)
        top = math.sqrt(core**-2 + self.potential.masses_squared[-1] / 4)
        steps = float(descent.stretch(1.0)) * period / 2 / spacing
        return Lattice(
            box=box,
            sites=in_fours(float(grading.stretch(box)) / spacing),
            real_time=real_time,
            real_steps=in_fours(real_time * top / tuning.COURANT),
            euclidean_steps=in_fours(max(steps, tuning.FEWEST_SLICES)),
            grading=grading,
            euclidean_grading=descent,
            space_dimensions=self.sphaleron.grid.dimensions,
        )


def _wave_number(action: ScalarAction, field: Array) -> float:
    """The r.m.s. wave number of ∇φ, which sets the error of a lattice's gradient energy."""
    masses = np.repeat(action.potential.masses_squared, action.grid.sites)
    curvature = action.free_force(field) - masses * field
    return math.sqrt((curvature @ curvature) / (curvature @ field))
