"""A scan's points on the plane of energy and particle number, or against its couplings."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.tri import TriAnalyzer, Triangulation

from ttheta.errors import InputError
from ttheta.figures.style import GREY, RED, drawing, png_and_pdf
from ttheta.io.scan_table import OK, Row
from ttheta.request import KEYS, SET, coordinates_of
from ttheta.studies.scan.curves import column, draw_curves, equation, label, varying

_MARKERS = {"direct": "o", "landing": "^", "floor": "v", "returning": "s", "classical": "D"}


@dataclass(frozen=True)
class _LineSet:
    """Lines on which the column `fixed` is constant, each in the order of `running`."""

    fixed: str
    running: str
    lines: dict[float, list[Row]]


def save_scan_plot(rows: list[Row], stem: Path, title: str = "") -> list[Path]:
    """Plot a scan's rows, and return the paths of the PNG and the PDF."""
    if not any(row["status"] == OK for row in rows):
        raise InputError("the scan has no solved point to draw")
    varied = varying(rows)
    constants = [key for key in rows[0] if key.startswith(SET) and key not in varied]
    with drawing(stem, size=(11, 4.8)) as figure:
        titles = [title, *(equation(key, rows[0][key]) for key in constants)]
        figure.suptitle(", ".join(titles), parse_math=False)
        if couplings := [key for key in varied if key.startswith(SET)]:
            _draw_couplings(figure, rows, couplings[0], [k for k in varied if k not in couplings])
        else:
            _draw_model(figure, [row | {"request": coordinates_of(row["request"])} for row in rows])
    return png_and_pdf(stem)


def _draw_couplings(figure: Figure, rows: list[Row], coupling: str, coordinates: list[str]) -> None:
    """Plot the results against the coupling, and against the coordinate with the most values."""
    panels = [(coupling, "F"), (coupling, "exponent")]
    panels += [(key, "E" if key == "F" else "F") for key in coordinates[:1]]
    if "F" in coordinates or all("suppression" in row["request"] for row in rows):
        panels[0] = (coupling, "T")
    figure.set_figwidth(5.2 * len(panels))
    for axes, panel in zip(figure.subplots(1, len(panels)), panels, strict=True):
        draw_curves(axes, rows, *panel)


def _draw_model(figure: Figure, rows: list[Row]) -> None:
    """Plot one model's points in the plane of E and N, and F along the scan's lines.

    Points without an N are left out of the plane.
    """
    solved = [row for row in rows if row["status"] == OK]
    placed = [row for row in solved if row["N"] is not None]
    asked = {name for row in rows for name in row["request"]}
    x = "E" if "energy" in asked else "epsilon"
    y = "N" if "particles" in asked or any(row["nu"] is None for row in placed) else "nu"
    line_set, profile = _line_set(rows), None
    if line_set and line_set.fixed != "F":
        across = x if line_set.fixed in ("N", "nu", "theta") else y
        profile = line_set.running, "F", across if line_set.running == "F" else None
    elif len(placed) < len(solved):
        profile = x, "F", None
    count = bool(placed) + bool(profile)
    figure.set_figwidth(3 + 4 * count)
    if placed:
        plane = figure.add_subplot(1, count, 1)
        _draw_points(plane, placed, x, y)
        _draw_threshold(plane, [row for row in placed if "threshold" in row["checks"]], x, y)
        _draw_failures(plane, [row for row in rows if row["status"] != OK], placed[0], x, y)
        if line_set and line_set.fixed == "F":
            _draw_levels(plane, line_set, x, y)
        elif not line_set or len(line_set.lines) > 1:
            _draw_contours(plane, placed, x, y)
        if hidden := len(solved) - len(placed):
            plane.plot([], [], " ", label=f"{hidden} without $N$ not shown")
        plane.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, frameon=False)
    if profile:
        draw_curves(figure.add_subplot(1, count, count), rows, *profile)


