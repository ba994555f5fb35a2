"""The stationary points of a potential of one field, and the interface that lists them."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Protocol


@dataclass(frozen=True)
class StationaryPoint:
    """A point at which V′ = 0, with V and V″ there.

    With no `curvature` it marks an end of an interval that was searched, such as infinity or a
    pole, so that every true stationary point has two neighbours to be compared with.
    """

    position: Decimal
    value: Decimal
    curvature: Decimal = Decimal("NaN")

    @property
    def is_end(self) -> bool:
        return self.curvature.is_nan()


class UserPotential(Protocol):
    """A potential of one field as the user gave it, in the user's units."""

    def stationary_points(self) -> list[StationaryPoint]:
        """List them in ascending order, between the two ends of each interval where V is real."""

    def domain_problem(self) -> str | None:
        """Describe where V is complex, if it is anywhere, for an error message."""

    def rescaled(self, vacuum: StationaryPoint, scale: Decimal, true_vacuum: float | None) -> Any:
        """Build the Potential of φ, a dataclass, where the user's field is vacuum + scale·φ."""
