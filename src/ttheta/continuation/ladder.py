"""Carries a solution to another lattice, through as many lattices between as it takes."""

import math
from collections.abc import Callable

from ttheta.bvp.newton import NewtonError
from ttheta.continuation.engine import Engine
from ttheta.continuation.resolution import between
from ttheta.continuation.stepping import Stepper
from ttheta.continuation.transfer import transfer
from ttheta.lattice.solution import Solution
from ttheta.lattice.spec import Lattice

#: Rungs are measured in the logarithm of the ratio of spacings, or of lengths.
_FIRST_RUNG, _SMALLEST_RUNG, _LARGEST_RUNG = 0.8, 0.03, 1.4


def climb(
    engine: Engine, solution: Solution, lattice: Lattice, polish: Callable[[Solution], Solution]
) -> Solution:
    """The solution on `lattice`. `polish` makes a solution of a guess, or raises NewtonError."""
    stepper = Stepper(_FIRST_RUNG, _SMALLEST_RUNG, _LARGEST_RUNG)
    while solution.lattice != lattice:
        share = stepper.propose(_distance(solution.lattice, lattice))
        rung = between(solution.lattice, lattice, share)
        try:
            solution = polish(transfer(solution, rung, engine.theory(rung)))
        except NewtonError as error:
            stepper.reject(error)
        else:
            # A change of lattice costs more than a Newton step, so lean towards long rungs.
            stepper.accept(solution.newton_steps - 2)
    return solution


def _distance(start: Lattice, end: Lattice) -> float:
    ratios = (
        start.spacing / end.spacing,
        start.core_spacing / end.core_spacing,
        start.real_time / end.real_time,
        start.box / end.box,
        (start.real_step / end.real_step) ** 0.3,
    )
    return max(abs(start.lift - end.lift), _SMALLEST_RUNG, *(abs(math.log(r)) for r in ratios))
