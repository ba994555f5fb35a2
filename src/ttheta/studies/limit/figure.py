"""The points and fits behind a two-particle limit."""

from pathlib import Path

import numpy as np

from ttheta.figures.style import GREY, drawing, png_and_pdf, series
from ttheta.io.files import check_writable, write_csv
from ttheta.point import SCALARS
from ttheta.studies.limit.run import Limit

_LINES = ("-", "--", "-.", ":")


def prepare(folder: Path) -> None:
    for path in (folder / "limit.csv", *png_and_pdf(folder / "limit")):
        check_writable(path)


def rows(limit: Limit) -> list[dict[str, object]]:
    return [{name: getattr(point, name) for name in SCALARS} for point in limit.points]


def write(folder: Path, limit: Limit) -> None:
    write_csv(folder / "limit.csv", SCALARS, rows(limit))
    nu, values = np.array([(point.nu, point.F) for point in limit.points]).T
    forms = list(dict.fromkeys(fit.form for fit in limit.fits))
    with drawing(folder / "limit", size=(9.5, 4.4)) as figure:
        whole, close = figure.subplots(1, 2)
        for axes, shown in ((whole, nu[-1]), (close, 1.1 * nu[0])):
            for fit in limit.fits:
                index, at = forms.index(fit.form), np.linspace(0, min(fit.largest_nu, shown), 200)
                style = {"color": series(index)["color"], "linestyle": _LINES[index % 4]}
                axes.plot(at, fit.curve(at), linewidth=1, label=fit.form, **style)
            axes.plot(nu[nu <= shown], values[nu <= shown], "ko", label="computed")
            axes.errorbar(0, limit.F_HG, limit.F_HG_error, fmt="ks", capsize=4, label="$F_{HG}$")
            axes.axhline(limit.lower_bound, color=GREY, linewidth=0.8, label="lower bound")
            axes.set(xlabel=r"$\nu = N/N_{sph}$", ylabel="$F$")
        whole.set_title(f"ε = {limit.epsilon:g}")
        close.set_title(f"$F_{{HG}}$ = {limit.F_HG:.3f} ± {limit.F_HG_error:.3f}")
        handles, labels = whole.get_legend_handles_labels()
        legend = dict(zip(labels, handles, strict=True))
        figure.legend(legend.values(), legend.keys(), loc="outside right center")
