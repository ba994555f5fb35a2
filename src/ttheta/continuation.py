"""Continuation that knows no physics: steps along a path, and a search along a parameter."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

from ttheta.errors import ConvergenceError

State = TypeVar("State")

_MOST_ATTEMPTS = 500
#: A miss this small may be below what Newton's method can tell.
_RESOLUTION = 1e-7
#: The next step over the last, by the Newton steps that the last one took.
_GROWTH = {0: 2.0, 1: 2.0, 2: 2.0, 3: 1.6, 4: 1.15, 5: 0.75}


class StepFailed(ConvergenceError):
    """One step failed, for the reason given. A shorter one may still succeed."""


class Stalled(ConvergenceError):
    """A path can go no further. `reasons` holds that of every step refused on it, in order."""

    def __init__(self, message: str, reasons: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.reasons = reasons


class Pace(NamedTuple):
    """The lengths of steps, in the measure of the path."""

    first: float
    smallest: float
    largest: float


@dataclass(frozen=True)
class Trail(Generic[State]):
    """Where a path stands. `before` is the state before, unless a step has since been refused."""

    here: State
    before: State | None = None
    stride: float | None = None


class Path(Protocol[State]):
    def distance(self, here: State) -> float:
        """To the goal. Zero ends the path."""

    def step(self, trail: Trail[State], share: float) -> tuple[State, int]:
        """Go this share of the distance, and count the Newton steps; or raise StepFailed."""


def follow(path: Path[State], trail: Trail[State], pace: Pace) -> Trail[State]:
    """Steps follow the Newton count, land exactly on the goal, and come to an end."""
    stride, reasons = trail.stride or pace.first, []
    for _ in range(_MOST_ATTEMPTS):
        if not (remaining := path.distance(trail.here)):
            return trail
        # Two even steps do better than a full one and a sliver.
        length = remaining if remaining <= 1.1 * stride else min(stride, remaining / 2)
        try:
            reached, effort = path.step(trail, length / remaining)
        except StepFailed as refusal:
            reasons.append(str(refusal))
            trail, stride = Trail(trail.here), length / 2
            if stride < pace.smallest:
                raise _stalled("the path stalled", reasons) from None
            continue
        growth = _GROWTH.get(max(effort, 0), 0.5)
        # An easy step that was cut short by the goal says nothing against the stride.
        stride = max(stride, growth * length) if growth > 1 else growth * length
        # Inexact Newton methods take many steps however short the step is, so shrink only so far.
        stride = min(max(stride, min(length, pace.largest / 16)), pace.largest)
        trail = Trail(reached, trail.here, stride)
    raise _stalled(f"the path took more than {_MOST_ATTEMPTS} steps", reasons)


def seek(
    start: State,
    parameter: Callable[[State], float],
    move: Callable[[State, float], State],
    miss: Callable[[State], float],
    probe: float,
    close: float,
) -> State:
    """The state at which |miss| ≤ `close`, by secants after a first step of length `probe`.

    `move` goes to a value of the parameter, or as far as is wise. A fold in the quantity that
    `miss` measures is no obstacle, as long as the parameter itself is regular there.
    """
    here, missed, stride = start, miss(start), probe
    for _ in range(_MOST_ATTEMPTS // 10):
        if abs(missed) <= close:
            return here
        there = move(here, parameter(here) + stride)
        if not (change := miss(there) - missed):
            if abs(missed) <= _RESOLUTION:
                return here
            break
        missed += change
        here, stride = there, -missed * (parameter(there) - parameter(here)) / change
    raise Stalled("no solution on the path takes the value asked for")


def first_of(ways: Mapping[str, Callable[[], State]], report: Callable[[str], None]) -> State:
    """Try named ways in turn. Each failure is reported, and the last one carries the others."""
    *others, (_, last) = ways.items()
    failures = []
    for name, way in others:
        try:
            return way()
        except ConvergenceError as error:
            failures.append(f"{name} failed first: {error}")
            report(failures[-1])
    try:
        return last()
    except ConvergenceError as error:
        error.args = ("; ".join([str(error), *failures]),)
        raise


def _stalled(what: str, reasons: list[str]) -> Stalled:
    """The last reason comes first, since it is the one that the shortest step met."""
    counted = (f"{why} ({count}×)" for why, count in Counter(reversed(reasons)).items())
    causes = ", ".join(list(counted)[:3])
    return Stalled(f"{what}, with steps refused because {causes}" if causes else what, (*reasons,))
