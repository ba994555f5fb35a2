"""Picks the false vacuum of several fields, and where it decays to."""

from collections.abc import Sequence

import numpy as np

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.model.terrain import Minimum, Terrain, directions, distinct, same_place

_TWINS = 1e-8


class Vacua:
    """The minima that can be reached from around `centres`, and every point seen on the way."""

    def __init__(self, terrain: Terrain, names: Sequence[str], centres: Array) -> None:
        self.terrain, self.names = terrain, names
        seeds = [terrain.seeds(centre) for centre in centres]
        reach = [np.linalg.norm(s - s[0], axis=1) for s in seeds]
        ends, trail = terrain.descend(np.concatenate(seeds), np.concatenate(reach) / 10 + 1e-20)
        self.minima = distinct(ends)
        self.points = trail.reshape(-1, len(names))
        self.values = terrain.value(self.points)
        self.is_bounded = not any(
            end is None and value < min((m.value for m in self.minima), default=np.inf)
            for end, value in zip(ends, terrain.value(trail[-1]), strict=True)
        )

    def false_vacuum(self, near: Array | None) -> Minimum:
        if not self.minima:
            raise InputError(
                "no minimum of the potential was found, and so no barrier and no false vacuum; if "
                "there is one, give it roughly with --false-vacuum"
            )
        candidates = [m for m in self.minima if len(self._ground(m))]
        if near is not None:
            vacuum = min(self.minima, key=lambda m: m.distance(near))
            distances = np.linalg.norm(self._ground(vacuum) - vacuum.position, axis=1)
            room = distances.min(initial=np.inf)
            problem = None if vacuum in candidates else "has no lower ground to decay to"
            if vacuum.distance(near) > room / 2:
                problem = "is not near a minimum"
            if problem:
                raise InputError(
                    f"--false-vacuum {_point(near)} {problem} (minima found: "
                    f"{self._listed(self.minima, near)})"
                )
        elif candidates:
            massive = [m for m in candidates if not m.is_flat] or candidates[:1]
            vacuum = _first(massive, np.zeros(1))
            if not all(_are_twins(m, vacuum) for m in massive):
                raise InputError(
                    f"the potential has several false vacua, at {self._listed(massive)}; choose "
                    "one with --false-vacuum"
                )
        elif len(self.minima) > 1 and not self.minima[0].is_flat:
            raise InputError(
                f"the vacua at {self._listed(self.minima)} are of equal depth (degenerate), so "
                "none decays; add a term that lowers one of them"
            )
        else:
            raise InputError(
                f"the potential has no barrier: its minimum at {self._listed(self.minima[:1])} is "
                "stable, with no lower ground to decay to"
            )
        return self._massive(vacuum)

    def ways_out(self, vacuum: Minimum, beyond: Array | None) -> tuple[Minimum | None, Array]:
        """The true vacuum or, if V falls without one, points past the lowest barriers as rows."""
        if beyond is not None:
            end, trail = self._roll(vacuum, beyond)
            ground = trail[_is_lower(self.terrain.value(trail), trail, vacuum)]
            if not len(ground) or (end and same_place(end, vacuum)):
                raise InputError(
                    f"--true-vacuum {_point(beyond)} does not lead to ground below the false "
                    f"vacuum (minima found: {self._listed(self.minima, beyond)})"
                )
            return (self._massive(end), ground) if end else (None, self._passes(vacuum, ground[:1]))
        lower = [m for m in self.minima if _is_lower(np.array(m.value), m.position, vacuum)]
        if not lower:
            return None, self._passes(vacuum, self._ground(vacuum))
        true_vacuum = self._massive(_first(lower, vacuum.position))
        is_plain = all(_are_twins(m, true_vacuum) for m in lower)
        choices = self._listed(lower, vacuum.position)
        for point in () if self.is_bounded else self._passes(vacuum, self._ground(vacuum)):
            if not self._roll(vacuum, point)[0]:
                is_plain = False
                choices += f", or without bound beyond ({_point(point)})"
                break
        if not is_plain:
            raise InputError(
                f"the false vacuum can decay to several places: {choices}; choose one with "
                "--true-vacuum"
            )
        return true_vacuum, true_vacuum.position[None]

    def _roll(self, vacuum: Minimum, start: Array) -> tuple[Minimum | None, Array]:
        """From just off `start`, so that symmetry does not hold it on a ridge."""
        distance = vacuum.distance(start)
        start = start + 1e-7 * distance / np.arange(1, len(start) + 1)
        (end,), trail = self.terrain.descend(start[None], np.array([distance / 20]))
        return end, trail[:, 0]

    def _ground(self, vacuum: Minimum) -> Array:
        return self.points[_is_lower(self.values, self.points, vacuum)]

    def _passes(self, vacuum: Minimum, ground: Array) -> Array:
        """The ends of straight paths to lower ground at which ∫√(V − V₀) is least, best first."""
        paths = ground - vacuum.position
        paths = paths[np.argsort(np.linalg.norm(paths, axis=1), kind="stable")]
        paths = paths[np.linspace(0, len(paths) ** 0.5 - 1, 12).astype(int) ** 2]
        turns = np.concatenate([[0 * paths[0]], directions(len(self.names), 0)])
        rows = np.arange(len(paths))
        for angle in np.geomspace(0.5, 1e-3, 60):
            lengths = np.linalg.norm(paths, axis=1)[:, None, None]
            costs, trials = self._cost(vacuum, paths[:, None] + angle * lengths * turns)
            best = costs.argmin(axis=1)
            paths, costs = trials[rows, best], costs[rows, best]
        paths, costs = paths[np.isfinite(costs)], costs[np.isfinite(costs)]
        if not len(paths):
            raise InputError("V is not real and finite between the false vacuum and lower ground")
        # Of twins, the one with the largest fields comes first.
        order = np.lexsort([*-paths.T[::-1], np.round(np.log(costs / costs.min()), 2)])
        return vacuum.position + paths[order]

    def _cost(self, vacuum: Minimum, paths: Array) -> tuple[Array, Array]:
        """The integral along each path, and the path cut back to just past the barrier."""
        t = np.linspace(0, 2, 201)[1:]
        rise = self.terrain.value(vacuum.position + paths[..., None, :] * t[:, None]) - vacuum.value
        past = np.logical_or.accumulate(rise < 0, axis=-1)
        area = np.sqrt(np.where(past, 0, rise)).sum(axis=-1) * np.linalg.norm(paths, axis=-1)
        costs = np.where(past[..., -1] & np.isfinite(area), area, np.inf)
        return costs, paths * t[past.argmax(axis=-1), None]

    def _massive(self, minimum: Minimum) -> Minimum:
        if minimum.is_flat:
            raise flat_direction(self.names, minimum)
        return minimum

    def _listed(self, minima: Sequence[Minimum], around: Array | None = None) -> str:
        centre = np.zeros(1) if around is None else around
        nearest = sorted(minima, key=lambda m: m.distance(centre))
        text = ", ".join(f"({_point(m.position)})" for m in nearest[:6])
        return f"({','.join(self.names)}) = {text}" + " and more" * (len(minima) > 6)


