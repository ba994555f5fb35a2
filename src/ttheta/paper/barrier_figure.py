"""The sphaleron and its negative mode."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from ttheta.figures.style import BLUE, RED
from ttheta.paper.plate import Plate, Row
from ttheta.paper.results import Results


def _draw(figure: Figure, results: Results) -> None:
    found = results.sphalerons
    fine, coarse, barrier = found.fine_profile, found.lattice_profile, found.continuum
    energy = rf"$E_{{sph}} = {barrier.sphaleron.energy:.3f}$, $N_{{sph}} = {barrier.particles:.2f}$"
    panels = (
        ("phi", r"sphaleron $\phi$", energy),
        (
            "negative_mode",
            r"negative mode $\xi$",
            rf"$\omega_-^2 = {barrier.sphaleron.omega2:.3f}$",
        ),
    )
    for axes, (name, label, title) in zip(figure.subplots(1, 2), panels, strict=True):
        axes.plot(fine.grid.r, getattr(fine, name), color=BLUE, label=f"$dr = {fine.grid.r[0]:g}$")
        dots = coarse.grid.r[::2], getattr(coarse, name)[::2]
        axes.plot(*dots, "o", color=RED, mfc="none", label="$n_x = 80$, every other site")
        axes.set(xlabel="radius $r$", ylabel=label, title=title, xlim=(0, coarse.grid.box))
        axes.legend()


def _rows(results: Results) -> Iterator[Row]:
    for profile in (results.sphalerons.lattice_profile, results.sphalerons.fine_profile):
        grid = profile.grid
        for r, phi, mode in zip(grid.r, profile.phi, profile.negative_mode, strict=True):
            yield {"box": grid.box, "sites": grid.sites, "r": r, "phi": phi, "negative_mode": mode}


SPHALERON = Plate(
    "sphaleron",
    "The sphaleron",
    "The static solution on top of the barrier, and its one unstable mode, with ∫ r²ξ² dr = 1. "
    "The values above the panels are those of the continuum.",
    _draw,
    _rows,
    (8, 3.4),
)
