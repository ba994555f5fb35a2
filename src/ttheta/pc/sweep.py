"""A direct solver that marches a basis of solutions along the contour (Godunov's sweep)."""

import numpy as np

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.pc.base import Preconditioner, require_regular
from ttheta.pc.closing_rows import BorderRows, FirstRows, mismatch
from ttheta.pc.cyclic import CyclicLU, Deal
from ttheta.pc.itinerary import Leg, plan
from ttheta.pc.lanes import WIDTH
from ttheta.pc.last_rows import LastRows
from ttheta.pc.march_basis import flops, march_basis
from ttheta.pc.march_column import march_column
from ttheta.pc.mirror import solve_by_parts
from ttheta.pc.real_rows import parts
from ttheta.pc.recurrence import Recurrence
from ttheta.pc.slab import Partition, Slab
from ttheta.runtime.petsc import PETSc

_READ, _MARCH, _RESTART, _CLOSE, _SOLVE = (
    PETSc.Log.Event(f"Sweep{stage}") for stage in ("Read", "March", "Restart", "Close", "Solve")
)
_NOTHING = np.empty((0, 0), complex)
_ROWS_AT_ONCE = 256  # Their coefficients stay in cache for all the tiles.


class Sweep(Preconditioner):
    """Sweep: marches the solutions that meet the last block row back to the first.

    It is exact for two mirror-image fields whose inner rows are a five-point stencil, and needs
    only the first field, in real arithmetic. When the basis has grown, the L of its pivoted LU
    takes its place. A column of the basis is [state, what the last slices add to the border rows,
    the border unknowns β], and the ranks share the columns.

    -pc_sweep_growth <8>   restart when solutions have grown by e to this power
    -pc_sweep_panel <96>   the most columns dealt to a rank at a time, in eights
    """

    def __init__(self) -> None:
        self._growth, self._panel = 8.0, 96
        self._partition: Partition
        self._storage: list[Array] = []

    def setFromOptions(self, pc: PETSc.PC) -> None:
        options = PETSc.Options(pc.getOptionsPrefix())
        self._growth = options.getReal("pc_sweep_growth", self._growth)
        self._panel = options.getInt("pc_sweep_panel", self._panel)
        if not (1 <= self._growth <= 36 and self._panel > 0):
            raise InputError("-pc_sweep_growth must be from 1 to 36, and -pc_sweep_panel positive")

    def describe(self) -> list[str]:
        partition = self._partition
        megabytes = partition.comm.allreduce(sum(item.nbytes for item in self._storage)) / 1e6
        return [
            f"{partition.count} slices, {partition.size} columns, border of {partition.border}",
            f"{len(self._restarts)} restarts, at a growth of e^{self._growth:g}",
            f"{megabytes:.1f} MB of bases on {partition.comm.size} rank(s)",
        ]

    def factor(self, slab: Slab) -> None:
        with _READ:
            self._read(slab)
        self._restarts: list[CyclicLU] = []
        with _CLOSE:
            basis = self._basis(0)
            self._last.basis(self._deal.own, basis)
            self._carry_border(basis)
        for number, segment in enumerate(self._segments):
            if number:
                with _RESTART:
                    self._restarts.append(CyclicLU(self._deal, basis.T))
                    basis = self._basis(number)
                    self._restarts[-1].basis(basis.T)
            with _MARCH:
                for leg in segment:
                    self._march_basis(leg, basis)
        with _CLOSE:
            self._closure = CyclicLU(self._deal, mismatch(self._first, self._border, basis).T)

    def _read(self, slab: Slab) -> None:
        partition, comm = slab.partition, slab.partition.comm
        if partition.size % 2 or partition.count < 4 or not partition.border:
            raise _unsuitable()
        n, count = partition.size // 2, partition.size + partition.border
        if not self._storage or partition != self._partition:
            self._partition, self._storage = partition, []
            self._recurrence = Recurrence.empty(
                partition.end - partition.first, n, partition.border
            )
            self._visitor = Recurrence.empty(_ROWS_AT_ONCE, n, partition.border)
        self._deal = Deal.evenly(comm, count, self._panel, WIDTH)
        if comm.allreduce(self._recurrence.read(slab)):
            raise _unsuitable()
        first = FirstRows(slab) if comm.rank == 0 else None
        closing = (LastRows(slab), BorderRows(slab)) if partition.closes else None
        if comm.size > 1:
            first, closing = comm.bcast(first), comm.bcast(closing, partition.last_rank)
        assert first and closing
        self._first, (self._last, self._border) = first, closing
        require_regular(comm, np.isfinite(first.dense).all())
        self._segments = plan(partition, self._recurrence, self._growth)

    @property
    def _height(self) -> int:
        return 2 * (self._partition.size + self._partition.border)

    def _basis(self, number: int) -> Array:
        """Room for a segment's basis. It is kept, because fresh pages cost as much as marching."""
        shape = (len(self._deal.own), self._height)
        if number == len(self._storage) or self._storage[number].shape != shape:
            self._storage[number:] = [np.empty(shape)]
        return self._storage[number]

    def _carry_border(self, columns: Array) -> None:
        border, end = self._border.last.shape
        columns[..., end : end + border] = columns[..., :end] @ self._border.last.T

    def _march_basis(self, leg: Leg, basis: Array) -> None:
        comm = self._partition.comm
        for high in range(leg.high, leg.low, -_ROWS_AT_ONCE):
            low = max(high - _ROWS_AT_ONCE, leg.low)
            own = comm.rank == leg.owner
            rows = self._recurrence.rows(low, high) if own else self._visitor.rows(0, high - low)
            if comm.size > 1:
                rows.broadcast(comm, leg.owner)
            march_basis(rows, basis)
            if PETSc.Log.isActive():
                PETSc.Log.logFlops(flops(rows) * len(basis))

    def _opening(self, last_rhs: Array, coefficients: Array) -> Array:
        """The solution of the last block row with these coefficients."""
        column = np.empty(self._height)
        self._last.solution(last_rhs, coefficients, column)
        self._carry_border(column)
        return column

    def _march(self, segment: list[Leg], rhs: Array, column: Array, out: Array) -> None:
        """Run a segment on one solution with its sources, each leg on its owner."""
        comm = self._partition.comm
        for leg in segment:
            if comm.rank == leg.owner:
                march_column(self._recurrence, leg.low, leg.high, rhs, column, out)
            comm.Bcast(column, leg.owner)

    def solve(self, rhs: Array, out: Array) -> None:
        with _SOLVE:
            solve_by_parts(self._partition, self._solve_symmetric, rhs, out)

    def _solve_symmetric(self, rhs: Array, out: Array) -> None:
        """A solution is a particular one plus the basis times coefficients, on each segment."""
        partition = self._partition
        comm, size, n = partition.comm, partition.size, partition.size // 2
        rows, field = partition.blocks(rhs), partition.blocks(out)
        first_rhs, last_rhs = parts(rows[0, :n]), parts(rows[-1, :n])
        comm.Bcast(first_rhs)
        comm.Bcast(last_rhs, partition.last_rank)
        particular = self._opening(last_rhs, np.zeros(self._deal.count))
        splits = []
        for segment, restart in zip(self._segments, [*self._restarts, None], strict=True):
            self._march(segment, rows, particular, _NOTHING)
            if restart:
                splits.append(restart.reduce(particular))
                particular = splits[-1][1].copy()

        wanted = np.append(first_rhs, partition.share_tail(rhs).real)
        missing = wanted - mismatch(self._first, self._border, particular[None])[0]
        coefficients = self._closure.solve_upper(self._closure.reduce(missing)[0])

        starts = []
        for restart, (along, rest) in zip(reversed(self._restarts), reversed(splits), strict=True):
            starts.append(rest + restart.combine(coefficients))
            coefficients = restart.solve_upper(coefficients - along)
        starts.append(self._opening(last_rhs, coefficients))

        if partition.closes:
            field[-1] = _both_fields(starts[-1][size : 2 * size])
            partition.tail(out)[:] = coefficients[size:]
        for segment, start in zip(self._segments, reversed(starts), strict=True):
            self._march(segment, rows, start, field)
        if comm.rank == 0:
            field[0] = _both_fields(starts[0][:size])


def _both_fields(numbers: Array) -> Array:
    real, imaginary = numbers.reshape(2, -1)
    return np.concatenate([real + 1j * imaginary, real - 1j * imaginary])


def _unsuitable() -> InputError:
    return InputError(
        "the sweep needs two mirror-image fields and a border, with a five-point stencil inside; "
        "use the solver elimination for other block-tridiagonal matrices"
    )
