"""A potential of several fields on a straight line from the false vacuum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.model.potentials.potential import OneField

if TYPE_CHECKING:
    from ttheta.model.potentials.coupled import CoupledPotential


@dataclass(frozen=True)
class Line(OneField):
    """The fields are x·step, which puts the top of the barrier at x = 1.

    Like every potential of one field it has unit mass, so its unit of length is 1/`mass`.
    """

    whole: "CoupledPotential"
    step: tuple[float, ...]
    true_vacuum: float | None = None

    @classmethod
    def of(cls, whole: "CoupledPotential", direction: Sequence[float]) -> "Line":
        ray = cls(whole, tuple(direction))
        x = np.geomspace(1e-14, 1e6, 2001)
        with np.errstate(all="ignore"):
            slopes = x + ray.interaction(x, 1)
            changes = np.flatnonzero(slopes[:-1] * slopes[1:] <= 0)[:32]
            turns, high = x[changes], x[changes + 1]
            for _ in range(50):
                middle = (turns + high) / 2
                same = (middle + ray.interaction(middle, 1)) * slopes[changes] > 0
                turns, high = np.where(same, middle, turns), np.where(same, high, middle)
            x = np.union1d(x, turns)
            v = x**2 / 2 + ray.interaction(x)
        if not (v < 0).any():
            raise InputError("the potential has no lower ground on this straight line")
        top = float(x[np.nanargmax(v[: np.argmax(v < 0)])])
        lower = x[np.isin(x, turns) & (v < 0)]
        step = tuple(top * float(component) for component in direction)
        return cls(whole, step, float(lower[0]) / top if len(lower) else None)

    @property
    def space_dimensions(self) -> int:  # type: ignore[override]
        return self.whole.space_dimensions

    @property
    def mass(self) -> float:
        return math.sqrt(np.average(self.whole.masses_squared, weights=np.square(self.step)))

    def energy_unit(self, dimensions: int) -> float:
        return math.hypot(*self.step) ** 2 / self.mass ** (dimensions - 2)

    def interaction(self, phi: Array, order: int = 0) -> Array:
        step = np.array(self.step)
        values = self.whole.interaction(np.outer(step, phi), order)
        for _ in range(order):
            values = np.tensordot(step, values, 1)
        return values.reshape(np.shape(phi)) / (step**2 @ self.whole.masses_squared)

    def cut_crossed(self, phi: Array) -> str | None:
        fields = np.reshape(phi, (len(phi), 1, -1)) * np.array(self.step)[:, None]
        return self.whole.cut_crossed(fields)
