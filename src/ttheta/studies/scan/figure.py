"""A scan's points on the plane of energy and particle number, and F along its lines."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.tri import TriAnalyzer, Triangulation

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.figures.style import GREY, RED, drawing, png_and_pdf, series
from ttheta.io.scan_table import OK, Row
from ttheta.request import KEYS

_SYMBOLS = {"epsilon": r"\epsilon", "nu": r"\nu", "theta": r"\theta"}
_LABELS = {
    "E": "energy $E$",
    "N": "particles $N$",
    "T": "period $T$",
    "F": "suppression $F$",
    "epsilon": r"energy $\epsilon = E/E_{sph}$",
    "nu": r"particles $\nu = N/N_{sph}$",
    "theta": r"$\theta$",
}
_MARKERS = {"direct": "o", "landing": "^", "returning": "s", "classical": "D"}
_MOST_CURVES = 7


@dataclass(frozen=True)
class _Family:
    """Lines on which the column `fixed` is constant, each in the order of `running`."""

    fixed: str
    running: str
    lines: dict[float, list[Row]]

    def label(self, value: float) -> str:
        return f"${_SYMBOLS.get(self.fixed, self.fixed)} = {value:.4g}$"


def save_scan_plot(rows: list[Row], stem: Path, title: str = "") -> list[Path]:
    solved = [row for row in rows if row["status"] == OK]
    if not solved:
        raise InputError("the scan has no solved point to draw")
    asked = {name for row in rows for name in row["request"]}
    x = "E" if "energy" in asked else "epsilon"
    y = "N" if "particles" in asked or solved[0]["nu"] is None else "nu"
    family = _family(rows)
    profiles = family is not None and family.fixed != "F"
    with drawing(stem, size=(11, 4.8) if profiles else (7, 5)) as figure:
        figure.suptitle(title, parse_math=False)
        plane = figure.add_subplot(1, 1 + profiles, 1)
        _draw_points(plane, solved, x, y)
        _draw_failures(plane, [row for row in rows if row["status"] != OK], solved[0], x, y)
        if family and family.fixed == "F":
            _draw_levels(plane, family, x, y)
        elif not family or len(family.lines) > 1:
            _draw_contours(plane, solved, x, y)
        plane.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False)
        if family and profiles:
            _draw_profiles(figure.add_subplot(1, 2, 2), family, y)
    return png_and_pdf(stem)


def _column(rows: list[Row], name: str) -> Array:
    """A failed row leaves a gap."""
    return np.array([row[name] if row["status"] == OK else None for row in rows], float)


def _family(rows: list[Row]) -> _Family | None:
    """None for scattered points."""
    names = list(rows[0]["request"])
    if len(names) != 2 or any(set(row["request"]) != set(names) for row in rows):
        return None
    counts = {name: len({row["request"][name] for row in rows}) for name in names}
    if not (repeated := [name for name in names if 2 * counts[name] <= len(rows)]):
        return None
    fixed = min(repeated, key=lambda name: (name != "suppression", counts[name]))
    running = next(name for name in names if name != fixed)
    lines = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row["request"][fixed], row["request"][running])):
        lines[row["request"][fixed]].append(row)
    return _Family(KEYS[fixed], KEYS[running], lines)


def _draw_points(axes: Axes, rows: list[Row], x: str, y: str) -> None:
    F = _column(rows, "F")
    norm = Normalize(F.min(), F.max()) if np.ptp(F) > 1e-9 else Normalize(min(F.min(), 0), 1)
    size = float(np.clip(6000 / len(rows), 6, 40))
    for branch, marker in _MARKERS.items():
        if chosen := [row for row in rows if row["branch"] == branch]:
            xs, ys, colour = (_column(chosen, name) for name in (x, y, "F"))
            style: dict[str, Any] = {"marker": marker, "edgecolors": "black", "linewidths": 0.3}
            dots = axes.scatter(xs, ys, s=size, c=colour, norm=norm, zorder=3, **style)
            axes.plot([], [], marker, color=GREY, ms=6, label=branch)
    axes.figure.colorbar(dots, ax=axes).ax.set_title("$F$")
    axes.set(xlabel=_LABELS[x], ylabel=_LABELS[y])
    axes.use_sticky_edges = False  # Contours would pull the frame onto the outer points.
    axes.margins(0.14, 0.08)
    if len(rows) <= 8:
        for row in rows:
            _note(axes, f"{row['F']:.3f}", row[x], row[y])


def _draw_failures(axes: Axes, rows: list[Row], solved: Row, x: str, y: str) -> None:
    """A request has a place on the plane only if it gave both an energy and a particle number."""

    def coordinate(row: Row, name: str, twins: tuple[str, str]) -> float | None:
        given = next((twin for twin in twins if row[twin] is not None and solved[twin]), None)
        return row[given] * solved[name] / solved[given] if given else None

    places = [(coordinate(r, x, ("E", "epsilon")), coordinate(r, y, ("N", "nu"))) for r in rows]
    if known := [place for place in places if None not in place]:
        axes.plot(*np.array(known).T, "x", color=RED, ms=6, label="no answer")
    if hidden := len(rows) - len(known):
        axes.plot([], [], " ", label=f"{hidden} without an answer not shown")


def _draw_levels(axes: Axes, family: _Family, x: str, y: str) -> None:
    for value, line in family.lines.items():
        axes.plot(_column(line, x), _column(line, y), color=GREY)
        if ends := [row for row in line if row["status"] == OK]:
            _note(axes, family.label(value), ends[-1][x], ends[-1][y])


def _draw_contours(axes: Axes, rows: list[Row], x: str, y: str) -> None:
    place, F = np.array([_column(rows, x), _column(rows, y)]), _column(rows, "F")
    spans = np.ptp(place, axis=1)
    if len(rows) <= 8 or min(*spans, np.ptp(F)) < 1e-9:
        return
    # Qhull refuses points on one straight line.
    with suppress(RuntimeError, ValueError):
        triangles = Triangulation(*place / spans[:, None]).triangles
        mesh = Triangulation(place[0], place[1], triangles)
        mesh.set_mask(TriAnalyzer(mesh).get_flat_tri_mask(0.05))
        levels = axes.tricontour(mesh, F, 8, colors=GREY, linewidths=0.8)
        axes.clabel(levels, fontsize=8, colors="black")


def _draw_profiles(axes: Axes, family: _Family, y: str) -> None:
    along = family.running
    if along == "F":
        along = "epsilon" if family.fixed in ("N", "nu") else y
    values = [value for value, line in family.lines.items() if any(r["status"] == OK for r in line)]
    picks = np.linspace(0, len(values) - 1, min(len(values), _MOST_CURVES)).round().astype(int)
    for index, value in enumerate(values[pick] for pick in picks):
        line = family.lines[value]
        errors = np.nan_to_num(_column(line, "F_error"))
        curve = _column(line, along), _column(line, "F")
        axes.errorbar(*curve, errors, label=family.label(value), **series(index))
    axes.set(xlabel=_LABELS[along], ylabel=_LABELS["F"])
    axes.legend(title=f"{len(picks)} of {len(values)} lines" if len(picks) < len(values) else None)


def _note(axes: Axes, text: str, x: float, y: float) -> None:
    axes.annotate(text, (x, y), (3, 5), textcoords="offset points", size=8.5)
