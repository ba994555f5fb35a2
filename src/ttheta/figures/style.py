"""The style of all figures, legible in greyscale and to colour-blind readers."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from ttheta.io.files import write_atomically

#: Okabe and Ito's palette, without its yellow, which vanishes on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED = COLOURS[:2]
GREY = "#666666"
_MARKERS = "os^Dv<>P"
_DASHES = ("-", "--", "-.", ":")
#: Without a date, the same data give the same file.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "pdf": {"CreationDate": None}}
_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.titlesize": "medium",
    "font.size": 10,
    "grid.color": "#e8e8e8",
    "image.cmap": "viridis",
    "legend.edgecolor": "#cccccc",
    "legend.fontsize": 9,
    "legend.framealpha": 1,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
}


class NotebookFigure(Figure):
    """A figure that a notebook can show without pyplot, whose global state is the user's."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()


@contextmanager
def new_figure(size: tuple[float, float]) -> Iterator[Figure]:
    """Yield a figure of `size` inches. Our style holds only inside the block."""
    with matplotlib.style.context(["default", _STYLE]):
        figure = NotebookFigure(figsize=size, layout="constrained")
        yield figure
        for axes in figure.axes:  # Matplotlib makes the grid lines only when it draws them.
            axes.tick_params(grid_color=_STYLE["grid.color"])


def save(figure: Figure, stem: Path) -> list[Path]:
    """Write a figure as PNG and PDF, and return the two paths."""
    with matplotlib.style.context(["default", _STYLE]):
        for path, (kind, metadata) in zip(png_and_pdf(stem), _METADATA.items(), strict=True):
            figure.savefig(image := io.BytesIO(), format=kind, dpi=150, metadata=metadata)
            write_atomically(path, image.getvalue())
            figure.set_layout_engine(None)  # The next format keeps this layout.
    return png_and_pdf(stem)


@contextmanager
def drawing(stem: Path, size: tuple[float, float]) -> Iterator[Figure]:
    """Yield a new figure, and save it when the block ends."""
    with new_figure(size) as figure:
        yield figure
    save(figure, stem)


def png_and_pdf(stem: Path) -> list[Path]:
    """The paths of the two files that `save` writes."""
    return [stem.with_name(f"{stem.name}.{kind}") for kind in _METADATA]


def series(index: int) -> dict[str, Any]:
    """A colour and a marker for one curve, so that colour is never the only cue."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def dashed(index: int) -> dict[str, Any]:
    """A colour and a line style for one curve whose markers are absent or mean something else."""
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def scaled(factor: float) -> tuple[Any, Any]:
    """The two functions that define a second axis, whose values are `factor` times the first's."""
    return lambda x: x * factor, lambda x: x / factor
