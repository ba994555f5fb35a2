"""Finds the minima of a potential of several fields, by descent from points at all scales."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ttheta.arrays import Array
from ttheta.model.potentials.analytic import Function

_DISTANCES = np.geomspace(1e-24, 1e24, 48 * 12)
_TURNS_PER_RAY = 4
_MOST_STEPS = 250
_ROUNDING = 1e-14
#: A squared mass below this share of the largest is zero.
FLAT = 1e-9


@dataclass(frozen=True, eq=False)
class Minimum:
    position: Array
    value: float
    masses_squared: Array
    axes: Array  # the mass eigenstates, as columns

    @property
    def is_flat(self) -> bool:
        return bool(self.masses_squared[0] <= FLAT * self.masses_squared[-1])

    def is_runaway(self, heaviest: float) -> bool:
        """Whether it only seems level, in a valley so stiff that rounding hides the slope.

        `heaviest` is the largest squared mass in the false vacuum.
        """
        return self.is_flat and bool(heaviest < FLAT * self.masses_squared[-1])

    def distance(self, point: Array) -> float:
        return float(np.linalg.norm(point - self.position))


def directions(fields: int, count: int) -> Array:
    """Unit rows: the axes, and `count` more that are scattered but always the same."""
    scattered = np.random.RandomState(0).normal(size=(count // 2, fields))
    rows = np.concatenate([np.eye(fields), scattered])
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return np.concatenate([rows, -rows])


@dataclass(frozen=True)
class Terrain:
    """V, its gradient and its Hessian, each from [field, point] to [component, point]."""

    functions: Sequence[Function]

    def value(self, points: Array) -> Array:
        """Of points[..., field]. It is NaN where V is not real."""
        return self.functions[0](points.reshape(-1, points.shape[-1]).T).reshape(points.shape[:-1])

    def gradient(self, points: Array) -> Array:
        return self.functions[1](points.reshape(-1, points.shape[-1]).T).T.reshape(points.shape)

    def hessian(self, points: Array) -> Array:
        n = points.shape[-1]
        return self.functions[2](points.reshape(-1, n).T).T.reshape(*points.shape, n)

    def roll(self, starts: Array, vacuum: Array) -> tuple[list[Minimum | None], Array]:
        """As `descend`, from just off each start, so that symmetry does not hold it on a ridge."""
        distances = np.linalg.norm(starts - vacuum, axis=1)
        nudges = np.outer(1e-7 * distances, 1 / np.arange(1, len(vacuum) + 1))
        ends, trail = self.descend(starts + nudges, distances / 20)
        heaviest = np.linalg.eigvalsh(self.hessian(vacuum))[-1]
        return [None if end and end.is_runaway(heaviest) else end for end in ends], trail

    def saddle(self, start: Array) -> tuple[Array, Array] | None:
        """Where Newton's method leads, and the squared masses there, if one of them is negative."""
        x = start
        for _ in range(30):
            gradient, hessian = self.gradient(x), self.hessian(x)
            if not np.isfinite(gradient.sum() + hessian.sum()):
                return None
            x = x - np.linalg.lstsq(hessian, gradient, rcond=None)[0]
        squares = np.linalg.eigvalsh(hessian)
        largest = abs(squares).max()
        is_level = np.linalg.norm(gradient) <= 1e-10 * largest * np.linalg.norm([x, start])
        return (x, squares) if is_level and squares[0] < -FLAT * largest else None

    def seeds(self, centre: Array) -> Array:
        """The centre, and the points at which V has turned, along rays from it."""
        n = len(centre)
        rays = directions(n, 12 * n)
        points = centre + rays[:, None] * _DISTANCES[:, None]
        slopes = (rays[:, None] @ self.functions[1](points.swapaxes(1, 2)))[:, 0]
        level = self.value(centre)
        resolved = ~(abs(self.value(points) - level) <= 100 * _ROUNDING * abs(level))
        turned = (slopes[:, :-1] * slopes[:, 1:] < 0) & resolved[:, :-1]
        turned &= turned.cumsum(axis=1) <= _TURNS_PER_RAY
        return np.concatenate([[centre], points[:, :-1][turned], points[:, 1:][turned]])

    def descend(self, starts: Array, strides: Array) -> tuple[list[Minimum | None], Array]:
        """Newton's method with |V″|, in a trust region that starts at `strides`.

        It gives the minimum that each start leads to, if any, and the points on the way as
        [step, start, field].
        """
        x, strides, n = starts.copy(), strides.copy(), starts.shape[1]
        values, trail = self.value(x), [starts]
        ends: list[Minimum | None] = [None] * len(x)
        active = np.flatnonzero(np.isfinite(values))
        while len(active) and len(trail) < _MOST_STEPS:
            gradient, hessian = (f(x[active].T).T for f in self.functions[1:])
            finite = np.isfinite(gradient.sum(axis=1) + hessian.sum(axis=1))
            active, gradient = active[finite], gradient[finite]
            squares, axes = np.linalg.eigh(hessian[finite].reshape(-1, n, n))
            largest = abs(squares).max(axis=1)
            stiffness = np.maximum(abs(squares), 1e-13 * largest[:, None] + 1e-150)
            steps = -(gradient[:, None] @ axes)[:, 0] / stiffness
            size = np.linalg.norm(x[active], axis=1)
            # Along a flat direction the step is rounding over rounding.
            stiff = np.linalg.norm(steps * (abs(squares) >= FLAT * largest[:, None]), axis=1)
            level = np.linalg.norm(gradient, axis=1) <= 1e-12 * largest * size
            arrived = (level & (stiff <= 1e-11 * size)) | (stiff + size < 1e-30)
            for i in np.flatnonzero(arrived & (squares[:, 0] >= -FLAT * largest)):
                if largest[i] or len(trail) == 1:  # else a plateau, where V has underflowed
                    j = active[i]
                    position = x[j] * (abs(x[j]) > 1e-30)
                    ends[j] = Minimum(position, float(self.value(position)), squares[i], axes[i])
            if len(trail) > 20:  # A fall that has lasted so long is probably one without bound.
                steps *= np.where(squares < 0, 10, 1)
            lengths = np.linalg.norm(steps, axis=1)
            taken = np.minimum(lengths, strides[active])
            trial = x[active] + (axes @ (steps * (taken / lengths)[:, None])[..., None])[..., 0]
            lower = self.value(trial)
            better = lower <= values[active] + _ROUNDING * abs(values[active])
            better |= np.isfinite(lower) & (taken < 1e-6 * size)  # too short for V to judge
            x[active[better]], values[active[better]] = trial[better], lower[better]
            strides[active] = np.where(better, 2 * taken, taken / 4)
            active = active[~arrived & (size < 1e30)]
            trail.append(x.copy())
        return ends, np.array(trail)


def distinct(ends: Sequence[Minimum | None]) -> list[Minimum]:
    """Each minimum once."""
    minima: list[Minimum] = []
    for end in filter(None, ends):
        if not any(same_place(end, minimum) for minimum in minima):
            minima.append(end)
    return minima


def same_place(a: Minimum, b: Minimum) -> bool:
    return a.distance(b.position) <= 1e-8 * a.distance(np.zeros(1))
