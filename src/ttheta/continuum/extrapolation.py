"""Takes the solution at one target to a large box and a fine lattice, and measures the error.

Three sequences of lattices are solved: larger boxes at the first spacing, finer spacings in the
first box, and other spacings in the largest box. The last is the dearest, so it only has to
extrapolate the small difference between the two boxes.
"""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

from ttheta.arrays import Array
from ttheta.continuum.ladders import COARSENING, ENLARGEMENTS, REFINEMENTS, enlarged, refined
from ttheta.continuum.sample import Sample, in_exponent
from ttheta.errors import ConvergenceError
from ttheta.lattice.spec import Lattice
from ttheta.richardson import extrapolate
from ttheta.solutions import checks
from ttheta.solutions.solution import Observed, Solution

#: n_x² n_t, with the sites of all fields, beyond which a lattice is used only if there is no error
#: estimate without it.
_MOST_WORK = 1e10
#: A box beyond this work takes seconds. To spare it, the errors of the box and the spacing may
#: together have this share of the tolerance.
_DEAR_WORK, _POOLED_SHARE = 1e8, 0.8
#: A box may cost this many times the first, whatever the `box_work`.
_BOX_GROWTH = 20


@dataclass(frozen=True)
class Estimate:
    """`errors` holds the error of the exponent by its source; on a fixed lattice there is none.

    `solution` is the finest one, and `coarse` the coarsest in the same box. Each of the `checks`
    is the best that a lattice gave. `obstacles` say why no finer or larger lattice was used.
    """

    values: Observed
    solution: Solution | None
    errors: dict[str, float] | None = None
    coarse: Solution | None = None
    checks: dict[str, float] = field(default_factory=dict)
    obstacles: tuple[str, ...] = ()

    @property
    def error(self) -> float:
        return sum((self.errors or {}).values())


@dataclass(frozen=True)
class Continuum:
    """Adds lattices until the exponent is good to `tolerance`, and every check passes.

    `sample` takes a solution to another lattice. `fits` says whether the memory holds a lattice
    with these legs. Refinement also goes on until T has the relative error `period_tolerance`.
    If it `may_coarsen`, the series in dr² holds on a lattice somewhat coarser than the first.
    `box_work` is the most n_x² n_t that a larger box is worth.
    """

    sample: Callable[[Solution, Lattice], Sample]
    fits: Callable[[Lattice, str], bool]
    tolerance: float
    period_tolerance: float = math.inf
    may_coarsen: bool = False
    box_work: float = _MOST_WORK

    def estimate(self, solution: Solution, coarsest: Lattice) -> Estimate:
        """About half of the tolerance goes to the box, and a quarter to each extrapolation."""
        first = self.sample(solution, coarsest)
        levels, no_finer = self._extend(first, _finer(first), 3, self._is_fine_enough)
        values, spacing_error = _limit(levels)
        larger = [enlarged(coarsest, factor) for factor in ENLARGEMENTS[1:]]
        is_large_enough = partial(self._is_large_enough, spacing_error)
        most = min(max(self.box_work, _BOX_GROWTH * first.solution.work()), _MOST_WORK)
        boxes, no_larger = self._extend(first, larger, 2, is_large_enough, most)
        errors = {"spacing": spacing_error, "box and real-time length": _box_error(boxes)}

        large, small, no_both = self._in_largest_box(boxes, levels, sum(errors.values()))
        effect, errors["spacing in the largest box"] = _box_effect(large, small)
        return Estimate(
            replace(Observed(*(values + effect).tolist()), **first.target),
            levels[-1].solution,
            errors,
            first.solution,
            checks.best([sample.checks for sample in (levels[-1], *large)]),
            (*(f"a larger box {x}" for x in no_larger), *(f"a finer one {x}" for x in no_finer))
            or tuple(f"a finer one {x}" for x in no_both),
        )

    def _in_largest_box(
        self, boxes: list[Sample], levels: list[Sample], others: float
    ) -> tuple[list[Sample], list[Sample], list[str]]:
        """Samples in the largest box, those in the first at their spacings, and any obstacle.

        An error that is below the `others` is not worth the dearest lattices. If those miss the
        tolerance already, half of them is enough.
        """
        largest, first = boxes[-1], levels[0]
        left = self.tolerance - others
        enough = min(self.tolerance / 4, max(left, self.tolerance / 10)) if left > 0 else others / 2
        if _box_effect([largest], [first])[1] < min(others, enough):
            return [largest], [first], []
        if self.may_coarsen and len(boxes) > 2:  # That costs a fifth of a finer lattice.
            with suppress(ConvergenceError):
                small, large = ([self._coarser(each), each] for each in (first, largest))
                if _box_effect(large, small)[1] < enough:
                    return large, small, []

        def is_settled(large: list[Sample]) -> bool:
            return len(large) > 1 and _box_effect(large, levels)[1] < enough

        large, obstacles = self._extend(largest, _finer(largest)[: len(levels) - 1], 1, is_settled)
        return large, levels, obstacles

    def _coarser(self, sample: Sample) -> Sample:
        return self.sample(sample.solution, refined(sample.solution.lattice, COARSENING))

    def _extend(
        self,
        first: Sample,
        lattices: list[Lattice],
        fewest: int,
        is_enough: Callable[[list[Sample]], bool],
        most_work: float = _MOST_WORK,
    ) -> tuple[list[Sample], list[str]]:
        """Solve on one lattice after another until that is enough, or say what stood in the way."""
        samples = [first]
        for lattice in lattices:
            if optional := len(samples) >= fewest:
                if is_enough(samples):
                    break
                if obstacle := self._obstacle(lattice, samples[-1].solution, most_work):
                    return samples, [obstacle]
            try:
                samples.append(self.sample(samples[-1].solution, lattice))
            except ConvergenceError as failure:
                if not optional:
                    raise
                return samples, [f"failed: {failure}"]
        return samples, []

    def _obstacle(self, lattice: Lattice, last: Solution, most_work: float) -> str | None:
        if not self.fits(lattice, last.kind.legs):
            return "would not fit in memory"
        if (work := last.work(lattice)) <= most_work:
            return None
        advice = "; a lower tolerance allows it more time" if work <= _MOST_WORK else ""
        return f"would take too long{advice}"

    def _is_large_enough(self, spacing_error: float, boxes: list[Sample]) -> bool:
        allowed = self.tolerance / 2
        if boxes[-1].solution.work() * ENLARGEMENTS[1] ** 3 > _DEAR_WORK:
            allowed = max(allowed, _POOLED_SHARE * self.tolerance - spacing_error)
        return _box_error(boxes) < allowed and not _is_mending(boxes, checks.OF_THE_BOX)

    def _is_fine_enough(self, levels: list[Sample]) -> bool:
        limit, correction = (Observed(*x) for x in _fit(levels, [x.values for x in levels]))
        settled = abs(correction.period) <= self.period_tolerance * abs(limit.period or 1)
        accurate = _limit(levels)[1] < self.tolerance / 4
        return accurate and settled and not _is_mending(levels, checks.OF_THE_STEPS)


