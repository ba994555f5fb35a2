"""How close the contour comes to a singularity, and the paper's deformation that avoids it."""

import math
from dataclasses import replace

import numpy as np

from ttheta.bvp.theory import Theory
from ttheta.lattice.solution import Solution
from ttheta.lattice.spec import Lattice

#: A fixed lattice is arched once AB passes the real axis within this many steps, and within this
#: many sites: a higher arch would amplify the lattice's highest modes too much. The singularity's
#: image at Im t = T is weak, so the arch goes half way there.
_STEPS, _SITES, _LIFT = 8, 2, 0.5
#: A pole on the real axis makes the wave number on AB about √6 over T/2.
_RISEN = 6.0


def wave_number(theory: Theory, solution: Solution, leg: str) -> float:
    """The largest √|w″(φ)| on the leg AB or BC: roughly the inverse distance to a singularity."""
    contour = solution.contour
    part = solution.field[: contour.b] if leg == "AB" else solution.field[contour.b : contour.c + 1]
    return math.sqrt(np.abs(theory.action.curvature(part)).max())


def singularity_has_risen(theory: Theory, solution: Solution) -> bool:
    """Whether a singularity has left the real axis for AB, as it does in a bounded potential."""
    incoming = wave_number(theory, solution, "AB")
    return incoming * solution.period / 2 > _RISEN and incoming > wave_number(
        theory, solution, "BC"
    )


def deformed(lattice: Lattice, solution: Solution) -> Lattice:
    """A fixed lattice with the arch that `solution` needs, unless it has one already.

    On the landing branch a small T is harmless: the singularity has moved away.
    """
    clearance = min(_STEPS * lattice.real_step, _SITES * lattice.core_spacing)
    close = not solution.lands and solution.period / 2 < clearance
    return replace(lattice, lift=_LIFT) if close and not lattice.lift else lattice
