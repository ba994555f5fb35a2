"""θ = 0: the real symmetric problem on the leg BC alone."""

from dataclasses import replace
from typing import Any

import numpy as np

from ttheta.arrays import Array
from ttheta.equations.system import Goal, System
from ttheta.equations.theory import LatticeTheory
from ttheta.lattice.action import Action
from ttheta.lattice.contour import Contour
from ttheta.linear.bands import Bands, Pattern, Separable
from ttheta.runtime.mpi import Comm


def edge_masses_squared(action: Action, field: Array) -> Array:
    """v″ of each field where a bubble has all but ended. A logarithm keeps it far below m²."""
    size = np.linalg.norm(action.grid.phi(field), axis=0)
    edge = np.flatnonzero(size > 1e-3 * min(size.max(), 1))[-1]
    masses = np.array(action.potential.masses_squared)
    return np.clip(masses + action.curvature(field)[..., edge].diagonal(), masses / 1e3, masses)


class InstantonSystem(System):
    """Makes W = S − E T stationary in χ and T at a given E, where S is the action of a period.

    T is the multiplier of the energy, so the Jacobian is a Hessian: symmetric and indefinite.
    If the goal is a period, the border holds T and is joined to nothing.
    """

    parameters, copies, factor, symmetric = ("period",), 1, -1j, True

    def __init__(self, theory: LatticeTheory, contour: Contour, comm: Comm) -> None:
        super().__init__(theory, contour, comm)
        self._whole = 2 * theory.action.grid.solid_angle  # BC is half of a period.
        slabs, count = self.slabs, len(contour)
        tail = (np.arange(slabs.lengths[1])[None],) * slabs.closes
        fields, stretches = theory.action.fields, np.ones(count, bool)
        self.pattern = Pattern(slabs, 1, fields, range(count), stretches, (), tail)

    def residual(self, x: Array, goal: Goal, out: Array) -> None:
        (period,) = self._load(x)
        self._field_equation(period, out)
        if "period" in goal.target:
            self.slabs.tail(out)[:] = period - goal.target["period"]
        else:
            by_period = np.subtract(*self._action(period))[1]
            self.slabs.tail(out)[:] = by_period - goal.target["energy"] / self._whole

    def jacobian(self, x: Array, goal: Goal) -> Bands:
        (period,) = self._load(x)
        column = self._period_column(period)
        # The kinetic term goes as 1/T, and the potential term as T.
        corner = 2 * self._action(period)[0, 0] / period**2
        if "period" in goal.target:
            column, corner = 0 * column, 1.0
        row = np.append(self.slabs.collect(column[:, 0]), corner)
        # The free field that is most like this one has the masses at the bubble's edge.
        masses = edge_masses_squared(self.theory.action, self.theory.sphaleron.field)
        squares = np.add.outer(masses, self.theory.modes.wave_numbers_squared).ravel()

        def free_ends() -> tuple[Array, Array]:
            back, ahead, weight = self._stencil(period)
            first = np.broadcast_arrays(ahead[0] - weight[0] * squares, -ahead[0])
            last = np.broadcast_arrays(-back[-1], back[-1] - weight[-1] * squares)
            return np.transpose(first)[:, None], np.transpose(last)[:, None]

        def separable() -> Separable:
            return replace(bands.separable(), eigenvalues=squares)

        bands = self._bands(period, column, [], [row[None]] * self.slabs.closes, free_ends)
        return replace(bands, separable=separable)

    def results(self, x: Array) -> dict[str, Any]:
        period = float(self._load(x)[0].real)
        action, energy = (self._whole * np.subtract(*self._action(period)).real).ravel().tolist()
        measured = {"period": period, "energy": energy, "exponent": action - energy * period}
        return measured | {"field": self._field().real}
