"""Reads off a solution what stands in the way of its path: a cut, an oscillon or a singularity."""

from dataclasses import dataclass

from ttheta.equations.theory import LatticeTheory
from ttheta.search.failures import Unreached
from ttheta.solutions.checks import NONLINEAR, describe_share, interaction_share
from ttheta.solutions.lengths import imaginary_share, interaction_wave_number
from ttheta.solutions.solution import Solution

#: Round a singularity the field's phase turns, so Im φ grows beyond this share of Re φ.
_COMPLEX = 0.25
#: A pole on the real axis makes the wave number on AB about √6 over T/2, or a few times the
#: incoming frequency. Beyond this many of those, a pole has risen towards the contour.
_RISEN = 6.0
#: The wave number on AB over that on BC. Below the first, the bubble is merely small. Above the
#: second, finer lattices soon fail. Above the third, the singularity arrives within about 5% in θ.
_CONTRAST, _CLOSE_CONTRAST, _IMMINENT_CONTRAST = 1.5, 3.0, 12.0
#: The r.m.s. frequency of the incoming particles over E/N stays below 2.5 in a falling spectrum.
_HARDNESS = 3.0


@dataclass(frozen=True)
class Obstacle:
    """`imminent` says that no shorter step and no finer lattice leads much further.

    One that `may_fade` could vanish with a longer AB. A singularity that `is_close` leaves little
    more that finer lattices could follow.
    """

    cause: str
    imminent: bool
    may_fade: bool = False
    is_close: bool = False


def require_analytic(theory: LatticeTheory, solution: Solution) -> None:
    """Refuse a solution that crosses a cut of the potential, as it solves no analytic equation."""
    if theory.action.cut_crossed(solution.field):
        raise Unreached("the solution is not analytic", solution)


def clearance(theory: LatticeTheory, solution: Solution) -> float:
    """How much closer a singularity may come to the contour before it is imminent."""
    on_ab, on_bc = (interaction_wave_number(theory.action, solution, x) for x in ("AB", "BC"))
    return 1 / on_ab - 1 / (_IMMINENT_CONTRAST * on_bc)


def obstacle(theory: LatticeTheory, solution: Solution) -> Obstacle | None:
    """The obstacle that this solution shows, if any."""
    if cut := theory.action.cut_crossed(solution.field):
        return Obstacle(f"the potential is singular on the solution: {cut}", imminent=True)
    if not solution.particles:  # An instanton has no incoming wave.
        return None
    if not (share := interaction_share(theory, solution)) < NONLINEAR:
        cause = f"the field leaves an oscillon: at A, {describe_share(share)}"
        return Obstacle(cause, imminent=False, may_fade=True)
    if imaginary_share(theory.action, solution) < _COMPLEX:
        return None
    on_ab, on_bc = (interaction_wave_number(theory.action, solution, x) for x in ("AB", "BC"))
    frequency = solution.kind.frequency(theory, solution)
    # A pole no nearer than the incoming wavelength is what any hard collision has.
    is_sharp = on_ab > max(_CONTRAST * on_bc, frequency)
    if is_sharp and on_ab * max(solution.period / 2, 1 / frequency) > _RISEN:
        cause = "a singularity of the field meets the contour"
        imminent, is_close = (on_ab > x * on_bc for x in (_IMMINENT_CONTRAST, _CLOSE_CONTRAST))
        return Obstacle(cause, imminent, is_close=is_close)
    if (hardness := frequency * solution.particles / solution.energy) > _HARDNESS:
        cause = "the incoming spectrum stops falling, because a singularity nears the contour"
        return Obstacle(cause, imminent=hardness > 2 * _HARDNESS)
    return None
