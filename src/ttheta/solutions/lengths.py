"""The lengths in a solution, which its lattice has to resolve and to hold."""

import math
from typing import NamedTuple

import numpy as np

from ttheta.arrays import Array
from ttheta.equations.instanton import edge_masses_squared
from ttheta.lattice.action import Action
from ttheta.solutions.solution import Solution

#: A bubble's edge is where it has fallen to this share of its height, or of the barrier's distance.
_EDGE = 0.02


class Bubble(NamedTuple):
    """What is measured on one real slice.

    A lattice's gradient energy has the relative error (`wave_number` dr)²/12. `mass_share` is the
    energy in the mass terms over that in the gradients.
    """

    height: float
    radius: float  # where the height has halved
    edge: float
    wave_number: float  # the r.m.s. wave number of the field's gradient
    mass_share: float


def bubble_of(action: Action, chi: Array) -> Bubble:
    size, r = np.linalg.norm(action.grid.phi(chi), axis=0), action.grid.r
    masses = np.repeat(action.potential.masses_squared, action.grid.sites) * chi
    curvature = action.free_force(chi) - masses
    return Bubble(
        height=float(size.max()),
        radius=float(r[size > size.max() / 2][-1]),
        edge=float(r[size > _EDGE * min(size.max(), 1)][-1]),
        wave_number=math.sqrt((curvature @ curvature) / (curvature @ chi)),
        mass_share=float((masses @ chi) / (curvature @ chi)),
    )


def decay_length(action: Action, chi: Array) -> float:
    """Beyond its edge, the bubble χ falls e-fold within this length."""
    return 1 / math.sqrt(edge_masses_squared(action, chi).min())


def interaction_wave_number(action: Action, solution: Solution, leg: str) -> float:
    """The largest √|w″(φ)| on the leg AB or BC: roughly the inverse distance to a singularity."""
    contour = solution.contour
    part = solution.field[: contour.b] if leg == "AB" else solution.field[contour.b : contour.c + 1]
    return math.sqrt(np.abs(action.curvature(part)).max()) if len(part) else 0.0


def imaginary_share(solution: Solution) -> float:
    """The largest imaginary part of the field on AB, over the largest real part."""
    on_ab = solution.phi[: solution.contour.b]
    return float(abs(on_ab.imag).max() / abs(on_ab.real).max())
