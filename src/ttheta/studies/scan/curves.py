"""Plots a result against one requested quantity, with a curve for each value of the others."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from ttheta.arrays import Array
from ttheta.figures.style import COLOURS, RED, series
from ttheta.io.scan_table import OK, Row
from ttheta.request import KEYS, SET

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
_LOG_AXIS_RATIO = 30  # Values that span a larger ratio get a logarithmic axis.


def label(key: str) -> str:
    """The axis label for a column."""
    return _LABELS.get(key, key.removeprefix(SET))


def equation(key: str, value: float) -> str:
    """The text "symbol = value", for a legend or a title."""
    if key.startswith(SET):
        return f"{label(key)} = {value:.4g}"
    return f"${_SYMBOLS.get(key, key)} = {value:.4g}$"


def column(rows: list[Row], key: str) -> Array:
    """The values of `key` in the rows, with NaN for a failed row so that its curve has a gap."""
    return np.array([row[key] if row["status"] == OK else None for row in rows], float)


def asked(row: Row) -> dict[str, float]:
    """The row's request, with the keys that a result uses: E for energy, and so on."""
    return {KEYS.get(name, name): value for name, value in row["request"].items()}


def varying(rows: list[Row]) -> list[str]:
    """The keys for which the requests have several values, those with most first."""
    values = defaultdict(set)
    for row in rows:
        for key, value in asked(row).items():
            values[key].add(value)
    return sorted((key for key in values if len(values[key]) > 1), key=lambda k: -len(values[k]))


def draw_curves(axes: Axes, rows: list[Row], running: str, y: str, x: str | None = None) -> None:
    """Plot `y` against `x`, with one curve for each set of rows that differ only in `running`.

    `running` is the requested quantity that orders each curve, and is the default for `x`.
    """
    x, curves = x or running, defaultdict(list)
    for row in sorted(rows, key=lambda row: asked(row).get(running, row[running] or 0)):
        curves[tuple(item for item in asked(row).items() if item[0] != running)].append(row)
    shown = sorted(rest for rest in curves if any(row["status"] == OK for row in curves[rest]))
    # If there are too many curves for a legend, colour them by the quantity with the most values.
    others = [key for key in varying(rows) if key != running]
    if shaded := others and len(shown) > len(COLOURS):
        levels = column(rows, others[0])
        shades = ScalarMappable(Normalize(np.nanmin(levels), np.nanmax(levels)))
        axes.figure.colorbar(shades, ax=axes, label=label(others[0]))
    for index, rest in enumerate(shown):
        curve = curves[rest]
        style = series(index)
        style["label"] = ", ".join(equation(*item) for item in rest)
        if shaded:
            solved = [row for row in curve if row["status"] == OK]
            style = {"marker": ".", "color": shades.to_rgba(column(solved, others[0])[0])}
        values, F = column(curve, y), column(curve, "F")
        errors = column(curve, "F_error") * values / np.where(F > 0, F, np.nan)
        known = np.nan_to_num(errors) if y in ("F", "exponent") else None
        axes.errorbar(column(curve, x), values, known, **style)
    if failed := list({row[x] for row in rows} - {None, *column(rows, x)}):
        foot: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "color": RED, "ms": 6}
        axes.plot(failed, [0.02] * len(failed), "x", label="no answer", **foot)
    axes.set(xlabel=label(x), ylabel=label(y))
    if x.startswith(SET):
        _choose_scales(axes, np.array([row[x] for row in rows]), column(rows, y))
    if axes.get_legend_handles_labels()[0]:
        axes.legend()


def _choose_scales(axes: Axes, xs: Array, ys: Array) -> None:
    """Use logarithmic axes for wide ranges, and do not magnify a result that is nearly constant."""
    for values, set_scale in ((xs, axes.set_xscale), (ys, axes.set_yscale)):
        if 0 < _LOG_AXIS_RATIO * np.nanmin(values) < np.nanmax(values):
            set_scale("log")
    if np.nanmax(ys) - np.nanmin(ys) < 1e-3 * (top := np.nanmax(ys)):
        axes.set_ylim(0.9 * top, 1.1 * top)
