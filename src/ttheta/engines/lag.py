"""When a Newton step may use the Jacobian of the step before, and so a direct solver's factors."""

from dataclasses import dataclass

from ttheta.engines.defaults import KEPT_STEPS


@dataclass
class Lag:
    """Tracks the residuals of one solve. The last of `most_steps` always has a fresh Jacobian."""

    tolerance: float
    most_steps: int
    _steps: int = 0
    _fresh: int = 0
    _kept: int = 0  # since the last fresh step
    _norm: float = 0.0

    def keeps(self, norm: float) -> bool:
        """Whether the next step keeps the Jacobian, at this residual. Call once for each step."""
        left = min(KEPT_STEPS - self._kept, self.most_steps - self._steps - 1)
        keep = self._steps > 0 and left > 0 and norm < self._norm
        if keep:
            # The Jacobian changes over a Newton step by twice the share of the residual it leaves.
            contraction = (1 if self._kept else 2) * norm / self._norm
            keep = norm * contraction**left < self.tolerance
        self._steps, self._norm = self._steps + 1, norm
        self._fresh, self._kept = (self._fresh, self._kept + 1) if keep else (self._fresh + 1, 0)
        return keep

    @property
    def is_kept(self) -> bool:
        return self._kept > 0

    @property
    def saved(self) -> int:
        """How many steps fewer Newton's method would have taken with no lag."""
        return self._steps - self._fresh - self.is_kept
