"""Takes the solution at one target to a large box and a fine lattice, and measures the error.

Three sequences of lattices are solved: larger boxes at the first spacing, finer spacings in the
first box, and finer spacings in the largest box. The last is the dearest, so it only has to
extrapolate the small difference between the two boxes.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

from ttheta.arrays import Array
from ttheta.continuum.ladders import ENLARGEMENTS, REFINEMENTS, enlarged, refined
from ttheta.continuum.sample import Sample, in_exponent
from ttheta.errors import ConvergenceError
from ttheta.lattice.spec import Lattice
from ttheta.richardson import extrapolate
from ttheta.solutions import checks
from ttheta.solutions.solution import Observed, Solution

#: n_x² n_t, with the sites of all fields, beyond which a lattice is used only if there is no error
#: estimate without it.
_MOST_WORK = 1e10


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
    """

    sample: Callable[[Solution, Lattice], Sample]
    fits: Callable[[Lattice, str], bool]
    tolerance: float
    period_tolerance: float = math.inf

    def estimate(self, solution: Solution, coarsest: Lattice) -> Estimate:
        """Half of the tolerance goes to the box, and a quarter to each of the extrapolations."""
        first = self.sample(solution, coarsest)
        larger = [enlarged(coarsest, factor) for factor in ENLARGEMENTS[1:]]
        boxes, no_larger = self._extend(first, larger, 2, self._is_large_enough)
        levels, no_finer = self._extend(first, _finer(first), 3, self._is_fine_enough)
        values, spacing_error = _limit(levels)
        errors = {"spacing": spacing_error, "box and real-time length": _box_error(boxes)}

        def is_settled(large: list[Sample]) -> bool:
            # An error that is below the others is not worth the dearest lattices.
            enough = sum(errors.values()) if len(large) == 1 else math.inf
            return _box_effect(large, levels)[1] < min(enough, self.tolerance / 4)

        largest = boxes[-1]
        finer = _finer(largest)[: len(levels) - 1]
        large, no_both = self._extend(largest, finer, 1, is_settled)
        effect, errors["spacing in the largest box"] = _box_effect(large, levels)
        return Estimate(
            replace(Observed(*(values + effect).tolist()), **first.target),
            levels[-1].solution,
            errors,
            first.solution,
            checks.best([sample.checks for sample in (levels[-1], *large)]),
            (*(f"a larger box {x}" for x in no_larger), *(f"a finer one {x}" for x in no_finer))
            or tuple(f"a finer one {x}" for x in no_both),
        )

    def _extend(
        self,
        first: Sample,
        lattices: list[Lattice],
        fewest: int,
        is_enough: Callable[[list[Sample]], bool],
    ) -> tuple[list[Sample], list[str]]:
        """Solve on one lattice after another until that is enough, or say what stood in the way."""
        samples = [first]
        for lattice in lattices:
            if optional := len(samples) >= fewest:
                if is_enough(samples):
                    break
                if obstacle := self._obstacle(lattice, samples[-1]):
                    return samples, [obstacle]
            try:
                samples.append(self.sample(samples[-1].solution, lattice))
            except ConvergenceError as failure:
                if not optional:
                    raise
                return samples, [f"failed: {failure}"]
        return samples, []

    def _obstacle(self, lattice: Lattice, sample: Sample) -> str | None:
        last = sample.solution
        legs, fields = last.kind.legs, last.field.shape[1] // last.lattice.sites
        if not self.fits(lattice, legs):
            return "would not fit in memory"
        work = (fields * lattice.sites) ** 2 * lattice.links(legs)
        return "would take too long" if work > _MOST_WORK else None

    def _is_large_enough(self, boxes: list[Sample]) -> bool:
        return _box_error(boxes) < self.tolerance / 2 and not _is_mending(boxes, checks.OF_THE_BOX)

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
