"""One restart of the sweep: a change to well-conditioned coefficients.

A solution is basis·c + responses·γ + particular. The basis has β = 0, and the responses carry the
border unknowns β. The columns of the last two are [state, last part of the border rows, β].
"""

from typing import NamedTuple

import numpy as np

from ttheta.arrays import Array
from ttheta.pc.base import require_regular
from ttheta.pc.cyclic import CyclicLU, Deal


class Split(NamedTuple):
    """A particular solution as its parts along the new basis and responses, and the rest."""

    along_basis: Array
    along_responses: Array
    rest: Array


class Restart:
    """The responses are renewed too, because one of them may grow where the basis cannot follow."""

    def __init__(self, deal: Deal, basis: Array, responses: Array) -> None:
        self._count, self._height = deal.count, len(basis)
        self.factors = CyclicLU(deal, basis)
        self._along_basis, rest = self._reduce(responses)
        triangle = np.asarray(np.linalg.qr(rest, mode="r"))
        require_regular(deal.comm, np.isfinite(triangle).all() and triangle.diagonal().all())
        self._shrink = np.linalg.inv(triangle)
        self.responses = rest @ self._shrink

    def _reduce(self, columns: Array) -> tuple[Array, Array]:
        # Most responses are still zero here.
        used = columns[: self._height].any(axis=0)
        along, rest = np.zeros((self._count, len(used))), columns.copy()
        along[:, used], rest[: self._height, used] = self.factors.reduce(rest[: self._height, used])
        return along, rest

    def split(self, particular: Array) -> Split:
        along, rest = (item[:, 0] for item in self._reduce(particular[:, None]))
        share = rest @ self.responses
        return Split(along, share, rest - self.responses @ share)

    def solution(self, split: Split, c: Array, gamma: Array) -> Array:
        """The solution just after the restart."""
        column = split.rest + self.responses @ gamma
        column[: self._height] += self.factors.combine(c)
        return column

    def undo(self, split: Split, c: Array, gamma: Array) -> tuple[Array, Array]:
        """The coefficients before the restart, from those after it."""
        gamma = self._shrink @ (gamma - split.along_responses)
        return self.factors.solve_upper(c - split.along_basis - self._along_basis @ gamma), gamma
