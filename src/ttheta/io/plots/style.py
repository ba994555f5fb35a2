"""One look for every figure, legible in grey and to the colour-blind.

with drawing(*png_and_pdf(folder / "map")) as figure:
    figure.subplots().plot(x, y, **series(0))
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from ttheta.errors import InputError
from ttheta.io.files import write_atomically

#: Okabe and Ito's palette, without its yellow, which vanishes on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, RED, GREEN = COLOURS[:3]
GREY = "#666666"
_MARKERS = "os^Dv<>P"
#: Without a date, the same data give the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}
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


@contextmanager
def drawing(
    *paths: Path, size: tuple[float, float] = (7.0, 4.6), dpi: int = 150
) -> Iterator[Figure]:
    """A figure, `size` inches large, that is saved to each path when the block ends."""
    for path in paths:
        if path.suffix[1:].lower() not in _METADATA:
            raise InputError(f"a figure's name ends in .png, .pdf or .svg, unlike {path}")
    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=size, layout="constrained")
        yield figure
        for path in paths:
            image, kind = io.BytesIO(), path.suffix[1:].lower()
            figure.savefig(image, format=kind, dpi=dpi, metadata=_METADATA[kind])
            write_atomically(path, image.getvalue())
            figure.set_layout_engine(None)  # The next format keeps this layout.


def png_and_pdf(stem: Path) -> tuple[Path, Path]:
    return stem.with_name(f"{stem.name}.png"), stem.with_name(f"{stem.name}.pdf")


def series(index: int) -> dict[str, Any]:
    """A colour and a marker for one curve, so that colour is never the only cue."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def literal(text: str) -> str:
    """A user's text, which matplotlib would otherwise read as mathematics between dollar signs."""
    return text.replace("$", r"\$")
