"""What stands in the way of a path, as far as the last solution on it shows."""

from dataclasses import dataclass

from ttheta.equations.theory import LatticeTheory
from ttheta.search import tuning
from ttheta.solutions.checks import NONLINEAR, describe_share, interaction_share, wave_number
from ttheta.solutions.solution import Solution


@dataclass(frozen=True)
class Obstacle:
    """`imminent` says that no shorter step and no finer lattice leads much further.

    What `may_fade` is an obstacle only if AB was as long as it can be.
    """

    cause: str
    imminent: bool
    may_fade: bool = False


def obstacle(theory: LatticeTheory, solution: Solution) -> Obstacle | None:
    if cut := theory.action.cut_crossed(solution.field):
        return Obstacle(f"the potential is singular on the solution: {cut}", True)
    if not solution.particles:  # An instanton has no incoming wave.
        return None
    if not (share := interaction_share(theory, solution)) < NONLINEAR:
        cause = f"the field leaves an oscillon: at A, {describe_share(share)}"
        return Obstacle(cause, imminent=False, may_fade=True)
    # Round a singularity the phase of the field turns. A field that stays nearly real has none.
    on_ab = solution.phi[: solution.contour.b]
    if abs(on_ab.imag).max() < abs(on_ab.real).max() / 4:
        return None
    incoming, descending = (wave_number(theory, solution, leg) for leg in ("AB", "BC"))
    frequency = solution.kind.frequency(theory, solution)
    risen = incoming * max(solution.period / 2, 1 / frequency) > tuning.RISEN
    if risen and incoming > tuning.RISING_CONTRAST * descending:
        cause = "a singularity of the field meets the contour, as it does in bounded potentials"
        return Obstacle(cause, incoming > tuning.RISEN_CONTRAST * descending)
    if (hardness := frequency * solution.particles / solution.energy) > tuning.HARDNESS:
        cause = "the incoming spectrum stops falling, because a singularity nears the contour"
        return Obstacle(cause, hardness > 2 * tuning.HARDNESS)
    return None
