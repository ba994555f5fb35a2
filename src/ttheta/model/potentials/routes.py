"""The directions in which a false vacuum can decay, as a potential records them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ttheta.model.units import Units


@dataclass(frozen=True)
class Way:
    """A direction of decay for several fields: a straight line, near which a sphaleron is sought.

    `exit` is a point on the line with v < 0. Descent from it ends at `true_vacuum`, which is None
    if v falls without bound. A direction that `--true-vacuum` rules out is not `allowed`, and
    serves only for comparison.
    """

    exit: tuple[float, ...]
    true_vacuum: tuple[float, ...] | None
    allowed: bool


@dataclass(frozen=True)
class OtherSide:
    """For one field, the side of the false vacuum that was not chosen, in its own `units`."""

    potential: Any
    units: Units
    chosen_units: Units


def flag(units: Units, phi: Any) -> str:
    """Write the `--true-vacuum` flag for this point, with enough digits for a distant vacuum."""
    point = np.ravel(units.to_user(phi))
    distance = abs(point - units.vacuum).max()
    digits = 6 + max(0, int(math.log10(abs(point).max() / distance + 1)))
    text = ",".join(f"{x * (abs(x) > 1e-6 * distance) + 0.0:.{digits}g}" for x in point)
    return f"--true-vacuum{'=' if text.startswith('-') else ' '}{text}"
