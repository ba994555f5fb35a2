"""Forward elimination and backward substitution (the paper's Appendix B)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import zgemm
from scipy.linalg.lapack import zgecon, zgetrf, zgetrs
from scipy.sparse import csr_array

from ttheta.arrays import Array
from ttheta.pc.base import Preconditioner, SingularError, require_regular
from ttheta.pc.block_row import BlockRow
from ttheta.pc.slab import Slab
from ttheta.runtime.petsc import MPI, PETSc

_FACTOR, _EXCHANGE, _SOLVE = (
    PETSc.Log.Event(f"Elim{stage}") for stage in ("Factor", "Exchange", "Solve")
)
# A pivot block is singular below this reciprocal condition number, and is then nudged.
_SINGULAR, _NUDGE = 1e-9, 1e-6
_REFINEMENTS, _ACCURACY = 8, 1e-11


class _Factors(NamedTuple):
    lu: Array
    pivots: Array
    regularity: float

    @classmethod
    def of(cls, comm: MPI.Comm, matrix: Array) -> "_Factors":
        """Of a matrix that every rank holds. They agree on its reciprocal condition number."""
        lu, pivots, _ = zgetrf(matrix)
        regularity = zgecon(lu, abs(matrix).max())[0] if np.isfinite(lu).all() else np.nan
        return cls(lu, pivots, comm.bcast(regularity))

    def solve(self, rhs: Array) -> Array:
        return zgetrs(self.lu, self.pivots, rhs)[0] if rhs.size else rhs


class _Step(NamedTuple):
    """u_i = S⁻¹(d_i − lower b_{i−1} − upper u_{i+1}) + by_border β."""

    factors: _Factors
    lower: csr_array
    upper: csr_array
    by_border: Array
    border_rows: Array  # what the border rows have become on u_i


class Elimination(Preconditioner):
    """Elimination: u_i = A_i u_{i+1} + b_i from the first block to the last, then back.

    It is exact for any bordered block-tridiagonal matrix. The last block is solved together with
    the border, so neither has to be regular alone. Any other singular pivot block, such as the
    first at θ = 0, is perturbed, and iterative refinement removes the error. The ranks share the
    columns of each A_i, and each keeps the factors of its own blocks.

    -pc_blocks_size <n>    rows of a block; else the attribute "blocks", else the Mat's block size
    -pc_blocks_border <n>  rows of the border; else that attribute, else what whole blocks leave
    """

    def describe(self) -> list[str]:
        partition = self._partition
        megabytes = 16e-6 * partition.count * partition.size**2
        return [
            f"{partition.count} blocks of {partition.size} rows, border of {partition.border}",
            f"{self._nudges} singular pivot block(s) perturbed",
            f"{megabytes:.1f} MB of factors on {partition.comm.size} rank(s)",
        ]

    def factor(self, slab: Slab) -> None:
        self._matrix, self._partition = slab.matrix, slab.partition
        self._steps: list[_Step] = []
        self._nudges = 0
        with _FACTOR:
            self._eliminate(slab)

    def _eliminate(self, slab: Slab) -> None:
        partition, comm = slab.partition, slab.partition.comm
        size, border, start = partition.size, partition.border, partition.count * partition.size
        bounds = np.arange(comm.size + 1) * size // comm.size
        mine = slice(*bounds[comm.rank : comm.rank + 2])
        border_rows = slab.border_rows()
        corner = slab.dense(start, border, start, border) if partition.closes else None
        corner = comm.bcast(corner, partition.last_rank)
        ahead = np.zeros((size, size), complex, order="F")  # A_{i−1}
        by_border, rows = np.zeros((size, border), complex), np.zeros((border, size), complex)
        for block in range(partition.count):
            row = BlockRow.share(slab, block, border_rows)
            fill = row.lower @ ahead
            columns = row.columns + row.lower @ by_border
            rows = row.rows + (zgemm(1, rows, ahead) if border else 0)
            if block == partition.count - 1:
                break
            factors = _Factors.of(comm, row.diagonal + fill)
            if factors.regularity < _SINGULAR:
                row, self._nudges = row.nudged(_NUDGE), self._nudges + 1
                factors = _Factors.of(comm, row.diagonal + fill)
            if not factors.regularity > 0:
                raise SingularError
            own = factors.solve(-row.upper.toarray(order="F")[:, mine])
            with _EXCHANGE:
                comm.Allgatherv(own.T, (ahead.T, size * np.diff(bounds)))
            by_border = factors.solve(-columns)
            corner = corner + rows @ by_border
            if partition.owner(block) == comm.rank:
                self._steps.append(_Step(factors, row.lower, row.upper, by_border, rows))
            PETSc.Log.logFlops(8 * size**2 * (size / 3 + own.shape[1]))
        self._lower = row.lower
        self._closure = _Factors.of(
            comm, np.block([[row.diagonal + fill, columns], [rows, corner]])
        )
        require_regular(comm, self._closure.regularity > 0)

    def solve(self, rhs: Array, out: Array) -> None:
        with _SOLVE:
            self._substitute(rhs, out)
            self._refine(rhs, out)

    def _refine(self, rhs: Array, out: Array) -> None:
        """Pivots are chosen within blocks only, so check the answer and correct it."""
        x, residual = self._matrix.createVecs()
        correction, previous = np.empty_like(out), np.inf
        wanted = _ACCURACY * np.sqrt(self._partition.comm.allreduce(np.vdot(rhs, rhs).real))
        for _ in range(_REFINEMENTS):
            x.array = out
            self._matrix.mult(x, residual)
            residual.array = rhs - residual.array_r
            norm = residual.norm()
            if not wanted < norm < previous / 2:
                break
            self._substitute(residual.array_r, correction)
            out += correction
            previous = norm
        x.destroy()
        residual.destroy()

    def _substitute(self, rhs: Array, out: Array) -> None:
        partition, comm = self._partition, self._partition.comm
        given, found = partition.blocks(rhs), partition.blocks(out)
        before, seen = np.zeros(partition.size, complex), np.zeros(partition.border, complex)
        if comm.rank:
            before, seen = comm.recv(source=comm.rank - 1)
        for i, step in enumerate(self._steps):
            found[i] = before = step.factors.solve(given[i] - step.lower @ before)
            seen = seen + step.border_rows @ before
        if partition.closes:
            last = np.append(given[-1] - self._lower @ before, partition.tail(rhs) - seen)
            after, border = np.split(self._closure.solve(last), [partition.size])
            found[-1], partition.tail(out)[:] = after, border
        else:
            comm.send((before, seen), comm.rank + 1)
            after, border = comm.recv(source=comm.rank + 1)
        for i, step in reversed(list(enumerate(self._steps))):
            found[i] += step.by_border @ border - step.factors.solve(step.upper @ after)
            after = found[i]
        if comm.rank:
            comm.send((after, border), comm.rank - 1)
