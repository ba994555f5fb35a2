"""Which lattice a solution needs, and the finer and larger lattices derived from it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ttheta.bvp.observables import spectrum
from ttheta.bvp.theory import Theory
from ttheta.continuation.deformation import deformed, wave_number
from ttheta.lattice.radial import Grading
from ttheta.lattice.solution import Solution
from ttheta.lattice.spec import Lattice
from ttheta.sphaleron import Barrier

#: The spacing times the frequency of the incoming particles, and times the core's wave number.
_WAVE_STEP, _CORE_STEP = 0.33, 0.45
_COURANT = 0.8
#: Lengths are rounded down to powers of this, so that every path to a point picks one lattice.
_QUANTUM = 2 ** (1 / 3)


@dataclass(frozen=True)
class Planner:
    """Chooses the coarsest lattices that still follow a solution faithfully.

    They share one box. If a `goal` is given, they have its box and are never finer than it.
    """

    barrier: Barrier
    goal: Lattice | None = None

    @property
    def _rate(self) -> float:
        return math.sqrt(-self.barrier.omega2)

    @property
    def _spacing(self) -> float:
        """Enough for the sphaleron: its radius, its wall and its negative mode."""
        return min(self.barrier.radius / 8, 0.18 / self._rate, 0.2)

    def first(self) -> Lattice:
        return self._lattice(self._spacing, self._spacing, 2 * math.pi / self._rate)

    def choose(self, theory: Theory, solution: Solution) -> Lattice:
        lattice = self._lattice(*self._needs(theory, solution), self._rounded(solution.period))
        return deformed(lattice, solution) if self.goal else lattice

    def adapt(self, theory: Theory, solution: Solution) -> Lattice:
        """As `choose`, but keep the solution's lattice while it is about right."""
        old, new = solution.lattice, self.choose(theory, solution)
        ratios = (
            old.spacing / new.spacing,
            old.core_spacing / new.core_spacing,
            new.euclidean_steps / old.euclidean_steps,
        )
        suits = all(_QUANTUM**-2.5 < ratio < _QUANTUM**1.5 for ratio in ratios)
        return old if suits and (old.box, old.lift) == (new.box, new.lift) else new

    def _needs(self, theory: Theory, solution: Solution) -> tuple[float, float]:
        """The spacing for the waves, and that for the core."""
        omega, numbers = spectrum(theory, solution)
        weights = omega * np.abs(numbers)
        frequency = math.sqrt((weights @ omega**2) / weights.sum())
        # Steps along real time err against those in r, so AB needs less than BC does.
        core = max(0.6 * wave_number(theory, solution, "AB"), wave_number(theory, solution, "BC"))
        spacing = self._rounded(min(self._spacing, _WAVE_STEP / frequency))
        return spacing, self._rounded(min(spacing, _CORE_STEP / core))

    def _rounded(self, length: float) -> float:
        return self._spacing * _QUANTUM ** math.floor(math.log(length / self._spacing, _QUANTUM))

    def _lattice(self, spacing: float, core: float, period: float) -> Lattice:
        goal = self.goal
        if goal and spacing < 1.3 * goal.spacing:
            return goal
        if goal:
            core = max(core, goal.core_spacing)
        if spacing < 1.3 * core:
            spacing = core
        grading = Grading(spacing / core - 1, 12 * core) if spacing > core else Grading()
        real_time = goal.real_time if goal else max(3.0, 11 / self._rate, 6 * self.barrier.radius)
        box = goal.box if goal else real_time + 0.5 + self.barrier.radius
        real_steps = _quads(real_time / (_COURANT * core))
        dt = real_time / real_steps
        landing_time = goal.landing_time if goal else max(2.0, 8 / self._rate)
        descent = Grading(grading.gain, 2 * grading.size / period) if grading.gain else Grading()
        return Lattice(
            box=box,
            sites=_quads(float(grading.stretch(box)) / spacing),
            real_time=real_time,
            real_steps=real_steps,
            euclidean_steps=_quads(float(descent.stretch(1.0)) * period / spacing),
            landing_time=dt * _quads(landing_time / dt),
            grading=grading,
            euclidean_grading=descent,
        )


def _quads(count: float) -> int:
    """A multiple of four, which can be refined by 5/4 exactly."""
    return max(8, 4 * math.ceil(count / 4))


def refined(lattice: Lattice, factor: float) -> Lattice:
    """Every step divided by `factor`: exactly, for the multiples of four that `Planner` makes."""
    return replace(
        lattice,
        sites=round(factor * lattice.sites),
        real_steps=round(factor * lattice.real_steps),
        euclidean_steps=round(factor * lattice.euclidean_steps),
    )


def enlarged(lattice: Lattice, factor: float) -> Lattice:
    """The same steps, with AB `factor` times as long, and room and time to match."""
    dt, real_steps = lattice.real_step, _quads(factor * lattice.real_steps)
    margin = math.sqrt(factor) * (lattice.box - lattice.real_time)
    sites = _quads(float(lattice.grading.stretch(dt * real_steps + margin)) / lattice.spacing)
    return replace(
        lattice,
        box=float(lattice.grading.unstretch(np.array(sites * lattice.spacing))),
        sites=sites,
        real_time=dt * real_steps,
        real_steps=real_steps,
        euclidean_steps=_quads(lattice.euclidean_steps),
        landing_time=dt * _quads(math.sqrt(factor) * lattice.landing_time / dt),
    )


def between(start: Lattice, end: Lattice, share: float) -> Lattice:
    """A lattice part of the way from `start` to `end`, for a transfer too long to make at once."""
    if share == 1:
        return end

    def mean(first: float, last: float) -> float:
        return float(first ** (1 - share) * last**share)

    def graded(first: Grading, last: Grading) -> Grading:
        size = mean(first.size if first.gain else last.size, last.size if last.gain else first.size)
        return Grading(mean(1 + first.gain, 1 + last.gain) - 1, size)

    grading, box = graded(start.grading, end.grading), mean(start.box, end.box)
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
        landing_time=mean(start.landing_time, end.landing_time),
        grading=grading,
        euclidean_grading=graded(start.euclidean_grading, end.euclidean_grading),
    )
