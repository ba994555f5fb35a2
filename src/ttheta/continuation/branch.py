"""The bifurcation above the sphaleron energy, and the way across it."""

from dataclasses import replace

import numpy as np

from ttheta.bvp.theory import Theory
from ttheta.continuation.fate import final_state, shoot, solution_decays
from ttheta.lattice.solution import Solution


def branch_name(theory: Theory, solution: Solution) -> str:
    if solution.lands:
        return "landing"
    # Below the barrier the field has no way back.
    if solution.energy < 0.9 * theory.sphaleron.energy or solution_decays(theory, solution):
        return "direct"
    return "returning"


def is_physical(theory: Theory, solution: Solution) -> bool:
    """α is the multiplier that holds the field on the decaying side. It vanishes at the
    bifurcation, and its other sign holds back a field that would have decayed by itself."""
    if solution.lands:
        return solution.landing <= 0
    return branch_name(theory, solution) == "direct"


def other_branch(theory: Theory, solution: Solution) -> Solution:
    """A guess across the bifurcation: the field with its leg CD cut off, or shot out."""
    lattice = solution.lattice
    field = solution.field[: solution.contour.c + 1]
    if not solution.lands:
        start = final_state(theory, solution)
        steps = lattice.links(True) - lattice.links(False)
        field = np.concatenate([field, shoot(theory, *start, lattice.real_step, steps)])
    return replace(solution, field=field, landing=0.0)
