"""What a potential knows of the routes by which its false vacuum can decay."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ttheta.model.units import Units


@dataclass(frozen=True)
class Way:
    """A straight line to lower ground, from which a sphaleron of several fields is sought.

    `exit` is a point on it with v < 0, which rolls to `true_vacuum` or, if that is None, for ever.
    A way that `--true-vacuum` rules out is not `allowed`, and serves only for comparison.
    """

    exit: tuple[float, ...]
    true_vacuum: tuple[float, ...] | None
    allowed: bool


@dataclass(frozen=True)
class OtherSide:
    """The side to which one field does not decay: its potential, in its own `units`."""

    potential: Any
    units: Units
    chosen_units: Units


def flag(units: Units, phi: Any) -> str:
    """The `--true-vacuum` that names this point, with enough digits for a distant vacuum."""
    point = np.ravel(units.to_user(phi))
    distance = abs(point - units.vacuum).max()
    digits = 6 + max(0, int(math.log10(abs(point).max() / distance + 1)))
    text = ",".join(f"{x * (abs(x) > 1e-6 * distance) + 0.0:.{digits}g}" for x in point)
    return f"--true-vacuum{'=' if text.startswith('-') else ' '}{text}"
