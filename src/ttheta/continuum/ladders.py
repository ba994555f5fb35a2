"""Finer and larger lattices, derived from one whose counts are multiples of four."""

import math
from dataclasses import replace

import numpy as np

from ttheta.lattice.spec import Lattice, in_fours

REFINEMENTS = (1.0, 1.25, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0)
ENLARGEMENTS = (1.0, 1.6, 2.5, 4.0, 6.0)
COARSENING = 0.75


def refined(lattice: Lattice, factor: float) -> Lattice:
    """Every step divided by `factor`, exactly, except that BC keeps at least eight."""
    return replace(
        lattice,
        sites=round(factor * lattice.sites),
        real_steps=round(factor * lattice.real_steps),
        euclidean_steps=max(round(factor * lattice.euclidean_steps), 8),
    )


def enlarged(lattice: Lattice, factor: float) -> Lattice:
    """The same steps, with AB `factor` times as long, and room and time to match."""
    dt, real_steps = lattice.real_step, in_fours(factor * lattice.real_steps)

    def moved(radius: float) -> float:
        return dt * real_steps + math.sqrt(factor) * (radius - lattice.real_time)

    grading = lattice.grading
    if grading.flare:
        grading = replace(grading, reach=moved(grading.reach))
    sites = in_fours(float(grading.stretch(moved(lattice.box))) / lattice.spacing)
    return replace(
        lattice,
        box=float(grading.unstretch(np.array(sites * lattice.spacing))),
        sites=sites,
        real_time=dt * real_steps,
        real_steps=real_steps,
        euclidean_steps=in_fours(lattice.euclidean_steps),
        landing_time=dt * in_fours(math.sqrt(factor) * lattice.landing_time / dt),
        grading=grading,
    )
