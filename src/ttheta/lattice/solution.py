"""A solution on one lattice: plain data, in the units of `Potential`."""

from dataclasses import dataclass, replace

from ttheta.arrays import Array
from ttheta.lattice.contour import Contour
from ttheta.lattice.spec import Lattice


@dataclass(frozen=True)
class Observed:
    """The five coordinates of a solution. Any two fix the others."""

    energy: float
    particles: float
    period: float
    theta: float
    exponent: float


@dataclass(frozen=True, eq=False)
class Solution:
    """The field on the contour, the parameters found with it, and what it measures.

    On the mirror contour the field is the complex conjugate.
    """

    lattice: Lattice
    field: Array  # χ[slice, site]
    period: float  # T
    theta: float
    phase: float = 0.0  # μ
    landing: float = 0.0  # Im Ξ·χ at D
    energy: float = 0.0
    particles: float = 0.0
    exponent: float = 0.0
    residual: float = 0.0
    newton_steps: int = 0

    @property
    def lands(self) -> bool:
        """Whether the field goes on from C to D, where it lands on the sphaleron."""
        return len(self.field) > self.lattice.real_steps + self.lattice.euclidean_steps + 1

    @property
    def observed(self) -> Observed:
        return Observed(self.energy, self.particles, self.period, self.theta, self.exponent)

    @property
    def contour(self) -> Contour:
        return self.lattice.contour(self.lands)

    @property
    def phi(self) -> Array:
        return self.field / self.lattice.grid.measure

    def extrapolated(self, before: "Solution", ratio: float) -> "Solution":
        """A guess that goes on from `before` through this solution, `ratio` times as far again."""
        unknowns = {
            name: (1 + ratio) * getattr(self, name) - ratio * getattr(before, name)
            for name in ("field", "period", "theta", "phase", "landing")
        }
        return replace(self, **unknowns)
