"""Figures that compare the quantum-mechanical example with its exact formulas."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from ttheta.figures.style import BLUE, GREY, RED
from ttheta.paper.plotting import Row, captioned
from ttheta.paper.quantum import Exact, Tunnelling
from ttheta.paper.results import Results


def _shown(results: Results) -> Tunnelling:
    return results.quantum[len(results.quantum) // 2]


def _contour_rows(results: Results) -> Iterator[Row]:
    run = _shown(results)
    for t, q, exact in zip(run.t, run.q, run.exact.q(run.t), strict=True):
        values = {"re_t": t.real, "im_t": t.imag, "re_q": q.real, "im_q": q.imag}
        yield {"E": run.energy, **values, "q_exact": exact.real}


@captioned("quantum-contour", "Tunnelling in quantum mechanics", _contour_rows, size=(8, 3.6))
def contour(figure: Figure, results: Results) -> None:
    """A particle in V = 1/cosh²q. Its equation of motion is integrated along the contour from the
    turning point C, which also finds the period, and Newton's method finds the branch points. The
    particle comes in along AB, crosses the barrier along BC and leaves along CD.
    """
    run = _shown(results)
    plane, path = figure.subplots(1, 2)
    corners = np.linspace(0, len(run.t) - 1, 4).astype(int)
    plane.plot(run.t.real, run.t.imag, color="black")
    for name, t in zip("ABCD", run.t[corners], strict=True):
        shift = (-11, -4) if name == "C" else (0, 5)
        plane.annotate(name, (t.real, t.imag), shift, textcoords="offset points")
    exact, found = np.array(run.exact.branch_points), np.array(run.branch_points)
    plane.plot(exact.real, exact.imag, "x", color=BLUE, ms=7, label="formula")
    plane.plot(found.real, found.imag, "o", color=RED, mfc="none", ms=10, label="numerical")
    plane.set(xlabel=r"$\mathrm{Re}\,t$", ylabel=r"$\mathrm{Im}\,t$")
    plane.set_title(f"contour and branch points at $E = {run.energy:g}$")
    plane.margins(0.1)
    plane.legend(loc="upper right")

    length = np.cumsum(abs(np.diff(run.t, prepend=run.t[0])))
    path.plot(length, run.exact.q(run.t).real, color=BLUE, label="formula")
    path.plot(length[::6], run.q.real[::6], "o", color=RED, mfc="none", label="numerical")
    path.axvspan(*length[corners[1:3]], color=GREY, alpha=0.12, lw=0, label="under the barrier")
    path.secondary_xaxis("top").set_xticks(length[corners], list("ABCD"))
    path.set(xlabel="length along the contour", ylabel="position $q$")
    path.legend(loc="upper left")


def _energy_rows(results: Results) -> Iterator[Row]:
    for run in results.quantum:
        row: Row = {"E": run.energy}
        for suffix, source in (("", run), ("_exact", run.exact)):
            right = source.branch_points[1]
            values = {"T": source.period, "exponent": source.exponent}
            values |= {"re_branch_point": right.real, "im_branch_point": right.imag}
            row |= {name + suffix: value for name, value in values.items()}
        yield row


@captioned("quantum-exponent", "Its exponent and branch points", _energy_rows, size=(8, 3.4))
def exponents(figure: Figure, results: Results) -> None:
    """The action along the contour gives the WKB exponent at every energy."""
    exponent, branch = figure.subplots(1, 2)
    runs = results.quantum
    solved, energies = [run.energy for run in runs], np.linspace(0.05, 0.95, 100)
    exact = [Exact(energy) for energy in energies]
    label = r"$2\sqrt{2}\,\pi\,(1 - \sqrt{E})$"
    exponent.plot(energies, [each.exponent for each in exact], color=BLUE, label=label)
    dots = {"ls": "", "color": RED, "mfc": "none", "markersize": 6}
    exponent.plot(solved, [run.exponent for run in runs], marker="o", label="numerical", **dots)
    exponent.set(xlabel="energy $E$", ylabel=r"exponent $2\,\mathrm{Im}\,S - ET$")
    for part, name, dashes, marker in ((np.imag, "Im", "--", "s"), (np.real, "Re", "-", "o")):
        points = part([each.branch_points[1] for each in exact])
        branch.plot(energies, points, dashes, color=BLUE, label=f"{name}, formula")
        points = part([run.branch_points[1] for run in runs])
        branch.plot(solved, points, marker=marker, label=f"{name}, numerical", **dots)
    branch.set(xlabel="energy $E$", ylabel="right branch point $t_*$")
    exponent.legend()
    branch.legend()
