"""Pictures of one solution: the field over the contour, and the incoming particles."""

import math
from pathlib import Path

import numpy as np
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.figures.style import BLUE, RED, drawing, png_and_pdf
from ttheta.point import Point
from ttheta.solutions.solution import Solution

#: More slices or sites than this would not show.
_PIXELS = 800


def save_solution_plots(point: Point, stem: Path) -> list[Path]:
    if point.solution is None or point.spectrum is None:
        raise InputError("a classical point has no field and no spectrum to draw")
    title = f"$E = {point.E:.4g}$, $N = {point.N:.4g}$, $F = {point.F:.4f}$ ({point.branch})"
    field, spectrum = (Path(f"{stem}-{name}") for name in ("field", "spectrum"))
    with drawing(field, size=(8, 7)) as figure:
        figure.suptitle(title)
        _draw_field(figure, point.solution)
    with drawing(spectrum, size=(8, 3.6)) as figure:
        figure.suptitle(title)
        _draw_spectrum(figure, *point.spectrum)
    return png_and_pdf(field) + png_and_pdf(spectrum)


def _draw_field(figure: Figure, solution: Solution) -> None:
    contour, phi, r = solution.contour, solution.phi, solution.lattice.grid.r
    t = contour.times(solution.period)
    length = np.cumsum(abs(np.diff(t, prepend=t[0])))
    corners = sorted({0, contour.b, contour.c, len(t) - 1})
    slices, sites = (slice(None, None, math.ceil(count / _PIXELS)) for count in phi.shape)
    # The waves are a hundred times weaker than the core.
    top = float(abs(phi).max())
    norm = SymLogNorm(10 ** math.floor(math.log10(top / 20)), vmin=-top, vmax=top)
    times, *parts = figure.subplots(3, sharex=True, height_ratios=(1, 2, 2))
    times.plot(length, t.real, color=BLUE, label=r"$\mathrm{Re}\,t$")
    times.plot(length, t.imag, "--", color=RED, label=r"$\mathrm{Im}\,t$")
    times.secondary_xaxis("top").set_xticks(length[corners], list(solution.kind.legs))
    times.set_ylabel("time, in $1/m$")
    times.legend(loc="lower right")
    for axes, values, name in zip(parts, (phi.real, phi.imag), ("Re", "Im"), strict=True):
        cells = length[slices], r[sites], values[slices, sites].T
        mesh = axes.pcolormesh(*cells, norm=norm, cmap="RdBu_r", rasterized=True)
        # Dashed outlines tell negative from positive in grey print.
        if cells[2].min() < -norm.linthresh:
            axes.contour(*cells, [-norm.linthresh], colors="black", linewidths=0.5)
        axes.set(ylabel="radius, in $1/m$", title=rf"$\mathrm{{{name}}}\,\phi$")
    for axes in (times, *parts):
        for corner in length[corners[1:-1]]:
            axes.axvline(corner, color="black", lw=0.6)
    parts[-1].set(xlabel="length along the contour, in $1/m$", xlim=(0, length[-1]))
    scale = "0 at the false vacuum, 1 at the top of the potential"
    figure.colorbar(mesh, ax=parts, label=f"field: {scale}\ndashes enclose negative values")


def _draw_spectrum(figure: Figure, omega: Array, numbers: Array) -> None:
    bulk, tail = figure.subplots(1, 2)
    enclosed = np.cumsum(abs(numbers))
    shown = slice(max(8, int(np.searchsorted(enclosed, 0.9995 * enclosed[-1])) + 2))
    mean = omega @ numbers / numbers.sum()
    bulk.plot(omega[shown], numbers[shown], "o-", color=BLUE)
    bulk.axvline(mean, color=RED, ls="--", label=f"$E/N = {mean:.3g}$")
    bulk.legend()
    tail.semilogy(omega, abs(numbers), ".-", color=BLUE)
    for axes, title in ((bulk, "the occupied modes"), (tail, "all modes of the lattice")):
        axes.set(xlabel=r"energy of a particle $\omega_k$", ylabel="incoming $n_k$", title=title)
