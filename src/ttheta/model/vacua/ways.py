"""The straight lines from a false vacuum to lower ground that may each lead to a sphaleron."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ttheta.arrays import Array
from ttheta.model.vacua.spheres import largest_first
from ttheta.model.vacua.terrain import Minimum, Terrain, same_place

_SAME_VALLEY = 0.15  # radians


@dataclass(frozen=True, eq=False)
class Exit:
    """A point on lower ground, and the minimum that it rolls to, if any.

    `is_named` says that `--true-vacuum` leads the same way.
    """

    point: Array
    end: Minimum | None
    is_named: bool = False

    @property
    def is_minimum(self) -> bool:
        return self.end is not None and not self.end.distance(self.point)

    def ends_at(self, end: Minimum | None) -> bool:
        return same_place(self.end, end) if self.end and end else self.end is end


class Lines:
    """Compares straight lines from the vacuum."""

    def __init__(self, terrain: Terrain, vacuum: Minimum) -> None:
        self.terrain, self.vacuum = terrain, vacuum

    def passes(self, edges: Array) -> list[Exit]:
        """An exit a little beyond each of these points at the edge of the lower ground."""
        paths, t = edges - self.vacuum.position, 1 + np.geomspace(1e-8, 0.5, 60)
        points = self.vacuum.position + paths[:, None] * t[:, None]
        values = np.nan_to_num(self.terrain.value(points), nan=np.inf)
        points = points[np.arange(len(points)), values.argmin(axis=1)]
        points = points[np.isfinite(self._tension(points))]
        ends, _ = self.terrain.roll(points, self.vacuum.position)
        return [Exit(point, end) for point, end in zip(points, ends, strict=True)]

    def distinct(self, exits: Sequence[Exit]) -> list[Exit]:
        """Without images, lines through a pole, and passes in the valley of another exit."""
        exits = [x for x in exits if x.is_named or not self._meets_pole(x.point)]
        if not exits:
            return []
        points = np.array([x.point for x in exits])
        tensions, rank = self._tension(points), largest_first(points - self.vacuum.position)
        rounded = np.log(tensions).round(4)
        kept: dict[int, Array] = {}
        for i in sorted(
            rank, key=lambda i: (not exits[i].is_named, not exits[i].is_minimum, rounded[i])
        ):
            shape = self._shape(points[i])
            if not any(
                np.allclose(shape, other, 0, 1e-6)
                or (tensions[j] < 1.1 * tensions[i] and self._shares_valley(exits[i], exits[j]))
                for j, other in kept.items()
            ):
                kept[i] = shape
        return [exits[i] for i in sorted(kept, key=lambda i: (not exits[i].is_named, rounded[i]))]

    def _meets_pole(self, point: Array) -> bool:
        """Whether the top of the barrier on this line keeps rising as it is magnified."""
        ends, tops = (self.vacuum.position, point), []
        for _ in range(5):
            points = np.linspace(*ends, 200)
            rise = np.nan_to_num(self.terrain.value(points) - self.vacuum.value, nan=np.inf)
            i = int(np.clip(rise.argmax(), 1, len(rise) - 2))
            ends = points[i - 1], points[i + 1]
            tops.append(rise.max())
        return not tops[-1] < 1.1 * tops[-3]

    def _shape(self, point: Array) -> Array:
        """What a symmetry that fixes the vacuum keeps: the length, and V and the masses on it."""
        path = point - self.vacuum.position
        points = self.vacuum.position + np.outer(np.linspace(0, 1, 8), path)
        rise = self.terrain.value(points) - self.vacuum.value
        squares = np.linalg.eigvalsh(np.nan_to_num(self.terrain.hessian(points)))
        parts = [x.ravel() / abs(x).max() for x in (rise, squares)]
        return np.concatenate([*parts, np.log([path @ path, abs(rise).max()])])

    def _shares_valley(self, one: Exit, other: Exit) -> bool:
        """Whether `one` is a pass that ends as `other` does, and lies in almost its direction."""
        a, b = (x.point - self.vacuum.position for x in (one, other))
        is_parallel = a @ b > np.cos(_SAME_VALLEY) * np.linalg.norm(a) * np.linalg.norm(b)
        return bool(is_parallel) and not one.is_minimum and one.ends_at(other.end)

    def _tension(self, points: Array) -> Array:
        """∫√(V − V₀) on the line through each point, or infinity if it meets no lower ground."""
        paths, t = points - self.vacuum.position, np.linspace(0, 2, 401)[1:]
        rise = self.terrain.value(self.vacuum.position + paths[:, None] * t[:, None])
        rise -= self.vacuum.value
        past = np.logical_or.accumulate(rise < 0, axis=1)
        area = np.sqrt(np.where(past, 0, rise)).sum(axis=1) * np.linalg.norm(paths, axis=1)
        return np.where(past[:, -1] & np.isfinite(area), area, np.inf)
