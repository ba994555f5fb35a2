"""Figures of the solutions' evolution in real time, and of their singularities."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from ttheta.figures.style import BLUE, GREY, RED, series
from ttheta.paper import plotting
from ttheta.paper.plotting import Row, captioned
from ttheta.paper.results import Results
from ttheta.paper.sampler import Sample
from ttheta.paper.suppression import draw_boundary, frame_map

_SHOWN_F = 0.1


def _shown(results: Results) -> list[Sample]:
    """The solutions to plot: the start of one line, and some on each side of the boundary."""
    line = results.map[min(results.map, key=lambda F: abs(F - _SHOWN_F))]
    returning = [sample for sample in line.samples if sample.branch == "returning"]
    return [*line.samples[:1], *filter(None, [line.boundary]), *returning[:5:4]]


def _history_rows(results: Results) -> Iterator[Row]:
    for sample in _shown(results):
        place = {name: getattr(sample, name) for name in ("epsilon", "nu", "F", "branch")}
        for t, phi in zip(sample.history.t, sample.history.phi, strict=True):
            yield place | {"t": t, "phi": phi}


@captioned("real-time", "Evolution in real time", _history_rows, size=(7.5, 4.2))
def histories(figure: Figure, results: Results) -> None:
    """The field at C, evolved both ways along the real axis. It always comes from a singularity on
    the left. Towards the boundary it lingers near the sphaleron before it blows up on the right,
    and beyond the boundary it rolls down the other side.
    """
    axes = figure.subplots()
    for index, sample in enumerate(_shown(results)):
        history, decays = sample.history, sample.branch == "direct"
        label = rf"$\epsilon = {sample.epsilon:.2f}$, " + ("decays" if decays else "falls back")
        dashes = "-" if decays else "--"
        axes.plot(history.t, history.phi, dashes, label=label, markevery=0.08, **series(index))
        axes.set_title(f"along the line $F = {sample.F:g}$")
    top = results.sphalerons.lattice.sphaleron.phi_at_origin[0]
    axes.axhline(top, color=GREY, ls="-.", lw=0.8, label="the sphaleron")
    axes.set(xlabel="real time $t$", ylabel=r"field $\phi$ at the centre", ylim=(-3, 20))
    axes.legend(loc="upper right")


def _position_rows(results: Results) -> Iterator[Row]:
    return map(plotting.sample_row, results.samples)


@captioned("singularities", "The singularities", _position_rows, size=(9.5, 4.2))
def positions(figure: Figure, results: Results) -> None:
    """Their times for every solution of the map, with C at t = 0, and where the right one is
    missing. Only the time between the two is independent of the gauge.
    """
    times, plane = figure.subplots(1, 2, width_ratios=(2, 3))
    samples = results.samples
    epsilon, nu = (np.array([getattr(s, name) for s in samples]) for name in ("epsilon", "nu"))
    left = np.array([sample.history.left for sample in samples], float)
    right = np.array([sample.history.right for sample in samples], float)
    times.plot(epsilon, right, "^", color=RED, ms=3, label="right")
    times.plot(epsilon, left, "v", color=BLUE, ms=3, label="left")
    times.axhspan(-0.5, -0.3, color=GREY, alpha=0.2, lw=0, label="left, in the paper")
    times.set(xlabel=plotting.EPSILON, ylabel="time of the singularity")
    times.legend()

    missing = np.isnan(right)
    dots = plane.scatter(epsilon, nu, c=right - left, s=16)
    plane.plot(
        epsilon[missing], nu[missing], ls="", label="no right singularity", **plotting.RETURNS
    )
    draw_boundary(plane, results)
    frame_map(plane)
    plane.legend()
    figure.colorbar(dots, ax=plane, label="time between the two singularities")
