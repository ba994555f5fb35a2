"""A direct solver that marches a basis of solutions along the contour (Godunov's sweep)."""

import math

import numpy as np

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.pc.base import Preconditioner, require_regular
from ttheta.pc.cyclic import CyclicLU, Deal
from ttheta.pc.ends import BorderRows, FirstRows, LastRows, parts
from ttheta.pc.itinerary import Leg, plan
from ttheta.pc.lanes import WIDTH
from ttheta.pc.march_basis import flops, march_basis
from ttheta.pc.march_column import march_column
from ttheta.pc.mirror import solve_by_parts
from ttheta.pc.recurrence import Recurrence
from ttheta.pc.restart import Restart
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
    takes its place. What the last slices add to the border rows rides along below each state.
    The ranks share the columns of the basis.

    -pc_sweep_growth <8>   restart when solutions have grown by e to this power
    -pc_sweep_panel <96>   the most columns dealt to a rank at a time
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
        size, border = self._partition.size, self._partition.border
        self._restarts: list[Restart] = []
        with _CLOSE:
            basis = self._basis(0)
            self._last.basis(self._deal.own, basis[: 2 * size])
            basis[2 * size :] = self._border.last @ basis[: 2 * size]
            zero = np.zeros(size)
            responses = np.array([self._opening(zero, zero, unit) for unit in np.eye(border)])
        for number, segment in enumerate(self._segments):
            if number:
                with _RESTART:
                    self._restarts.append(restart := Restart(self._deal, basis, responses.T))
                    basis, responses = self._basis(number), restart.responses.T.copy()
                    restart.factors.basis(basis)
            with _MARCH:
                for leg in segment:
                    self._march_basis(leg, basis)
                self._march(segment, _NOTHING, responses, _NOTHING)
        with _CLOSE:
            self._close(basis, responses)

    def _read(self, slab: Slab) -> None:
        partition, comm = slab.partition, slab.partition.comm
        if partition.size % 2 or partition.count < 4 or not partition.border:
            raise _unsuitable()
        if not self._storage or partition != self._partition:
            self._partition, self._storage = partition, []
            slices = partition.end - partition.first
            self._recurrence = Recurrence.empty(slices, partition.size // 2, partition.border)
            self._visitor = Recurrence.empty(_ROWS_AT_ONCE, partition.size // 2, 0)
        # As many panels for each rank as for the next, in whole tiles.
        rounds = math.ceil(partition.size / (comm.size * self._panel))
        width = min(self._panel, WIDTH * math.ceil(partition.size / (comm.size * rounds * WIDTH)))
        if comm.size == 1:
            width = partition.size + partition.border
        self._deal = Deal(comm, partition.size, width)
        if comm.allreduce(self._recurrence.read(slab)):
            raise _unsuitable()
        first = FirstRows.read(slab) if comm.rank == 0 else None
        closing = (LastRows(slab), BorderRows.read(slab)) if partition.closes else None
        if comm.size > 1:
            first, closing = comm.bcast(first), comm.bcast(closing, partition.last_rank)
        assert first and closing
        self._first, (self._last, self._border) = first, closing
        require_regular(comm, np.isfinite(first.dense).all())
        self._segments = plan(partition, self._recurrence, self._growth)

    def _basis(self, number: int) -> Array:
        """Room for a segment's basis. It is kept, because fresh pages cost as much as marching."""
        shape = (2 * self._partition.size + self._partition.border, len(self._deal.own))
        if number == len(self._storage) or self._storage[number].shape != shape:
            self._storage[number:] = [np.empty(shape, order="F")]
        return self._storage[number]

    def _march_basis(self, leg: Leg, basis: Array) -> None:
        comm, n = self._partition.comm, self._partition.size // 2
        for high in range(leg.high, leg.low, -_ROWS_AT_ONCE):
            low = max(high - _ROWS_AT_ONCE, leg.low)
            if comm.rank == leg.owner:
                bands, scalars = (table[low:high] for table in self._recurrence[:2])
            else:
                bands, scalars = (table[: high - low] for table in self._visitor[:2])
            comm.Bcast(scalars, leg.owner)
            comm.Bcast(bands, leg.owner)
            march_basis(bands, scalars, n, basis.T)
            if PETSc.Log.isActive():
                PETSc.Log.logFlops(flops(scalars, n) * basis.shape[1])

    def _close(self, basis: Array, responses: Array) -> None:
        """Factor the first block row and the border rows, on all the coefficients."""
        size, border = self._partition.size, self._partition.border
        deal = Deal(self._deal.comm, size + border, self._deal.width)
        own_responses = responses[deal.own[deal.own >= size] - size]
        columns = np.concatenate([self._mismatch(basis.T), self._mismatch(own_responses)])
        self._closure = CyclicLU(deal, np.asfortranarray(columns.T))

    def _mismatch(self, columns: Array) -> Array:
        """The first block row and the border rows, on solutions at the first slice."""
        size = self._partition.size
        states, carried, borders = np.hsplit(columns, [2 * size, 2 * size + self._partition.border])
        first, border = self._first.apply(states), states @ self._border.first.T + carried
        if borders.size:
            first += borders @ self._first.border.T
            border += borders @ self._border.corner.T
        return np.concatenate([first, border], axis=1)

    def _opening(self, last_rhs: Array, free: Array, border: Array) -> Array:
        """The solution of the last block row with these free numbers and border unknowns."""
        state = self._last.state(last_rhs - self._last.border @ border, free)
        return np.concatenate([state, self._border.last @ state, border])

    def _march(self, segment: list[Leg], rhs: Array, columns: Array, out: Array) -> None:
        """Run a segment on a few solutions with their sources, each leg on its owner."""
        comm = self._partition.comm
        for leg in segment:
            if comm.rank == leg.owner:
                for column in columns:
                    state, border = (
                        column[: 2 * self._partition.size],
                        column[-self._partition.border :],
                    )
                    # Most border unknowns drive nothing here.
                    if len(rhs) or state.any() or border[self._recurrence.acting].any():
                        march_column(self._recurrence, leg.low, leg.high, rhs, border, state, out)
            comm.Bcast(columns, leg.owner)

    def solve(self, rhs: Array, out: Array) -> None:
        with _SOLVE:
            solve_by_parts(self._partition, self._solve_symmetric, rhs, out)

    def _solve_symmetric(self, rhs: Array, out: Array) -> None:
        partition = self._partition
        comm, size, n = partition.comm, partition.size, partition.size // 2
        rows, field = partition.blocks(rhs), partition.blocks(out)
        first_rhs = comm.bcast(parts(rows[0, :n]))
        last_rhs = comm.bcast(parts(rows[-1, :n]), partition.last_rank)
        particular = self._opening(last_rhs, np.zeros(size), np.zeros(partition.border))
        splits = []
        for segment, restart in zip(self._segments, [*self._restarts, None], strict=True):
            self._march(segment, rows, particular[None], _NOTHING)
            if restart:
                splits.append(restart.split(particular))
                particular = splits[-1].rest.copy()

        wanted = np.append(first_rhs, partition.share_tail(rhs).real)
        missing = wanted - self._mismatch(particular[None])
        found = self._closure.solve_upper(self._closure.reduce(missing.T)[0][:, 0])
        c, gamma = found[:size], found[size:]

        starts = []
        for restart, split in zip(reversed(self._restarts), reversed(splits), strict=True):
            starts.append(restart.solution(split, c, gamma))
            c, gamma = restart.undo(split, c, gamma)
        starts.append(self._opening(last_rhs, c, gamma))

        if partition.closes:
            field[-1], partition.tail(out)[:] = _both_fields(starts[-1][size : 2 * size]), gamma
        for segment, start in zip(self._segments, reversed(starts), strict=True):
            self._march(segment, rows, start[None], field)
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
