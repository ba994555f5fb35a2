"""The periodic instantons that can dominate at some temperature, in the continuum."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ttheta.answers.point_solver import PointSolver
from ttheta.continuation import Stalled
from ttheta.search.instanton_line import Station, depth_of
from ttheta.search.tuning import LOWEST_SHARE_WITHOUT_BOUNCE

#: The nodes are even in u, with depth = STRETCH sinh u, since T(depth) straightens as E → 0.
STRETCH, _STEP = 1.5, 0.125
#: They end at E = 2e-7 E_sph, and begin this many before the first that is needed.
_NODES, _MARGIN = 20, 3
#: A line that breaks off below the first share of E_sph is as good as whole. Below the second it
#: still serves, with a wider error.
_WHOLE, _ENOUGH = 1e-4, 0.1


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


def trace(path: PointSolver) -> Line:
    """Follow the line once on coarse lattices, and refine only the part that matters."""
    return path.instantons.with_finer_retry(partial(_trace, path))


def _trace(path: PointSolver, last_try: bool) -> Line:
    units, barrier = path.scales.units, path.scales.barrier
    top, period = barrier.sphaleron.energy, barrier.sphaleron.period
    stations, warnings = _stations(path, last_try)
    floor = stations[-1].solution.exponent * units.action if warnings else math.inf

    def refined(index: int) -> Node:
        station = stations[index]
        target = {"energy": top / math.cosh(station.depth) ** 2, "theta": 0.0}
        found = path.instantons.refine(station, target)
        exponent, error = found.values.exponent * units.action, found.error * units.action
        return Node((index + 1) * _STEP, found.values.period / units.mass, exponent, error)

    # Whether T grows from the start decides the order of the crossover, so it needs the continuum.
    nodes = [Node(0.0, period / units.mass, 0.0, 0.0), refined(0)]
    first = next((i for i, at in enumerate(stations) if _beats_sphaleron(at)), math.inf)
    if nodes[1].period > nodes[0].period or first <= _MARGIN + 1:
        nodes += map(refined, range(1, len(stations)))
    elif first < len(stations):
        nodes = [*map(refined, range(min(int(first), len(stations) - 4) - _MARGIN, len(stations)))]
    else:
        nodes = []
    warnings += [text for text in barrier.warnings if not text.startswith("N_sph")]
    zero = barrier.zero_energy_exponent * units.action
    return Line(top * units.energy, period / units.mass, zero, tuple(nodes), tuple(warnings), floor)


def _stations(path: PointSolver, last_try: bool) -> tuple[list[Station], list[str]]:
    depths = STRETCH * np.sinh(_STEP * np.arange(1, _NODES + 1))
    if not path.instantons.has_bounce:
        depths = depths[depths < depth_of(LOWEST_SHARE_WITHOUT_BOUNCE)]
    elif last_try:  # Its lattices are dear, and grow as the line goes down.
        depths = depths[: np.searchsorted(depths, depth_of(_WHOLE)) + 1]
    stations: list[Station] = []
    try:
        for trail in path.instantons.descent(depths.tolist()):
            stations.append(trail.here)
    except Stalled as error:
        share = math.cosh(stations[-1].depth) ** -2 if stations else 1.0
        where = f"the periodic instantons could not be followed below epsilon = {share:.2g}"
        if share > (_ENOUGH if last_try else _WHOLE):
            raise Stalled(f"{where}: {error}") from None
        return stations, [f"{where}, which widens the errors below the crossover"]
    return stations, []


def _beats_sphaleron(station: Station) -> bool:
    """Whether W + E T < E_sph T on its own lattice."""
    instanton = station.solution
    return instanton.exponent < instanton.period * instanton.energy * math.sinh(station.depth) ** 2
