"""Where the solution sits along real time, which the equations alone leave free.

The gauge has to keep the leg BC clear of the field's singularities on the real axis. Below the
sphaleron energy there are two, and C belongs at the turning point between them, as in the paper.
Above it the right one runs off to infinity, and the turning point with it. The left one stays near
the moment when the incoming wave collides, so there C follows that moment instead.

The blend of the two depends on the solution alone, so the answer does not depend on the path.
"""

from dataclasses import dataclass

from ttheta.bvp.boundary import Boundary
from ttheta.bvp.dual import Dual
from ttheta.bvp.observables import Observables
from ttheta.bvp.theory import Theory
from ttheta.lattice.solution import Solution

#: Times in units of 1/|ω₋|. The swelling adds to the delay, which a landing solution lacks.
_DELAY, _LANDING_DELAY = 0.6, 0.8
_SWELLING_WEIGHT = 0.6


@dataclass(frozen=True)
class Gauge:
    """`turning` asks for the turning point at any energy. A path relaxes `offset` to zero."""

    turning: bool = False
    offset: float = 0.0

    def offset_of(self, theory: Theory, solution: Solution) -> float:
        """The offset at which `solution` meets the gauge as it stands."""
        seen = Boundary.of(theory, solution).seen
        row = self.residual(seen, solution.lattice.real_time, solution.lands)
        return float(row.value.real) + self.offset

    def residual(self, seen: Observables, real_time: float, lands: bool) -> Dual:
        rate = seen.theory.growth_rate
        since_collision = (seen.flight_time - real_time) * -rate
        if lands:
            return since_collision - _LANDING_DELAY - self.offset
        turned = seen.swelling * (_SWELLING_WEIGHT / rate) - self.offset
        if self.turning:
            return turned
        steep = seen.energy * (1 / seen.theory.sphaleron.energy)
        for _ in range(4):
            steep = steep * steep
        return turned + (since_collision - _DELAY) * (steep / (steep + 1))
