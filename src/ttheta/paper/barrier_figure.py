"""The sphaleron and its negative mode."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from ttheta.figures.style import BLUE, RED
from ttheta.paper.plotting import Row, captioned
from ttheta.paper.results import Results


def _rows(results: Results) -> Iterator[Row]:
    for grid, found in results.sphalerons.profiles.items():
        columns = grid.r, found.field / grid.measure, found.negative_mode / grid.measure
        for r, phi, mode in zip(*columns, strict=True):
            yield {"box": grid.box, "sites": grid.sites, "r": r, "phi": phi, "negative_mode": mode}


@captioned("sphaleron", "The sphaleron", _rows, size=(8, 3.4))
def sphaleron(figure: Figure, results: Results) -> None:
    """The static solution on top of the barrier, and its one unstable mode, with ∫ r²ξ² dr = 1. The
    values above the panels are those of the continuum.
    """
    barrier, profiles = results.sphalerons.continuum, results.sphalerons.profiles
    coarse, fine = profiles
    energy = rf"$E_{{sph}} = {barrier.sphaleron.energy:.3f}$, $N_{{sph}} = {barrier.particles:.2f}$"
    omega2 = rf"$\omega_-^2 = {barrier.sphaleron.omega2:.3f}$"
    panels = (
        ("field", r"sphaleron $\phi$", energy),
        ("negative_mode", r"negative mode $\xi$", omega2),
    )
    for axes, (name, label, title) in zip(figure.subplots(1, 2), panels, strict=True):
        dots, curve = (getattr(found, name) / grid.measure for grid, found in profiles.items())
        axes.plot(fine.r, curve, color=BLUE, label=f"$dr = {fine.r[0]:g}$")
        key = "$n_x = 80$, every other site"
        axes.plot(coarse.r[::2], dots[::2], "o", color=RED, mfc="none", label=key)
        axes.set(xlabel="radius $r$", ylabel=label, title=title, xlim=(0, coarse.box))
        axes.legend()
