"""The map of F over energy and particle number, and the check that dN/dE = −T/θ on its lines."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ttheta.figures.style import BLUE, GREY, RED
from ttheta.paper import plotting
from ttheta.paper.lines import Line
from ttheta.paper.plotting import Row, captioned
from ttheta.paper.published import E_SPH, N_SPH
from ttheta.paper.results import SITES, Results
from ttheta.paper.sampler import Sample


def slopes(line: Line) -> list[tuple[Sample, float, float]]:
    """For each interior solution of a line: itself, dN/dE from a spline, and −T/θ.

    The spline uses only the positions of the solutions, so the two slopes are independent.
    """
    if len(line.samples) < 4:
        return []
    curve = line.spline()
    tangents = curve(curve.x[1:-1], 1)
    return [
        (sample, float(tangent.imag / tangent.real * N_SPH / E_SPH), -sample.T / sample.theta)
        for sample, tangent in zip(line.samples[1:-1], tangents, strict=True)
    ]


def map_slopes(results: Results) -> list[tuple[Sample, float, float]]:
    """The `slopes` of all lines of the map."""
    return [row for line in results.map.values() for row in slopes(line)]


def frame_map(axes: Axes) -> None:
    """Set the labels and limits of the (ε, ν) plane."""
    axes.set(xlabel=plotting.EPSILON, ylabel=plotting.NU, xlim=(0, 3.6), ylim=(0.15, 1.05))


def label_start(axes: Axes, F: float, line: Line) -> None:
    """Label a line with its F beside its periodic instanton, where the lines are evenly spaced."""
    for first in line.samples[:1]:
        place = first.epsilon, first.nu
        shift, side = ((-7, 0), "right") if F else ((7, 0), "left")
        axes.annotate(f"$F = {F:g}$", place, shift, textcoords="offset points", ha=side, size=8.5)


def draw_boundary(axes: Axes, results: Results) -> None:
    """Draw the line beyond which the solutions have no right singularity."""
    boundary, label = results.boundary, "the right singularity disappears"
    axes.plot(boundary["epsilon"], boundary["nu"], "--", color=RED, lw=1.8, label=label)


def _map_rows(results: Results) -> Iterator[Row]:
    lines = {"constant F": results.samples, "boundary": results.boundary.samples}
    for name, samples in (lines | {"periodic": results.instantons[SITES].samples}).items():
        yield from ({"line": name} | plotting.sample_row(sample) for sample in samples)


@captioned("map", "The suppression F", _map_rows, size=(8, 5.4))
def suppression_map(figure: Figure, results: Results) -> None:
    """Lines of constant F, with one marker for each solution. They leave the periodic instantons
    vertically. Beyond the dashed line the field falls back to the false vacuum, so F there is the
    paper's quantity but not a rate of decay. On the dotted stretches a solution fails a check of
    the lattice, mostly because its particles are too energetic for the spacing.
    """
    axes = figure.subplots()
    instantons = results.instantons[SITES]
    label = r"periodic instantons, $\theta = 0$"
    axes.plot(instantons["epsilon"], instantons["nu"], color="black", lw=1.8, label=label)
    for F, line in results.map.items():
        plotting.draw_line(axes, line, "epsilon", "nu", color=GREY if F else "black", lw=1)
        label_start(axes, F, line)
    draw_boundary(axes, results)
    plotting.mark_branches(axes, results.samples, "epsilon", "nu")
    frame_map(axes)
    axes.legend(handles=[*axes.get_legend_handles_labels()[0], *plotting.branch_legend()])


def _slope_rows(results: Results) -> Iterator[Row]:
    for sample, slope, law in map_slopes(results):
        yield {"dN_dE": slope, "minus_T_over_theta": law} | plotting.sample_row(sample)


@captioned("slope", "The check dN/dE = −T/θ", _slope_rows, size=(8, 3.6))
def slope_check(figure: Figure, results: Results) -> None:
    """The slope of each line of the map, from a spline through its solutions, against T/θ of the
    single solution. The difference includes the error of the spline. It grows towards θ = 0 because
    the field is not quite linear at A, and a longer leg AB reduces it.
    """
    both, ratio = figure.subplots(1, 2)
    found = map_slopes(results)
    for doubtful, style in (
        (False, {"marker": "o", "color": BLUE, "label": "passes the lattice's checks"}),
        (True, {"marker": "x", "color": RED, "label": "fails one"}),
    ):
        chosen = [(-slope, -law) for sample, slope, law in found if bool(sample.doubts) == doubtful]
        slope, law = np.reshape(chosen, (-1, 2)).T
        both.loglog(law, slope, ls="", ms=3.5, **style)
        ratio.loglog(law, abs(slope / law - 1), ls="", ms=3.5, **style)
    both.axline((0.1, 0.1), (1, 1), color="black", lw=0.8, label="equality")
    both.set(xlabel=r"$T/\theta$", ylabel="$-dN/dE$ along the line")
    ratio.set(xlabel=r"$T/\theta$", ylabel="relative difference")
    both.legend()
