"""From a guess to the static solution with exactly one negative mode, on one grid."""

from functools import partial

import numpy as np

from ttheta.arrays import Array
from ttheta.continuation import first_of
from ttheta.engines.base import Engine
from ttheta.equations.static import Sphaleron, StaticEquation
from ttheta.errors import ConvergenceError, InputError
from ttheta.lattice.action import Action
from ttheta.runtime.progress import step

_FLAT = 1e-6  # an ω² within this of zero


def relax(engine: Engine, action: Action, guess: Array) -> Sphaleron:
    """The sphaleron near the field χ = `guess`."""
    attempt = partial(_relax, engine, StaticEquation(action), guess)
    # A line search crawls where a thin wall has to slide, but it saves a poor guess.
    ways = {"Newton's method": partial(attempt, False), "a line search": partial(attempt, True)}
    return first_of(ways, step)


def _relax(engine: Engine, equation: StaticEquation, guess: Array, line_search: bool) -> Sphaleron:
    action = equation.action
    # Rounding in the second difference leaves a residual of a tenth of this.
    floor = 1e-15 * float(np.linalg.norm(action.diagonal * guess))
    with np.errstate(all="ignore"):
        x, ending = engine.static_root(equation, equation.unknowns(guess), 3 * floor, line_search)
        left = np.linalg.norm(equation.residual(x))
    # The residual decides: a line search that stalls on rounding has converged.
    if not left < 10 * floor + 1e-8 * np.linalg.norm(x):
        raise ConvergenceError(f"{ending} at a residual of {left:.1e}")
    if action.fields > 1 and equation.modes_below(x, _FLAT) > max(
        1, equation.modes_below(x, -_FLAT)
    ):
        raise InputError(
            "the barrier has a flat direction: the bubble can turn among the fields at no cost, so "
            "it is one of a ring. Use the modulus of those fields as one, or break the symmetry"
        )
    if (count := equation.modes_below(x, 0.0)) != 1:
        raise ConvergenceError(f"the static solution found has {count} negative modes, not one")
    field = equation.field(x)
    # No eigenvalue lies below the least v″.
    least = 1 + np.linalg.eigvalsh(action.curvature(field).T).min()
    omega2, mode = engine.lowest_mode(equation.hessian(x), float(least), x)
    if omega2 >= 0:
        raise ConvergenceError("the eigensolver missed the negative mode")
    mode = equation.field(mode) * np.sign(mode @ x)
    field.flags.writeable = mode.flags.writeable = False
    return Sphaleron(field, float(action.total_energy(field)), omega2, mode)
