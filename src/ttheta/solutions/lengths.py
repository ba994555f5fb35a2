"""Measures how sharp a solution is, and so how close to a singularity."""

from ttheta.lattice.action import Action
from ttheta.solutions.solution import Solution


def interaction_wave_number(action: Action, solution: Solution, leg: str) -> float:
    """The interaction's largest wave number on the leg AB or BC: for scalar fields, √|w″(φ)|.

    It is roughly the inverse of the distance to a singularity.
    """
    contour = solution.contour
    part = solution.field[: contour.b] if leg == "AB" else solution.field[contour.b : contour.c + 1]
    return action.interaction_wave_number(part) if len(part) else 0.0


def imaginary_share(action: Action, solution: Solution) -> float:
    """The largest imaginary part of the field on AB, over the largest real part."""
    on_ab = action.invariants(solution.field[: solution.contour.b])
    return float(abs(on_ab.imag).max() / abs(on_ab.real).max())