def _finer(sample: Sample) -> list[Lattice]:
    return [refined(sample.solution.lattice, factor) for factor in REFINEMENTS[1:]]


def _is_mending(samples: list[Sample], names: Collection[str]) -> bool:
    """Whether one of these checks still fails, and the last lattice has improved it."""
    before, after = (sample.checks for sample in samples[-2:])
    return any(
        checks.improved(name, before, after) for name in checks.failed(after) if name in names
    )


def _fit(levels: list[Sample], values: list[Array]) -> tuple[Array, Array]:
    """Richardson's extrapolation in dr² and dr⁴, from the finest three."""
    return extrapolate([x.solution.lattice.spacing for x in levels[-3:]], values[-3:])


def _limit(levels: list[Sample]) -> tuple[Array, float]:
    """The values at dr = 0, and the error of the exponent."""
    values, correction = _fit(levels, [level.values for level in levels])
    return values, in_exponent(correction, values)


def _box_effect(large: list[Sample], small: list[Sample]) -> tuple[Array, float]:
    """What the largest box changes at dr = 0, and the error of that in the exponent."""
    changes = [one.values - other.values for one, other in zip(large, small, strict=False)]
    effect, correction = _fit(large, changes)
    # A single change may be small by chance, but the second order of the first box's tail is not.
    least = small[0].second_order if len(changes) == 1 else 0.0
    return effect, max(in_exponent(correction, large[-1].values), least)


def _box_error(boxes: list[Sample]) -> float:
    """What still larger boxes would change.

    The changes from box to box fall as the interaction before A does, so their sum is a geometric
    series. They also oscillate, and one may be small by chance. So it counts as no less than the
    change before it implies, nor than the correction of a given T or θ.
    """
    expected = error = 0.0
    for before, after in zip(boxes[-3:], boxes[-3:][1:], strict=False):
        changes = (after.values - before.values, after.values - after.at_same_slopes)
        change = max(expected, *(in_exponent(each, after.values) for each in changes))
        # A series that hardly falls is one that oscillates, so it leaves about its last term.
        ratio = min(after.tail.size / before.tail.size, 0.5) if before.tail.size else 0.5
        expected, error = ratio * change, ratio / (1 - ratio) * change
    last, at = boxes[-1], boxes[-1].solution
    # At A, E and N are uncertain by the interaction's share. In the exponent that cancels only if
    # they are given.
    terms = {"period": at.period * at.energy, "theta": at.theta * at.particles}
    uncertain = last.share * sum(abs(term) for name, term in terms.items() if name in last.target)
    return max(error, uncertain) + last.second_order + last.tail.truncation
