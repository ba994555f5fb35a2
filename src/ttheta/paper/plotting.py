"""A figure of the report with its caption and data, and drawing code that the figures share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ttheta.figures.style import BLUE, GREY, RED
from ttheta.paper.lines import Line
from ttheta.paper.results import Results
from ttheta.paper.sampler import Sample

Row = dict[str, object]
Draw = Callable[[Figure, Results], None]
Rows = Callable[[Results], Iterable[Row]]
EPSILON, NU = r"energy $\epsilon = E\,/\,18.9$", r"particles $\nu = N\,/\,10.5$"

DECAYS: dict[str, Any] = {"marker": "o", "color": BLUE, "markersize": 3.5}
RETURNS: dict[str, Any] = {"marker": "s", "color": RED, "markersize": 3.5, "mfc": "white"}
_BRANCHES = {"direct": DECAYS, "returning": RETURNS}


@dataclass(frozen=True)
class ReportFigure:
    """One figure of the report. `name` is the stem of its PNG, PDF and CSV files."""

    name: str
    title: str
    caption: str
    draw: Draw
    rows: Rows
    size: tuple[float, float]


def captioned(
    name: str, title: str, rows: Rows, size: tuple[float, float] = (7.5, 4.8)
) -> Callable[[Draw], ReportFigure]:
    """Decorate a drawing function to make it a ReportFigure, with its docstring as the caption."""
    return lambda draw: ReportFigure(
        name, title, " ".join((draw.__doc__ or "").split()), draw, rows, size
    )


def sample_row(sample: Sample) -> Row:
    """One solution as a row of a CSV file."""
    names = ("epsilon", "nu", "F", "T", "theta", "branch")
    return {name: getattr(sample, name) for name in names} | {
        "left_singularity": sample.history.left,
        "right_singularity": sample.history.right,
        "warnings": " | ".join(sample.doubts),
    }


def draw_line(axes: Axes, line: Line, x: str, y: str, **style: Any) -> None:
    """Draw a line of solutions, dotted wherever one fails the lattice's checks."""
    passes = np.array([not sample.doubts for sample in line.samples], bool)
    axes.plot(line[x], line[y], ":", **style)
    axes.plot(line[x], np.where(passes, line[y], np.nan), "-", **style)


def mark_branches(axes: Axes, samples: list[Sample], x: str, y: str) -> None:
    """Draw a marker for each solution, in the style of its branch."""
    for branch, style in _BRANCHES.items():
        chosen = Line([sample for sample in samples if sample.branch == branch])
        axes.plot(chosen[x], chosen[y], ls="", **style)


def legend_entry(label: str, **style: Any) -> Line2D:
    """An entry for a legend."""
    return Line2D([], [], label=label, **style)


def branch_legend() -> list[Line2D]:
    """The legend's entries for `mark_branches` and for the dotted parts of `draw_line`."""
    return [
        legend_entry("the vacuum decays", ls="", **DECAYS),
        legend_entry("the field falls back", ls="", **RETURNS),
        legend_entry("fails a check of the lattice", ls=":", color=GREY),
    ]
