"""The lengths in a solution, which its lattice has to resolve and to hold."""

from ttheta.arrays import Array
from ttheta.lattice.action import Action
from ttheta.lattice.action import Bubble as Bubble
from ttheta.solutions.solution import Solution


def bubble_of(action: Action, chi: Array) -> Bubble:
    """Measure the bubble on one real slice."""
    return action.bubble(chi)


def decay_length(action: Action, chi: Array) -> float:
    """The length over which the bubble χ falls e-fold beyond its edge."""
    return action.decay_length(chi)


def interaction_wave_number(action: Action, solution: Solution, leg: str) -> float:
    """The interaction's largest wave number on the leg AB or BC: for scalar fields, √|w″(φ)|.

    It is roughly the inverse of the distance to a singularity.
    """
    contour = solution.contour
    part = solution.field[: contour.b] if leg == "AB" else solution.field[contour.b : contour.c + 1]
    return action.interaction_wave_number(part) if len(part) else 0.0


def imaginary_share(solution: Solution) -> float:
    """The largest imaginary part of the field on AB, over the largest real part."""
    on_ab = solution.phi[: solution.contour.b]
    return float(abs(on_ab.imag).max() / abs(on_ab.real).max())
