"""Section VI: how far the lines move as the lattice is refined."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ttheta.figures.style import BLUE, GREY, RED
from ttheta.paper import plotting
from ttheta.paper.lines import Line
from ttheta.paper.perturbation import Chain, chain
from ttheta.paper.plotting import Row, captioned
from ttheta.paper.results import COARSE_SITES, FINE_SITES, SITES, Results
from ttheta.paper.sampler import Sample
from ttheta.paper.suppression import frame_map, label_start

_DIAMONDS: dict[str, Any] = {"ls": "", "marker": "D", "color": RED, "mfc": "none"}


def offsets(line: Line, other: Line) -> list[tuple[Sample, float]]:
    """The distance in the (ε, ν) plane from each solution to `other`, positive above that line.

    Both lines run towards higher ε. Solutions beyond the ends of `other` are left out.
    """
    if len(other.samples) < 2:
        return []
    curve = other.spline()
    along = np.linspace(0, curve.x[-1], 4000)
    points, tangents = curve(along), curve(along, 1)
    found = []
    for sample in line.samples:
        gaps = complex(sample.epsilon, sample.nu) - points
        if 0 < (near := int(np.argmin(abs(gaps)))) < len(along) - 1:
            found.append((sample, float((gaps[near] / tangents[near]).imag * abs(tangents[near]))))
    return found


def instanton_shifts(line: Line, finer: Line) -> list[tuple[Sample, float]]:
    """ν on the finer lattice less ν on this one, wherever both were solved at one energy."""
    pairs = ((sample, finer.at("epsilon", sample.epsilon)) for sample in line.samples)
    return [(sample, refined.nu - sample.nu) for sample, refined in pairs if refined]


def _chains() -> list[Chain]:
    return [chain(period) for period in np.linspace(0.9, 1.6, 15).round(2)]


def _instanton_rows(results: Results) -> Iterator[Row]:
    for sites, line in results.instantons.items():
        yield from ({"source": f"n_x = {sites}"} | plotting.sample_row(s) for s in line.samples)
    yield from ({"source": "perturbation theory"} | asdict(each) for each in _chains())


@captioned(
    "perturbation-theory",
    "Periodic instantons and perturbation theory",
    _instanton_rows,
    size=(8, 6.4),
)
def instantons(figure: Figure, results: Results) -> None:
    """The line θ = 0 on two lattices, against the chain of small instantons of Section IV for
    periods from 0.9 to 1.6. An instanton shrinks with its energy, so each lattice reaches only so
    far down. The lower panels enlarge the region where the three meet.
    """
    chains, fine, coarse = _chains(), results.instantons[FINE_SITES], results.instantons[SITES]
    panels = figure.subplots(2, 2)
    labels = plotting.NU, "suppression $F$"
    for column, name, label in zip(panels.T, ("nu", "F"), labels, strict=True):
        for axes in column:
            axes.plot(fine["epsilon"], fine[name], ".-", color=BLUE, label=f"$n_x = {FINE_SITES}$")
            axes.plot(coarse["epsilon"], coarse[name], **_DIAMONDS, label=f"$n_x = {SITES}$")
            theory = [[getattr(each, key) for each in chains] for key in ("epsilon", name)]
            axes.plot(*theory, "x", color="black", label="perturbation theory")
            axes.set(xlabel=plotting.EPSILON, ylabel=label)
        column[0].legend()
    panels[1, 0].set(xlim=(0.08, 0.42), ylim=(0.05, 0.4))
    panels[1, 1].set(xlim=(0.08, 0.42), ylim=(0.6, 0.95))


def _lattice_rows(results: Results) -> Iterator[Row]:
    for F, coarse in results.coarse_map.items():
        above = dict(offsets(results.map[F], coarse))
        for sites, line in ((SITES, results.map[F]), (COARSE_SITES, coarse)):
            for sample in line.samples:
                yield {"sites": sites, "above_coarse": above.get(sample)} | plotting.sample_row(
                    sample
                )


@captioned("resolution", "Two lattice spacings", _lattice_rows)
def lattices(figure: Figure, results: Results) -> None:
    """Lines of constant F at n_x = 80 and 40, in the same box. The coarse lines stop at half the
    map's energy, because half the sites resolve particles of half the energy.
    """
    axes = figure.subplots()
    for F, coarse in results.coarse_map.items():
        plotting.draw_line(axes, coarse, "epsilon", "nu", color=BLUE)
        axes.plot(results.map[F]["epsilon"], results.map[F]["nu"], **_DIAMONDS)
        label_start(axes, F, results.map[F])
    frame_map(axes)
    axes.set_xlim(0.25, 2.1)
    entries = [
        plotting.legend_entry(f"$n_x = {SITES}$", **_DIAMONDS),
        plotting.legend_entry(f"$n_x = {COARSE_SITES}$", color=BLUE),
        plotting.legend_entry(
            f"$n_x = {COARSE_SITES}$, failing a check of the lattice", color=BLUE, ls=":"
        ),
        axes.axhline(0.35, color=GREY, lw=0.8, ls="-.", label=r"$\nu = 0.35$"),
    ]
    axes.legend(handles=entries)