def _line_set(rows: list[Row]) -> _LineSet | None:
    """Group the rows into lines with one coordinate fixed, or return None if they are scattered."""
    names = list(rows[0]["request"])
    if any(set(row["request"]) != set(names) for row in rows):
        return None
    counts = {name: len({row["request"][name] for row in rows}) for name in names}
    if not (repeated := [name for name in names if 2 * counts[name] <= len(rows)]):
        return None
    fixed = min(repeated, key=lambda name: (name != "suppression", counts[name]))
    running = next(name for name in names if name != fixed)
    lines = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row["request"][fixed], row["request"][running])):
        lines[row["request"][fixed]].append(row)
    return _LineSet(KEYS[fixed], KEYS[running], lines)


def _draw_points(axes: Axes, rows: list[Row], x: str, y: str) -> None:
    F = column(rows, "F")
    norm = Normalize(F.min(), F.max()) if np.ptp(F) > 1e-9 else Normalize(min(F.min(), 0), 1)
    size = float(np.clip(6000 / len(rows), 6, 40))
    for branch, marker in _MARKERS.items():
        if chosen := [row for row in rows if row["branch"] == branch]:
            xs, ys, colour = (column(chosen, name) for name in (x, y, "F"))
            style: dict[str, Any] = {"marker": marker, "edgecolors": "black", "linewidths": 0.3}
            dots = axes.scatter(xs, ys, s=size, c=colour, norm=norm, zorder=3, **style)
            axes.plot([], [], marker, color=GREY, ms=6, label=branch)
    axes.figure.colorbar(dots, ax=axes).ax.set_title("$F$")
    axes.set(xlabel=label(x), ylabel=label(y))
    axes.use_sticky_edges = False  # Contours would pull the frame onto the outer points.
    axes.margins(0.14, 0.08)
    if len(rows) <= 8:
        for row in rows:
            _annotate(axes, f"{row['F']:.3f}", row[x], row[y])


def _draw_threshold(axes: Axes, rows: list[Row], x: str, y: str) -> None:
    """Draw the line T = 0, through the threshold energies that the points on the floor record."""
    line = sorted({(row[y], row["checks"]["threshold"] * row[x] / row["E"]) for row in rows})
    if line:
        heights, energies = np.transpose(line)
        axes.plot(energies, heights, "|--", color="black", ms=8, label="threshold, $T = 0$")


def _draw_failures(axes: Axes, rows: list[Row], solved: Row, x: str, y: str) -> None:
    """Mark the failed requests that gave both an energy and a particle number; count the rest."""

    def coordinate(row: Row, name: str, keys: tuple[str, str]) -> float | None:
        given = next((key for key in keys if row[key] is not None and solved[key]), None)
        return row[given] * solved[name] / solved[given] if given else None

    places = [(coordinate(r, x, ("E", "epsilon")), coordinate(r, y, ("N", "nu"))) for r in rows]
    if known := [place for place in places if None not in place]:
        axes.plot(*np.array(known).T, "x", color=RED, ms=6, label="no answer")
    if hidden := len(rows) - len(known):
        axes.plot([], [], " ", label=f"{hidden} without an answer not shown")


def _draw_levels(axes: Axes, line_set: _LineSet, x: str, y: str) -> None:
    for value, line in line_set.lines.items():
        axes.plot(column(line, x), column(line, y), color=GREY)
        if ends := [row for row in line if row["status"] == OK and row[y] is not None]:
            _annotate(axes, equation(line_set.fixed, value), ends[-1][x], ends[-1][y])


def _draw_contours(axes: Axes, rows: list[Row], x: str, y: str) -> None:
    place, F = np.array([column(rows, x), column(rows, y)]), column(rows, "F")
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


def _annotate(axes: Axes, text: str, x: float, y: float) -> None:
    axes.annotate(text, (x, y), (3, 5), textcoords="offset points", size=8.5)
