"""Searches for lower ground by minimising V on spheres around a vacuum.

A valley that needs several fields at once is too narrow for a ray to hit, but it draws in the
minima on every sphere that it crosses. Half of the spheres are round in the fields. The others are
round in mass × field, where the mass terms favour no direction.
"""

import numpy as np

from ttheta.arrays import Array
from ttheta.model.vacua.terrain import Minimum, Terrain, directions

# In units of the distance at which V stops being quadratic.
_RADII = np.append(1.5 ** np.arange(16), [1e3, 1e4, 1e5, 1e6])
_STARTS_PER_FIELD = 6
_LARGEST_TURN = 0.3  # radians in one step, so that a point stays in its valley


class Spheres:
    """A point y on a sphere is the field vacuum + axes·(scales·y), with its own row of scales."""

    def __init__(self, terrain: Terrain, vacuum: Minimum) -> None:
        self.terrain, self.vacuum = terrain, vacuum
        squares = vacuum.masses_squared
        self.scales = np.array([np.ones(len(squares)), np.sqrt(squares[0] / squares)])
        self.quadratic_radii = np.array([self._quadratic_radius(row) for row in self.scales])

    @property
    def extent(self) -> tuple[float, float]:
        """The radii of the smallest and the largest sphere."""
        return float(self.quadratic_radii.min()), float(self.quadratic_radii.max() * _RADII[-1])

    def minima(self) -> Array:
        """The local minima of V on each sphere, as rows of fields. Of images, one is kept."""
        n = len(self.vacuum.position)
        y = np.random.RandomState(0).normal(size=(2, len(_RADII), _STARTS_PER_FIELD * n, n))
        y[:, ::2, : 2 * n] = 0.01 * y[:, ::2, : 2 * n] + directions(n, 0)
        y *= np.outer(self.quadratic_radii, _RADII)[..., None, None] / _length(y)[..., None]
        scales = np.broadcast_to(self.scales[:, None, None], y.shape).reshape(-1, n)
        y = self._minimise(y.reshape(-1, n), scales, 30)
        points = self._fields(y, scales)
        rise = self.terrain.value(points) - self.vacuum.value
        # Far out along a flat direction, large terms cancel and leave only their rounding.
        rounding = 1e-14 * abs(self.terrain.hessian(points)).max(axis=(1, 2)) * _length(points) ** 2
        known = np.flatnonzero(abs(rise) > rounding)
        return points[known[self._distinct(points[known], abs(rise[known]))]]

    def nearest_ground(self, ground: Array) -> Array:
        """From each row of `ground`, a locally nearest point that is as low as the vacuum.

        It goes back along its ray to the edge of the lower ground, and down on that sphere, in
        turn. Each row is followed on both kinds of sphere.
        """
        scales = np.repeat(self.scales, len(ground), axis=0)
        y = np.tile((ground - self.vacuum.position) @ self.vacuum.axes, (2, 1)) / scales
        for _ in range(20):
            before, y = _length(y), self._edge(y, scales)
            moved = abs(_length(y) / before - 1).max()
            kept = self._distinct(self._fields(y, scales), _length(y) * _length(scales))
            y, scales = y[kept], scales[kept]
            y = self._minimise(y, scales, 6)
            if moved < 1e-7:
                break
        return self._fields(y, scales)

    def _fields(self, y: Array, scales: Array) -> Array:
        return self.vacuum.position + (y * scales) @ self.vacuum.axes.T

    def _distinct(self, points: Array, sizes: Array) -> Array:
        """The index of one point for each size: of images, that with the largest fields."""
        order = largest_first(points - self.vacuum.position)
        return order[np.unique(np.log(sizes[order]).round(7), return_index=True)[1]]

    def _quadratic_radius(self, scales: Array) -> float:
        """Within it, V″ along every ray tried is within a quarter of its value at the vacuum."""
        rays = (directions(len(scales), 4 * len(scales)) * scales) @ self.vacuum.axes.T
        radii = np.geomspace(1e-24, 1e24, 161)
        hessians = self.terrain.hessian(self.vacuum.position + radii[:, None, None] * rays)
        curvatures = np.einsum("ra,krab,rb->kr", rays, hessians, rays)
        at_vacuum = (rays @ self.vacuum.axes) ** 2 @ self.vacuum.masses_squared
        changed = (abs(curvatures / at_vacuum - 1) > 0.25).any(axis=1)
        return float(radii[changed.argmax()]) if changed.any() else 1.0

    def _edge(self, y: Array, scales: Array) -> Array:
        """The first point on the way to each y that is lower than the vacuum."""
        rows = np.arange(len(y))
        t = np.geomspace(np.minimum(self.extent[0] / _length(y), 1) / 4, 1, 100, axis=1)
        for _ in range(7):
            points = self._fields(t[..., None] * y[:, None], scales[:, None])
            lower = self.terrain.value(points) < self.vacuum.value
            lower[:, 0], lower[:, -1] = False, True
            first = lower.argmax(axis=1)
            t = np.linspace(t[rows, first - 1], t[rows, first], 17, axis=1)
        return y * t[:, -1:]

    def _minimise(self, y: Array, scales: Array, steps: int) -> Array:
        """Newton's method with |V″| within each point's sphere, in a trust region."""
        y, identity = y.copy(), np.eye(y.shape[1])
        radii, turns = _length(y), np.full(len(y), _LARGEST_TURN)
        values, active = self.terrain.value(self._fields(y, scales)), np.arange(len(y))
        for _ in range(steps):
            unit, points = y[active] / radii[active, None], self._fields(y[active], scales[active])
            basis = self.vacuum.axes * (scales[active] * radii[active, None])[:, None]
            gradient = (self.terrain.gradient(points)[:, None] @ basis)[:, 0]
            hessian = basis.swapaxes(1, 2) @ self.terrain.hessian(points) @ basis
            hessian -= (unit * gradient).sum(axis=1)[:, None, None] * identity
            tangent = identity - unit[:, :, None] * unit[:, None]
            size = abs(hessian).max(axis=(1, 2), keepdims=True)
            hessian = np.nan_to_num(tangent @ (hessian / size) @ tangent) + identity - tangent
            squares, axes = np.linalg.eigh(hessian)
            slopes = gradient[:, None] @ tangent @ axes / size
            step = -(axes * slopes / np.maximum(abs(squares), 1e-13)[:, None]).sum(axis=2)
            taken = np.minimum(_length(step), turns[active])
            trial = unit + step * (taken / _length(step))[:, None]
            trial *= (radii[active] / _length(trial))[:, None]
            lower = self.terrain.value(self._fields(trial, scales[active]))
            better = lower <= values[active]
            y[active[better]], values[active[better]] = trial[better], lower[better]
            turns[active] = np.where(better, np.minimum(2 * taken, _LARGEST_TURN), taken / 4)
            if not len(active := active[taken > 1e-7]):
                break
        return y


def largest_first(paths: Array) -> Array:
    """An order of the rows that puts positive fields first, to choose among images."""
    return np.lexsort(-(paths / _length(paths)[:, None]).round(4).T[::-1])


def _length(rows: Array) -> Array:
    return np.linalg.norm(rows, axis=-1)
