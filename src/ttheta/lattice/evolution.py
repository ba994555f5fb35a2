"""The lattice field equation as an initial value problem in real time."""

from collections.abc import Iterator

from ttheta.arrays import Array
from ttheta.lattice.action import Action
from ttheta.lattice.solution import Solution


def evolve(action: Action, chi: Array, p: Array, dt: float) -> Iterator[tuple[Array, Array]]:
    """(χ, p) on each following slice, without end. A negative dt goes back in time."""
    kick = dt / 2 * action.force(chi)
    while True:
        p = p - kick
        chi = chi + dt * p
        kick = dt / 2 * action.force(chi)
        p = p - kick
        yield chi, p


def momentum(action: Action, chi: Array, neighbour: Array, dt: complex | Array) -> Array:
    """p on a slice, from the slice a time dt away. At the ends this is ∓∂S/∂χ."""
    return (neighbour - chi) / dt + dt / 2 * action.force(chi)


def state(action: Action, solution: Solution, index: int) -> tuple[Array, Array]:
    """(χ, p) on one slice of a solution."""
    times = solution.contour.times(solution.period)
    other = index - 1 if index else 1
    chi = solution.field[index]
    return chi, momentum(action, chi, solution.field[other], times[other] - times[index])
