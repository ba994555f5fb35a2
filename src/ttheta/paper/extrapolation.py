"""Section V's two linear extrapolations to ν = 0: of F(ν), and of the line F = 0."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from ttheta.figures.style import GREY, RED, series
from ttheta.paper import plotting
from ttheta.paper.lines import Line
from ttheta.paper.plotting import Row, captioned
from ttheta.paper.published import LOWEST_NU
from ttheta.paper.results import Results

#: The range of ε over which the paper averages the slope of the line F = 0.
CHORD = (2.0, 3.0)


def epsilon_star(unsuppressed: Line) -> float | None:
    """Where the straight line through the solutions at the ends of CHORD meets ν = 0."""
    first, last = (unsuppressed.at("epsilon", epsilon) for epsilon in CHORD)
    if not (first and last):
        return None
    slope = (last.nu - first.nu) / (last.epsilon - first.epsilon)
    return last.epsilon - last.nu / slope


def two_particle_estimate(curve: Line) -> float | None:
    """F_HG, from the tangent to F(ν) at the lowest ν of the paper's range."""
    end = curve.at("nu", LOWEST_NU)
    return end.intercept if end else None


def _curve_rows(results: Results) -> Iterator[Row]:
    for curve in results.curves.values():
        for sample in curve.samples:
            yield plotting.sample_row(sample) | {"tangent_at_nu_0": sample.intercept}


@captioned("two-particle-limit", "F(ν) and the two-particle limit", _curve_rows)
def curves(figure: Figure, results: Results) -> None:
    """Each curve starts on the periodic instantons or at F = 0. The paper does not say how it
    extrapolates; here the tangent at the last point does, with the slope that θ gives. The curves
    bend upwards, so the tangents fall short of the limit.
    """
    axes, entries = figure.subplots(), []
    for index, (epsilon, curve) in enumerate(results.curves.items()):
        style = series(index)
        plotting.draw_line(axes, curve, "nu", "F", **style)
        entries.append(plotting.legend_entry(rf"$\epsilon = {epsilon:g}$", **style))
        if end := curve.at("nu", LOWEST_NU):
            axes.plot([end.nu, 0], [end.F, end.intercept], "--", lw=1, markevery=[1], **style)
    paper = axes.errorbar(
        -0.02, 0.8, 0.08, fmt="*", ms=8, color=GREY, capsize=3, label="the paper's $F_{HG}(1)$"
    )
    entries.append(
        plotting.legend_entry(rf"tangent at $\nu = {LOWEST_NU}$", ls="--", lw=1, color=GREY)
    )
    axes.set(xlabel=plotting.NU, ylabel="suppression $F$", xlim=(-0.05, 1), ylim=(-0.02, 0.95))
    axes.legend(handles=[*entries, plotting.branch_legend()[-1], paper], ncols=2)


def _chord_rows(results: Results) -> Iterator[Row]:
    yield from ({"kind": "solution"} | plotting.sample_row(s) for s in results.map[0].samples)
    if star := epsilon_star(results.map[0]):
        yield {"kind": "extrapolation", "epsilon": star, "nu": 0.0}


@captioned("epsilon-star", "Where the suppression might vanish", _chord_rows, size=(7.5, 4))
def chord(figure: Figure, results: Results) -> None:
    """The line F = 0, continued along its chord between ε = 2 and 3 to ν = 0."""
    axes, line = figure.subplots(), results.map[0]
    axes.axvspan(*CHORD, color=GREY, alpha=0.12, lw=0, label="range of the average slope")
    plotting.draw_line(axes, line, "epsilon", "nu", color="black")
    plotting.mark_branches(axes, line.samples, "epsilon", "nu")
    reach = 10.0
    if (star := epsilon_star(line)) and (first := line.at("epsilon", CHORD[0])):
        reach, label = max(reach, star), rf"extrapolation, $\epsilon_* = {star:.2f}$"
        axes.plot([first.epsilon, star], [first.nu, 0], "--", color=RED, label=label)
    axes.plot(10, 0, "*", ms=10, color=GREY, clip_on=False, label=r"the paper's $\epsilon_*$")
    axes.set(xlabel=plotting.EPSILON, ylabel=plotting.NU, xlim=(0, 1.05 * reach), ylim=(0, 1.05))
    axes.legend(handles=[*plotting.branch_legend(), *axes.get_legend_handles_labels()[0]])
