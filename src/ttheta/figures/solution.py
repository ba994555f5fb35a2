"""Pictures of one solution: the field over the contour, and the incoming particles."""

import math
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, SymLogNorm
from matplotlib.figure import Figure

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.figures.style import BLUE, GREY, RED, drawing, png_and_pdf, series
from ttheta.point import Point
from ttheta.solutions.solution import Solution

#: At most this many slices or sites are drawn, since more would not be visible.
_PIXELS = 800


def save_solution_plots(point: Point, stem: Path) -> list[Path]:
    """Plot a point's field and its spectrum, and return the paths of the files.

    An instanton on BC alone has no spectrum, so only its field is drawn.
    """
    if point.solution is None:
        raise InputError("a classical point has no field and no spectrum to draw")
    particles = "" if point.N is None else f"$N = {point.N:.4g}$, "
    title = f"$E = {point.E:.4g}$, {particles}$F = {point.F:.4f}$ ({point.branch})"
    if threshold := point.checks.get("threshold"):
        title += f", drawn at its threshold $E = {threshold:.4g}$"
    field, spectrum = (Path(f"{stem}-{name}") for name in ("field", "spectrum"))
    names, rows = _eigenstates(point), 2 if np.iscomplexobj(point.solution.field) else 1
    # Several fields have a row each, with Re and Im side by side.
    size = (8, 2 + 2.5 * rows) if len(names) == 1 else (3 + 4.5 * rows, 2 + 2.2 * len(names))
    with drawing(field, size) as figure:
        figure.suptitle(title)
        _draw_field(figure, point.solution, names)
    if point.spectra is None:
        return png_and_pdf(field)
    with drawing(spectrum, size=(8, 3.6) if len(names) == 1 else (10, 4.2)) as figure:
        figure.suptitle(title)
        _draw_spectrum(figure, point.spectra, names)
    return png_and_pdf(field) + png_and_pdf(spectrum)


def _eigenstates(point: Point) -> list[str]:
    """A label for each mass eigenstate: its mass and its composition, such as 0.8 a − 0.6 b."""
    if not (fields := point.fields) or len(fields.names) == 1:
        return [fields.names[0] if fields and fields.names != ("phi",) else r"$\phi$"]
    names = []
    for state, mass in zip(fields.eigenstates, fields.masses, strict=True):
        parts = zip(np.sign(fields.unit) * np.array(state), fields.names, strict=True)
        terms = [f"{'+−'[int(x < 0)]} {abs(x):.2g} {name}" for x, name in parts if abs(x) > 0.005]
        text = " ".join(terms[:3] + ["…"] * (len(terms) > 3)).replace(" 1 ", " ").removeprefix("+ ")
        names.append(f"({text}), mass {mass:.3g}" if " " in text else f"{text}, mass {mass:.3g}")
    return names


def _draw_field(figure: Figure, solution: Solution, names: list[str]) -> None:
    contour, r = solution.contour, solution.lattice.grid.r
    phi = solution.lattice.grid.phi(solution.field).swapaxes(0, 1)
    t = contour.times(solution.period)
    length = np.cumsum(abs(np.diff(t, prepend=t[0])))
    corners = length[sorted({0, contour.b, contour.c, len(t) - 1})]
    slices, sites = (slice(None, None, math.ceil(count / _PIXELS)) for count in phi[0].shape)
    # The colour scale is logarithmic, since the incoming waves are a hundred times weaker than the
    # core. An instanton has no such waves, and gets a linear scale.
    top = float(abs(phi).max())
    faint = 10 ** math.floor(math.log10(top / 20))
    norm = SymLogNorm(faint, vmin=-top, vmax=top) if contour.b else Normalize(-top, top)
    parts = {"Re ": np.real, "Im ": np.imag} if np.iscomplexobj(phi) else {"": np.real}
    panels = [
        (prefix + name, part(values))
        for name, values in zip(names, phi, strict=True)
        for prefix, part in parts.items()
    ]
    columns = len(parts) if len(names) > 1 else 1
    heights = [1] + [2] * (len(panels) // columns)
    grid = figure.subplots(len(heights), columns, sharex=True, squeeze=False, height_ratios=heights)
    for axes in grid[0]:
        _draw_times(axes, length, t, corners, solution.kind.legs)
    for axes, (name, values) in zip(grid[1:].flat, panels, strict=True):
        cells = length[slices], r[sites], values[slices, sites].T
        mesh = axes.pcolormesh(*cells, norm=norm, cmap="RdBu_r", rasterized=True)
        # Dashed outlines tell negative from positive in grey print.
        if cells[2].min() < -faint:
            axes.contour(*cells, [-faint], colors="black", linewidths=0.5)
        axes.set(ylabel="radius, in $1/m$", title=name)
    for axes in grid.flat:
        for corner in corners[1:-1]:
            axes.axvline(corner, color="black", lw=0.6)
    for axes in grid[-1]:
        axes.set(xlabel="length along the contour, in $1/m$", xlim=(0, length[-1]))
    scale = "field: 0 at the false vacuum,\n1 at the top of the barrier\n(dashed where negative)"
    figure.colorbar(mesh, ax=grid[1:], label=scale)


def _draw_times(axes: Axes, length: Array, t: Array, corners: Array, legs: str) -> None:
    axes.plot(length, t.real, color=BLUE, label=r"$\mathrm{Re}\,t$")
    axes.plot(length, t.imag, "--", color=RED, label=r"$\mathrm{Im}\,t$")
    axes.secondary_xaxis("top").set_xticks(corners, list(legs))
    axes.set_ylabel("time, in $1/m$")
    axes.legend(loc="lower right" if "A" in legs else "upper right")


def _draw_spectrum(figure: Figure, spectra: Array, names: list[str]) -> None:
    bulk, tail = figure.subplots(1, 2)
    total = spectra[:, 1].sum()
    for index, ((omega, numbers), name) in enumerate(zip(spectra, names, strict=True)):
        beyond = np.cumsum(abs(numbers[::-1]))
        shown = slice(max(8, np.count_nonzero(beyond > 0.0005 * total) + 1))
        label = f"{name}: {numbers.sum() / total:z.1%}" if len(names) > 1 else None
        bulk.plot(omega[shown], numbers[shown], label=label, **series(index))
        tail.semilogy(omega, abs(numbers), ms=2.5, **series(index))
    mean = spectra.prod(axis=1).sum() / total
    bulk.axvline(mean, color=GREY, ls="--", label=f"$E/N = {mean:.3g}$")
    bulk.legend()
    for axes, title in ((bulk, "the occupied modes"), (tail, "all modes of the lattice")):
        axes.set(xlabel=r"energy of a particle $\omega_k$", ylabel="incoming $n_k$", title=title)
