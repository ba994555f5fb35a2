"""Picks the false vacuum of several fields, and where it decays to."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.model.vacua.spheres import Spheres
from ttheta.model.vacua.terrain import Minimum, Terrain, distinct, same_place
from ttheta.model.vacua.ways import Exit, Lines

_TWINS = 1e-8
_MOST_SEARCHED = 4  # minima around which spheres are laid, if none is known to decay
_MOST_GROUND = 100  # points from which passes are sought


class Vacua:
    """The minima that can be reached from around `centres`, and every point seen on the way."""

    def __init__(self, terrain: Terrain, names: Sequence[str], centres: Array) -> None:
        self.terrain, self.names = terrain, names
        self.minima: list[Minimum] = []
        self._trails: list[tuple[Array, Array]] = []  # points and V, as [step, start]
        self._spheres: dict[Minimum, Spheres] = {}
        seeds = [terrain.seeds(centre) for centre in centres]
        reach = [np.linalg.norm(s - s[0], axis=1) for s in seeds]
        self._descend(np.concatenate(seeds), np.concatenate(reach))

    def false_vacuum(self, near: Array | None) -> Minimum:
        if near is not None:
            self._refuse_saddle(near)
        if not self.minima:
            raise InputError(
                "no minimum of the potential was found, and so no barrier and no false vacuum; if "
                "there is one, give it roughly with --false-vacuum"
            )
        return self._massive(self._only_false_vacuum() if near is None else self._named(near))

    def exits(self, vacuum: Minimum, beyond: Array | None) -> list[Exit]:
        """Each lower minimum and each pass to lower ground. Those that `beyond` names are first."""
        spheres, lines = self._search_around(vacuum), Lines(self.terrain, vacuum)
        named = None if beyond is None else self._named_exit(vacuum, beyond)
        ground = self._ground(vacuum)
        ground = ground[np.argsort(np.linalg.norm(ground - vacuum.position, axis=1), kind="stable")]
        ground = ground[np.unique(np.linspace(0, len(ground) - 1, _MOST_GROUND).astype(int))]
        lower = [m for m in self.minima if _is_lower(np.array(m.value), m.position, vacuum)]
        exits = [Exit(m.position, m) for m in lower if not m.is_runaway(vacuum.masses_squared[-1])]
        if len(ground):
            exits += lines.passes(spheres.nearest_ground(ground))
        if named and (end := named.end):
            exits = [replace(x, is_named=x.ends_at(end)) for x in exits]
        if named:
            exits.insert(0, named)
        if not (exits := lines.distinct(exits)):
            raise _not_real()
        return exits

    def _descend(self, starts: Array, distances: Array) -> None:
        ends, trail = self.terrain.descend(starts, distances / 10 + 1e-20)
        self.minima = distinct([*self.minima, *ends])
        self._trails.append((trail, self.terrain.value(trail)))

    def _search_around(self, vacuum: Minimum) -> Spheres:
        """Add what can be reached from the minima on spheres around this vacuum."""
        if vacuum not in self._spheres:
            self._spheres[vacuum] = Spheres(self.terrain, self._massive(vacuum))
            starts = self._spheres[vacuum].minima()
            self._descend(starts, np.linalg.norm(starts - vacuum.position, axis=1))
        return self._spheres[vacuum]

    def _ground(self, vacuum: Minimum) -> Array:
        """The first point of each descent that is lower than the vacuum."""
        ground = []
        for trail, values in self._trails:
            lower = _is_lower(values, trail, vacuum)
            ground.append(trail[lower.argmax(axis=0), np.arange(lower.shape[1])][lower.any(axis=0)])
        return np.concatenate(ground)

    def _only_false_vacuum(self) -> Minimum:
        for minimum in [m for m in self.minima if not m.is_flat][:_MOST_SEARCHED]:
            if not any(len(self._ground(m)) for m in self.minima):
                self._search_around(minimum)
        candidates = [m for m in self.minima if len(self._ground(m))]
        if not candidates:
            found = f"the minimum at {self._listed(self.minima[:1])}"
            if len(self.minima) > 1 and not self.minima[0].is_flat:
                found = f"the vacua at {self._listed(self.minima)}, which are of equal depth"
            raise InputError(
                f"no barrier was found: there was no ground below {found}, {self._searched()}"
            )
        massive = [m for m in candidates if not m.is_flat] or candidates[:1]
        vacuum = _first(massive, np.zeros(1))
        if not all(_are_twins(m, vacuum) for m in massive):
            raise InputError(
                f"the potential has several false vacua, at {self._listed(massive)}; choose "
                "one with --false-vacuum"
            )
        return vacuum

    def _named(self, near: Array) -> Minimum:
        vacuum = min(self.minima, key=lambda m: m.distance(near))
        self._search_around(vacuum)
        distances = np.linalg.norm(self._ground(vacuum) - vacuum.position, axis=1)
        found = f"minima found: {self._listed(self.minima, near)}"
        if vacuum.distance(near) > distances.min(initial=np.inf) / 2:
            raise InputError(f"--false-vacuum {_point(near)} is not near a minimum ({found})")
        if not len(distances):
            raise InputError(
                f"no lower ground was found for --false-vacuum {_point(near)} ({found}), "
                f"{self._searched()}"
            )
        return vacuum

    def _refuse_saddle(self, near: Array) -> None:
        if not (saddle := self.terrain.saddle(near)):
            return
        position, squares = saddle
        nearest = min((m.distance(near) for m in self.minima), default=np.inf)
        if np.linalg.norm(position - near) < nearest / 4:
            kind = "maximum" if squares[-1] < 0 else "saddle"
            found = f" (minima found: {self._listed(self.minima, near)})" if self.minima else ""
            raise InputError(
                f"--false-vacuum {_point(near)} is at a {kind}: a squared mass at "
                f"({_point(position)}) is {squares[0]:.6g}, so the fields roll away with no "
                f"barrier{found}"
            )

    def _searched(self) -> str:
        """How far a search that found nothing went, and what the user can do."""
        text = "in a search that went downhill from rays"
        if self._spheres:
            extents = np.array([spheres.extent for spheres in self._spheres.values()])
            text += f" and from spheres with radii of {extents.min():.2g} to {extents.max():.2g}"
        return (
            f"{text}. That does not prove it stable: if you know of lower ground, give it with "
            "--true-vacuum"
        )

    def _named_exit(self, vacuum: Minimum, beyond: Array) -> Exit:
        """The minimum that `beyond` rolls to or, if V falls without one, the pass nearest to it."""
        (end,), trail = self.terrain.roll(beyond[None], vacuum.position)
        ground = trail[_is_lower(self.terrain.value(trail), trail, vacuum)][:1]
        if not len(ground) or (end and same_place(end, vacuum)):
            raise InputError(
                f"--true-vacuum {_point(beyond)} does not lead to ground below the false "
                f"vacuum (minima found: {self._listed(self.minima, beyond)})"
            )
        if end:
            return Exit(self._massive(end).position, end, is_named=True)
        passes = Lines(self.terrain, vacuum).passes(self._spheres[vacuum].nearest_ground(ground))
        if not passes:
            raise _not_real()
        paths = np.array([x.point for x in passes]) - vacuum.position
        cosines = paths @ (ground[0] - vacuum.position) / np.linalg.norm(paths, axis=1)
        return replace(passes[cosines.argmax()], is_named=True)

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


def _not_real() -> InputError:
    return InputError("V is not real and finite between the false vacuum and lower ground")


def _is_lower(values: Array, points: Array, vacuum: Minimum) -> Array:
    """By more than rounding, and by more than a sliver of the barrier that the masses suggest."""
    height = vacuum.masses_squared[-1] * ((points - vacuum.position) ** 2).sum(axis=-1)
    apart = height > 1e-12 * vacuum.masses_squared[-1] * (vacuum.position**2).sum()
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
