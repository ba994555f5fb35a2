"""Section V's two straight lines to ν = 0."""

from collections.abc import Iterator
from dataclasses import dataclass

from matplotlib.figure import Figure

from ttheta.figures.style import GREY, RED, series
from ttheta.paper import plate
from ttheta.paper.lines import Line
from ttheta.paper.plate import Plate, Row
from ttheta.paper.published import LOWEST_NU
from ttheta.paper.results import Results
from ttheta.paper.sampler import Sample

#: The range of ε over which the paper averages the slope of the line F = 0.
CHORD = (2.0, 3.0)


@dataclass(frozen=True)
class Chord:
    """The straight line through two solutions."""

    first: Sample
    last: Sample

    @property
    def slope(self) -> float:
        return (self.last.nu - self.first.nu) / (self.last.epsilon - self.first.epsilon)

    @property
    def epsilon_star(self) -> float:
        """Where it meets ν = 0."""
        return self.last.epsilon - self.last.nu / self.slope


def chord(unsuppressed: Line) -> Chord | None:
    first, last = (unsuppressed.at("epsilon", epsilon) for epsilon in CHORD)
    return Chord(first, last) if first and last else None


def two_particle_estimate(curve: Line) -> float | None:
    """F_HG, from the tangent to F(ν) at the lowest ν of the paper's range."""
    end = curve.at("nu", LOWEST_NU)
    return end.intercept if end else None


def _draw_curves(figure: Figure, results: Results) -> None:
    axes, keys = figure.subplots(), []
    for index, (epsilon, curve) in enumerate(results.curves.items()):
        style = series(index)
        plate.draw_line(axes, curve, "nu", "F", **style)
        keys.append(plate.key(rf"$\epsilon = {epsilon:g}$", **style))
        if end := curve.at("nu", LOWEST_NU):
            axes.plot([end.nu, 0], [end.F, end.intercept], "--", lw=1, markevery=[1], **style)
    paper = axes.errorbar(
        -0.02, 0.8, 0.08, fmt="*", ms=8, color=GREY, capsize=3, label="the paper's $F_{HG}(1)$"
    )
    keys.append(plate.key(rf"tangent at $\nu = {LOWEST_NU}$", ls="--", lw=1, color=GREY))
    axes.set(xlabel=plate.NU, ylabel="suppression $F$", xlim=(-0.05, 1), ylim=(-0.02, 0.95))
    axes.legend(handles=[*keys, plate.branch_keys()[-1], paper], ncols=2)


def _curve_rows(results: Results) -> Iterator[Row]:
    for curve in results.curves.values():
        for sample in curve.samples:
            yield plate.sample_row(sample) | {"tangent_at_nu_0": sample.intercept}


def _draw_chord(figure: Figure, results: Results) -> None:
    axes, line = figure.subplots(), results.map[0]
    axes.axvspan(*CHORD, color=GREY, alpha=0.12, lw=0, label="range of the average slope")
    plate.draw_line(axes, line, "epsilon", "nu", color="black")
    plate.mark_branches(axes, line.samples, "epsilon", "nu")
    reach = 10.0
    if found := chord(line):
        star = found.epsilon_star
        reach, label = max(reach, star), rf"extrapolation, $\epsilon_* = {star:.2f}$"
        axes.plot([found.first.epsilon, star], [found.first.nu, 0], "--", color=RED, label=label)
    axes.plot(10, 0, "*", ms=10, color=GREY, clip_on=False, label=r"the paper's $\epsilon_*$")
    axes.set(xlabel=plate.EPSILON, ylabel=plate.NU, xlim=(0, 1.05 * reach), ylim=(0, 1.05))
    axes.legend(handles=[*plate.branch_keys(), *axes.get_legend_handles_labels()[0]])


def _chord_rows(results: Results) -> Iterator[Row]:
    yield from ({"kind": "solution"} | plate.sample_row(s) for s in results.map[0].samples)
    if found := chord(results.map[0]):
        yield {"kind": "extrapolation", "epsilon": found.epsilon_star, "nu": 0.0}


CURVES = Plate(
    "two-particle-limit",
    "F(ν) and the two-particle limit",
    "Each curve starts on the periodic instantons or at F = 0. The paper does not say how it "
    "extrapolates; here the tangent at the last point does, with the slope that θ gives. The "
    "curves bend upwards, so the tangents fall short of the limit.",
    _draw_curves,
    _curve_rows,
)
EPSILON_STAR = Plate(
    "epsilon-star",
    "Where the suppression might vanish",
    "The line F = 0, continued along its chord between ε = 2 and 3 to ν = 0.",
    _draw_chord,
    _chord_rows,
    (7.5, 4),
)
