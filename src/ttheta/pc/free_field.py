"""The Jacobian without the interaction, as a preconditioner."""

from itertools import pairwise

import numpy as np

from ttheta.arrays import Array
from ttheta.errors import InputError
from ttheta.pc.base import Preconditioner, require_regular
from ttheta.pc.modewise import Modewise
from ttheta.pc.slab import Slab
from ttheta.pc.structure import Separable
from ttheta.runtime.petsc import PETSc

_FACTOR, _TRANSFORM, _EXCHANGE, _MODES, _BORDER = (
    PETSc.Log.Event(f"Free{stage}")
    for stage in ("Factor", "Transform", "Exchange", "Modes", "Border")
)
# Below this a product with the matrix of modes is faster than the sine transform.
_FAST_TRANSFORM_SITES = 128


class FreeField(Preconditioner):
    """Free field: a transform to modes in r, then a tridiagonal solve in t for each mode.

    It needs the attribute "separable" of the matrix. The ranks share the slices in the transform
    and the modes in the solve. The border is the matrix's own, and enters by its Schur complement.
    With a single field that is a separate block, made positive, so the PC suits MINRES.
    """

    def describe(self) -> list[str]:
        transform = "fast sine transform" if self._sines else "dense transform"
        border = "a positive block" if self._definite else "its Schur complement"
        return [
            f"{len(self._free.eigenvalues)} modes of {self._partition.count} slices, {transform}",
            f"border of {self._partition.border}, by {border}",
        ]

    def factor(self, slab: Slab) -> None:
        free: Separable | None = slab.matrix.getAttr("separable")
        if free is None:
            raise InputError('the free-field PC needs a matrix with the attribute "separable"')
        self._free, self._partition = free, slab.partition
        comm, n = slab.partition.comm, len(free.eigenvalues)
        self._sines = free.sines and n >= _FAST_TRANSFORM_SITES
        self._definite = len(free.steps) == 1
        bounds = [n * rank // comm.size for rank in range(comm.size + 1)]
        self._shares = [slice(*pair) for pair in pairwise(bounds)]
        # Free the old tables first: they are as large as several vectors.
        self.__dict__.pop("_modewise", None)
        self.__dict__.pop("_responses", None)
        with _FACTOR:
            self._modewise = Modewise(free, self._shares[comm.rank])
            require_regular(comm, self._modewise.regular)
        self._factor_border(slab)

    def _factor_border(self, slab: Slab) -> None:
        partition = self._partition
        start, border = partition.count * partition.size, partition.border
        rows = (partition.end - partition.first) * partition.size
        self._rows = slab.border_rows()
        self._responses = np.empty((border, rows), complex)
        for q, response in enumerate(self._responses):
            column = slab.dense(partition.first * partition.size, rows, start + q, 1)
            self._solve_blocks(column.ravel(), response)
        corner = slab.dense(start, border, start, border) if partition.closes else 0
        columns, values = self._rows
        schur = partition.comm.allreduce(corner - values @ self._responses[:, columns].T)
        require_regular(partition.comm, np.isfinite(schur).all() and np.linalg.det(schur) != 0)
        self._inverse = (
            np.diag(1 / abs(schur.diagonal())) if self._definite else np.linalg.inv(schur)
        )

    def solve(self, rhs: Array, out: Array) -> None:
        partition = self._partition
        field = partition.blocks(out).ravel()
        self._solve_blocks(partition.blocks(rhs), field)
        with _BORDER:
            if self._definite:
                border = self._inverse @ partition.share_tail(rhs)
            else:
                columns, values = self._rows
                given = partition.tail(rhs) if partition.closes else 0
                border = self._inverse @ partition.comm.allreduce(given - values @ field[columns])
                field -= border @ self._responses
            if partition.closes:
                partition.tail(out)[:] = border

    def _solve_blocks(self, rhs: Array, out: Array) -> None:
        x = out.reshape(-1, len(self._free.steps), len(self._free.eigenvalues))
        x[:] = rhs.reshape(x.shape)
        self._transform(x, to_modes=True)
        if self._partition.comm.size == 1:
            with _MODES:
                self._modewise.solve(x)
        else:
            self._solve_shared(x)
        self._transform(x, to_modes=False)

    def _transform(self, x: Array, to_modes: bool) -> None:
        """In place, a few slices at a time, so that the copies stay in cache."""
        modes = self._free.modes if to_modes else self._free.modes.T
        rows = x.reshape(-1, len(modes))
        with _TRANSFORM:
            for start in range(0, len(rows), 64):
                chunk = rows[start : start + 64]
                parts = np.concatenate([chunk.real, chunk.imag])
                if self._sines:
                    from scipy.fft import dst

                    parts = dst(parts, 3 if to_modes else 2, norm="ortho", overwrite_x=True)
                else:
                    parts = parts @ modes
                chunk.real, chunk.imag = parts.reshape(2, *chunk.shape)

    def _solve_shared(self, x: Array) -> None:
        """Trade this rank's slices of all modes for all slices of its modes, and back."""
        partition, fields = self._partition, x.shape[1]
        widths = np.array([share.stop - share.start for share in self._shares])
        width = widths[partition.comm.rank]
        with _EXCHANGE:
            packed = np.concatenate([x[..., share] for share in self._shares], axis=None)
            mine = np.empty((partition.count, fields, width), complex)
            by_slices = (packed, len(x) * fields * widths)
            by_modes = (mine, np.diff(partition.bounds) * fields * width)
            partition.comm.Alltoallv(by_slices, by_modes)
        with _MODES:
            self._modewise.solve(mine)
        with _EXCHANGE:
            partition.comm.Alltoallv(by_modes, by_slices)
            pieces = np.split(packed, np.cumsum(by_slices[1])[:-1])
            for share, piece in zip(self._shares, pieces, strict=True):
                x[..., share] = piece.reshape(x[..., share].shape)
