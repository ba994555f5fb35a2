"""A solution on one lattice: plain data, in the units of `Potential`."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ttheta.arrays import Array
from ttheta.lattice.contour import Contour
from ttheta.lattice.spec import Lattice

if TYPE_CHECKING:
    from ttheta.lattice.action import Action
    from ttheta.solutions.kind import Kind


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

    kind: "Kind"
    lattice: Lattice
    field: Array  # χ[slice, field × site]
    period: float  # T
    theta: float = 0.0
    phase: float = 0.0  # μ
    landing: float = 0.0  # Im Ξ·χ at D
    energy: float = 0.0
    particles: float = 0.0
    exponent: float = 0.0
    residual: float = 0.0
    newton_steps: int = 0

    @property
    def observed(self) -> Observed:
        return Observed(self.energy, self.particles, self.period, self.theta, self.exponent)

    @property
    def contour(self) -> Contour:
        return self.lattice.contour(self.kind.legs)

    @property
    def phi(self) -> Array:
        """φ[slice, site], or φ[slice, field, site] if there are several fields."""
        phi = self.lattice.grid.phi(self.field)
        return phi[:, 0] if phi.shape[1] == 1 else phi

    def at(self, *names: str) -> dict[str, float]:
        """Where it lies, in these coordinates."""
        return {name: getattr(self, name) for name in names}

    def period_ratio(self, other: "Solution") -> float:
        """The larger T over the smaller. A slanted contour takes T through zero without a jump."""
        scale = max(self.lattice.slant, other.lattice.slant) / 2 or 1e-100
        return math.exp(abs(math.asinh(self.period / scale) - math.asinh(other.period / scale)))

    def state(self, action: "Action", index: int) -> tuple[Array, Array]:
        """(χ, p) on one slice."""
        times, other = self.contour.times(self.period), index - 1 if index else 1
        chi = self.field[index]
        return chi, action.momentum(chi, self.field[other], times[other] - times[index])

    def extrapolated(self, before: "Solution", ratio: float) -> "Solution":
        """A guess that goes on from `before` through this solution, `ratio` times as far again."""
        unknowns = {
            name: (1 + ratio) * getattr(self, name) - ratio * getattr(before, name)
            for name in ("field", "period", "theta", "phase", "landing")
        }
        return replace(self, **unknowns)