def flat_direction(names: Sequence[str], minimum: Minimum) -> InputError:
    axis = minimum.axes[:, 0] * np.sign(max(minimum.axes[:, 0], key=abs))
    terms = [f"{x:.3g}*{name}" for x, name in zip(axis, names, strict=True) if abs(x) > 1e-3]
    direction = " + ".join(terms).replace("+ -", "- ").removeprefix("1*")
    return InputError(
        f"the vacuum at ({','.join(names)}) = ({_point(minimum.position)}) has a flat direction: "
        f"{direction} is massless, and the method needs massive particles; add a mass term"
    )


def _is_lower(values: Array, points: Array, vacuum: Minimum) -> Array:
    """By more than rounding, and by more than a sliver of the barrier that the masses suggest."""
    height = vacuum.masses_squared[-1] * ((points - vacuum.position) ** 2).sum(axis=-1)
    apart = height >= 1e-12 * vacuum.masses_squared[-1] * (vacuum.position**2).sum()
    return apart & (values < vacuum.value - 1e-13 * (abs(vacuum.value) + height))


def _are_twins(a: Minimum, b: Minimum) -> bool:
    """Images under a symmetry have the same depth and masses."""
    scale = abs(a.value) + a.masses_squared[0] * a.distance(b.position) ** 2
    same_masses = np.allclose(a.masses_squared, b.masses_squared, _TWINS, 0)
    return same_masses and abs(a.value - b.value) <= 1e-12 * scale


def _first(minima: Sequence[Minimum], origin: Array) -> Minimum:
    """The nearest to `origin` and, of twins, the one with the largest fields."""
    least = min(m.distance(origin) for m in minima)
    nearest = [m for m in minima if m.distance(origin) <= least * (1 + _TWINS)]
    return max(nearest, key=lambda m: np.round(m.position / (least or 1), 6).tolist())


def _point(position: Array) -> str:
    size = abs(position).max()
    return ",".join(f"{x * (abs(x) > 1e-10 * size) + 0.0:.6g}" for x in position)
