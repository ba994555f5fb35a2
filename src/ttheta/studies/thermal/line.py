"""The periodic instantons that can dominate at some temperature, in the continuum."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ttheta.answers.point_solver import PointSolver
from ttheta.errors import ConvergenceError
from ttheta.runtime.progress import stage
from ttheta.search.failures import Unreached
from ttheta.search.instanton_path import LOWEST_EPSILON_WITHOUT_BOUNCE, InstantonState

#: The nodes are even in u, with depth = STRETCH sinh u, since T(depth) straightens as E → 0.
STRETCH, _STEP = 1.5, 0.125
#: They end at E = 2e-7 E_sph, and begin this many before the first that is needed.
_NODES, _MARGIN = 20, 3
_DEPTHS = [STRETCH * math.sinh(_STEP * node) for node in range(1, _NODES + 1)]
#: Below this ε the line is as good as whole, so it ends once a lattice has this many points.
_WHOLE, _COSTLY = 1e-4, 1e5
#: A line that breaks off below this ε still serves, with a wider error.
_ENOUGH = 0.1


class Node(NamedTuple):
    u: float
    period: float
    exponent: float  # W
    error: float


@dataclass(frozen=True)
class Line:
    """In the user's units. `nodes` is empty if only the sphaleron and E = 0 compete.

    If the line broke off, no instanton beyond its end has less action than `floor`.
    """

    E_sph: float
    sphaleron_period: float  # 2π/|ω₋|
    zero_energy_exponent: float
    nodes: tuple[Node, ...]
    warnings: tuple[str, ...]
    floor: float = math.inf


def trace(solver: PointSolver) -> Line:
    """Follow the instantons once on coarse lattices, and refine only those that matter."""
    units, barrier = solver.scales.units, solver.scales.barrier
    top, period = barrier.sphaleron.energy, barrier.sphaleron.period
    states, warnings = _follow(solver)
    floor = states[-1].solution.exponent * units.action if warnings else math.inf

    def refined(index: int) -> Node:
        target = {"energy": top / math.cosh(_DEPTHS[index]) ** 2, "theta": 0.0}
        found = solver.instantons.refine(states[index], target)
        exponent, error = found.values.exponent * units.action, found.error * units.action
        return Node((index + 1) * _STEP, found.values.period / units.mass, exponent, error)

    # Whether T grows from the start decides the order of the crossover, so it needs the continuum.
    nodes = [Node(0.0, period / units.mass, 0.0, 0.0), refined(0)]
    first = next((i for i, at in enumerate(states) if _beats_sphaleron(at)), math.inf)
    if nodes[1].period > nodes[0].period or first <= _MARGIN + 1:
        nodes += map(refined, range(1, len(states)))
    elif first < len(states):
        nodes = [*map(refined, range(min(int(first), len(states) - 4) - _MARGIN, len(states)))]
    else:
        nodes = []
    warnings += [text for text in barrier.warnings if not text.startswith("N_sph")]
    zero = barrier.zero_energy_exponent * units.action
    return Line(top * units.energy, period / units.mass, zero, tuple(nodes), tuple(warnings), floor)


def _follow(solver: PointSolver) -> tuple[list[InstantonState], list[str]]:
    """The coarse instanton at each node, and a warning if the line broke off before its end."""
    line, states = solver.instantons.line, list[InstantonState]()
    lowest = 0.0 if solver.instantons.has_bounce else LOWEST_EPSILON_WITHOUT_BOUNCE
    position, epsilon = line.top(), 1.0
    for depth in _DEPTHS:
        lattice = position.current.solution.lattice
        is_costly = epsilon < _WHOLE and lattice.sites * lattice.euclidean_steps > _COSTLY
        if is_costly or math.cosh(depth) ** -2 < lowest:
            break
        try:
            with stage("following the periodic instantons"):
                position = line.to_depth(position, depth)
        except Unreached as error:
            where = f"the periodic instantons could not be followed below epsilon = {epsilon:.2g}"
            if epsilon > _ENOUGH:
                raise ConvergenceError(f"{where}: {error}") from None
            return states, [f"{where}, which widens the errors below the crossover"]
        states.append(position.current)
        epsilon = math.cosh(depth) ** -2
    return states, []


def _beats_sphaleron(state: InstantonState) -> bool:
    """Whether its action W + E T is below the sphaleron's, E_sph T, on its own lattice."""
    instanton = state.solution
    return instanton.exponent < instanton.period * instanton.energy * math.sinh(state.depth) ** 2
