"""Lengthens a Newton step by Anderson's method, which reuses a direct solver's factors.

Plain steps on old factors stall in a few soft directions, such as the shift in time. Anderson's
method learns those from the steps themselves.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ttheta.arrays import Array
from ttheta.equations.system import Goal, System

#: The residual must fall by this factor in the Newton step, and on average in each later one.
_CONTRACTION = 0.3
_MOST_STEPS = 14


@dataclass(frozen=True)
class Anderson:
    """`solve(rhs, out)` applies the factors of the latest Jacobian. Every method is collective."""

    system: System
    goal: Goal
    solve: Callable[[Array, Array], None]
    tolerance: float

    def extend(self, x: Array, norm: float, step: Array) -> int:
        """Turn the Newton step at x, whose residual is `norm`, into one to the best point found.

        As with `System.adjust_step`, that point is x − step. Returns about how many more steps
        Newton's method would have taken to get there.
        """
        correction, taken = step.copy(), step.copy()
        self.system.adjust_step(x, step)
        point, residual = x - step, np.empty_like(x)
        first = best = self._measure(point, residual)
        if not first < _CONTRACTION * norm:
            return 0
        # For each step: the change of the correction, and that of the point less its correction.
        changes, moves = np.empty((2, _MOST_STEPS, len(x)), complex)
        for k in range(_MOST_STEPS):
            # The caller measures the residual again, and must find it below the tolerance too.
            if best < self.tolerance / 2 or best > first * _CONTRACTION ** (k - 1):
                break
            changes[k] = -correction
            self.solve(residual, correction)
            changes[k] += correction
            moves[k] = changes[k] + taken
            taken = correction - self._fit(changes[: k + 1], correction) @ moves[: k + 1]
            adjusted = taken.copy()
            self.system.adjust_step(point, adjusted)
            point -= adjusted
            if not (reached := self._measure(point, residual)) < norm:
                break
            if reached < best:
                best, step[:] = reached, x - point
        return self._newton_steps(norm, first, best)

    def _measure(self, point: Array, residual: Array) -> float:
        self.system.residual(point, self.goal, residual)
        return math.sqrt(self.system.slabs.comm.allreduce(np.vdot(residual, residual).real))

    def _fit(self, changes: Array, correction: Array) -> Array:
        """The real weights with which the changes come nearest to the correction."""
        rows = changes.view(float)
        products = np.vstack([rows @ rows.T, rows @ correction.view(float)])
        products = self.system.slabs.comm.allreduce(products)
        if not (np.isfinite(products).all() and products.diagonal().all()):
            return np.zeros(len(changes))
        sizes = np.sqrt(products.diagonal())
        gram, wanted = products[:-1] / np.outer(sizes, sizes), products[-1] / sizes
        return np.linalg.lstsq(gram, wanted, rcond=1e-12)[0] / sizes

    def _newton_steps(self, norm: float, first: float, best: float) -> int:
        """Each of Newton's steps squares the share of the residual that the one before left."""
        if best == first or first < self.tolerance:
            return 0
        gain = math.log(first / max(best, self.tolerance)) / math.log(norm / first)
        steps = math.log2(1 + gain / 2)
        return math.ceil(steps) if best < self.tolerance else round(steps)
