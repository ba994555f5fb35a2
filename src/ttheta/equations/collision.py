"""The T/θ boundary value problem on one lattice."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ttheta.arrays import Array
from ttheta.equations.conditions import Incoming, Outgoing
from ttheta.equations.dual import Dual
from ttheta.equations.observables import PARAMETERS, Observables
from ttheta.equations.system import Goal, System
from ttheta.equations.theory import LatticeTheory
from ttheta.lattice.contour import Contour
from ttheta.linear.bands import Bands, Pattern
from ttheta.runtime.mpi import Comm


class CollisionSystem(System):
    """The unknowns are χ and χ′ on each slice, then T, θ, μ and α.

    Two border rows fix the coordinates of the target. The kind of solution supplies the other two,
    as `own_rows`: its gauge, and the condition that fixes α.
    """

    parameters, copies, factor, symmetric = PARAMETERS, 2, 1, False

    def __init__(
        self,
        theory: LatticeTheory,
        contour: Contour,
        comm: Comm,
        own_rows: Callable[[Observables, Goal], list[Dual]],
    ) -> None:
        super().__init__(theory, contour, comm)
        self._own_rows = own_rows
        self._latest: tuple[bytes, Incoming, Outgoing, Observables] | None = None
        slabs, count = self.slabs, len(contour)
        moves = np.pad(np.diff(contour.y) != 0, 1)
        border = np.append(slabs.indices([0, 1, count - 2, count - 1]), slabs.border_indices)
        head = (Incoming.columns(slabs),) if slabs.opens else ()
        tail = (Outgoing.columns(theory, slabs), np.tile(border, (slabs.border, 1))) * slabs.closes
        inner, stretches = range(1, count - 1), moves[:-1] | moves[1:]
        self.pattern = Pattern(slabs, 2, theory.action.fields, inner, stretches, head, tail)

    def residual(self, x: Array, goal: Goal, out: Array) -> None:
        incoming, outgoing, seen = self._ends(x)
        self._field_equation(seen.parameters[0], out)
        rows, border = self._slices(out), self._border(seen, goal)
        if self.slabs.opens:
            rows[0] = incoming.residual()
        if self.slabs.closes:
            rows[-1] = outgoing.residual()
            self.slabs.tail(out)[:] = [row.value for row in border]

    def jacobian(self, x: Array, goal: Goal) -> Bands:
        incoming, outgoing, seen = self._ends(x)
        period, border = seen.parameters[0], self._border(seen, goal)
        head = [incoming.derivatives()] if self.slabs.opens else []
        tail = [outgoing.derivatives(), seen.rows(border)] if self.slabs.closes else []
        column = self._period_column(period)
        return self._bands(period, column, head, tail, lambda: (incoming.free(), outgoing.free()))

    def results(self, x: Array) -> dict[str, Any]:
        seen = self._ends(x)[2]
        names = (*PARAMETERS, "energy", "particles", "exponent")
        values = {name: float(self._measure(seen, name).value.real) for name in names}
        return self.slabs.comm.bcast(values, self.slabs.last_rank) | {"field": self._field()}

    def _ends(self, x: Array) -> tuple[Incoming, Outgoing, Observables]:
        """Kept, because the Jacobian follows a residual at the same field.

        Only the last rank has the far end. The others need just its rows without the field.
        """
        parameters = self._load(x)
        slices = self._padded[[1, 2, -3, -2]]
        self.slabs.comm.Bcast(slices[:2], 0)
        key = slices.tobytes() + parameters.tobytes()
        if not self._latest or self._latest[0] != key:
            seen = Observables(self.theory, self.contour, slices, parameters)
            incoming = Incoming(self.theory, seen.start, *parameters[1:3])
            self._latest = key, incoming, Outgoing(self.theory, seen.finish, parameters[3]), seen
        return self._latest[1:]

    def _measure(self, seen: Observables, name: str) -> Dual:
        if name == "exponent":
            return seen.exponent(*np.subtract(*self._action(seen.parameters[0])))
        return seen.parameter(name) if name in PARAMETERS else getattr(seen, name)

    def _border(self, seen: Observables, goal: Goal) -> list[Dual]:
        if not (self.slabs.closes or "exponent" in goal.target):  # which all ranks must sum
            return []
        # T's row comes first and θ's second where they are given, for the sake of the diagonal.
        names = sorted(goal.target, key=lambda name: {"period": 0, "theta": 2}.get(name, 1))
        rows = [self._measure(seen, name) - goal.target[name] for name in names]
        return rows + self._own_rows(seen, goal)
