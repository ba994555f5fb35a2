"""The points and fits behind a two-particle limit."""

from pathlib import Path

import numpy as np

from ttheta.figures.style import GREY, RED, drawing, png_and_pdf, series
from ttheta.io.files import check_writable, write_csv
from ttheta.point import SCALARS
from ttheta.studies.limit.run import Limit

_LINES = ("-", "--", "-.", ":")


def prepare(folder: Path) -> None:
    """Check that the output files can be written, before any solve."""
    for path in (folder / "limit.csv", *png_and_pdf(folder / "limit")):
        check_writable(path)


def rows(limit: Limit) -> list[dict[str, object]]:
    """The rows of limit.csv, one for each ν."""
    return [{name: getattr(point, name) for name in SCALARS} for point in limit.points]


def write(folder: Path, limit: Limit, published: tuple[float, float] | None = None) -> None:
    """Write limit.csv, and plot F against ν with the fits.

    `published` is the paper's F_HG and its error, if the paper gives one for this case.
    """
    write_csv(folder / "limit.csv", SCALARS, rows(limit))
    nu, values = np.array([(point.nu, point.F) for point in limit.points]).T
    # Fits that were rejected are not drawn, since they would suggest a value.
    fits = limit.fits if limit.extrapolated else ()
    forms = list(dict.fromkeys(fit.form for fit in fits))
    with drawing(folder / "limit", size=(9.5, 4.4)) as figure:
        whole, close = figure.subplots(1, 2)
        for axes, shown in ((whole, nu[-1]), (close, 1.1 * nu[0])):
            for fit in fits:
                index, at = forms.index(fit.form), np.linspace(0, min(fit.largest_nu, shown), 200)
                style = {"color": series(index)["color"], "linestyle": _LINES[index % 4]}
                axes.plot(at, fit.curve(at), linewidth=1, label=fit.form, **style)
            axes.plot(nu[nu <= shown], values[nu <= shown], "ko", label="computed")
            axes.plot([0, 0], limit.F_HG_range, "k_-", linewidth=2, markersize=9, label="$F_{HG}$")
            if limit.extrapolated:
                axes.plot(0, limit.F_HG, "ks")
            axes.axhline(limit.lower_bound, color=GREY, linewidth=0.8, label="lower bound")
            axes.set(xlabel=r"$\nu = N/N_{sph}$", ylabel="$F$")
        if published:
            whole.errorbar(0, *published, fmt="D", color=RED, capsize=4, label="hep-ph/9703256")
        whole.set_title(f"ε = {limit.epsilon:g}")
        close.set_title(limit.headline().replace("F_HG", "$F_{HG}$"))
        handles, labels = whole.get_legend_handles_labels()
        legend = dict(zip(labels, handles, strict=True))
        figure.legend(legend.values(), legend.keys(), loc="outside right center")
