"""Plots the thermal exponent against the usual estimate min(S₃/T, S₄), and writes its table."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ttheta.figures.style import GREY, drawing, png_and_pdf, series
from ttheta.io.files import check_writable, write_csv
from ttheta.studies.couplings import Coupling
from ttheta.studies.thermal.least import LeastAction
from ttheta.studies.thermal.line import Line
from ttheta.studies.thermal.result import Thermal, label, usual_exponent

_MAX_LABELS = 12


def prepare(folder: Path) -> None:
    """Check that the output files can be written, before any solve."""
    for path in (folder / "thermal.csv", *png_and_pdf(folder / "thermal")):
        check_writable(path)


def write(
    folder: Path, found: Thermal, couplings: Sequence[Coupling], lines: Sequence[Line | Exception]
) -> None:
    """Write thermal.csv, and the figure as thermal.png and thermal.pdf."""
    rows = [asdict(point) for point in found.points]
    write_csv(folder / "thermal.csv", list(rows[0]), rows)
    asked = np.unique([point.temperature for point in found.points])
    hottest = max(asked[-1], *(1.2 * (p.crossover_temperature or 0) for p in found.points))
    with drawing(folder / "thermal", size=(10, 3.6)) as figure:
        panels = figure.subplots(1, 3, sharex=True)
        exponents = panels[0]
        for index, (coupling, line) in enumerate(zip(couplings, lines, strict=True)):
            if not isinstance(line, Line):
                continue
            least, style = LeastAction(line), series(index)
            corners = [1 / least.crossover_period, line.E_sph / line.zero_energy_exponent]
            grid = np.unique([*np.linspace(0, hottest, 400), *asked, *corners])
            exponent, _, energy = np.array([least.at(each)[:3] for each in grid]).T
            usual = np.array([usual_exponent(line, each) for each in grid])
            name = (label(coupling) or "least action") if index < _MAX_LABELS else None
            curves = (exponent, 100 * (usual / exponent - 1), energy / line.E_sph)
            for axes, curve in zip(panels, curves, strict=True):
                axes.plot(grid, curve, markevery=np.isin(grid, asked), label=name, **style)
                axes.axvline(corners[0], color=style["color"], linestyle=":", linewidth=0.8)
            exponents.plot(grid, usual, "--", color=GREY, linewidth=1, zorder=1)
        exponents.plot([], "--", color=GREY, linewidth=1, label="min($S_3/T$, $S_4$)")
        exponents.plot([], ":", color=GREY, linewidth=0.8, label="crossover")
        names = ("exponent", "excess of min($S_3/T$, $S_4$), in %", "$E/E_{sph}$")
        for axes, name in zip(panels, names, strict=True):
            axes.set(xlabel="temperature", ylabel=name)
        figure.legend(*exponents.get_legend_handles_labels(), loc="outside upper center", ncols=5)
