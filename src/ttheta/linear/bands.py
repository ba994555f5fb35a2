"""A Jacobian as the few arrays that make it up. Engines assemble it, and our PCs may read it.

A block holds one or two copies (χ and its mirror χ′), each copy holds the fields one after
another, and each field its sites. So a copy's free Hamiltonian is tridiagonal, with a zero coupling
where two fields meet, and only the interaction joins the fields.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ttheta.arrays import Array
from ttheta.linear.slabs import Slabs


class Stencil(NamedTuple):
    """Row i is  back (x_i − x_{i−1}) + ahead (x_i − x_{i+1}) − weight H_i x_i.

    Each is indexed [slice, copy]. A link beyond an end of the contour counts as zero.
    """

    back: Array
    ahead: Array
    weight: Array

    def part(self, slices: slice) -> "Stencil":
        return Stencil(self.back[slices], self.ahead[slices], self.weight[slices])


@dataclass(frozen=True, eq=False)
class Pattern:
    """Where the entries lie. The slices in `inner` follow the stencil.

    `head` and `tail` give this rank's rows before and after those, as tables of ascending global
    columns: one line for each row, with −1 for no entry.
    """

    slabs: Slabs
    copies: int
    fields: int
    inner: range
    stretches: Array  # for each slice: whether its rows depend on the first border unknown, T
    head: tuple[Array, ...]
    tail: tuple[Array, ...]

    @property
    def own_inner(self) -> slice:
        return slice(max(self.inner.start, self.slabs.first), min(self.inner.stop, self.slabs.end))


@dataclass(frozen=True, eq=False)
class Separable:
    """An approximation of the blocks that splits into modes.

    Along column k of `modes`, H is eigenvalue_k in the stencil of the steps s, times `factor`. The
    first and last block rows may mix the copies.
    """

    eigenvalues: Array  # [field × mode], ascending within a field
    modes: Array  # [site, mode], real and orthogonal, of arbitrary signs; all fields share them
    sines: bool  # whether the modes are sin((k + ½)π j/n), j = 1…n, with the last site over √2
    steps: Array  # [copy, link]
    factor: complex
    first: Array  # [field × mode, row, copies of blocks 0 and 1]
    last: Array  # [field × mode, row, copies of the last two blocks]


@dataclass(frozen=True, eq=False)
class Bands:
    """This rank's rows, with H_i = tridiagonal(`diagonal`, `coupling`) + `curvature`[i]."""

    pattern: Pattern
    stencil: Stencil  # of the slices in `pattern.own_inner`, as are the next two
    curvature: Array  # [slice, copy, field, field, site]
    period_column: Array  # [slice, copy, field × site]; zero where a slice does not stretch
    diagonal: Array  # [field × site], real
    coupling: Array  # [field × site − 1], real
    head: tuple[Array, ...]  # values, shaped like the pattern's tables
    tail: tuple[Array, ...]
    separable: Callable[[], Separable]  # on demand, since only the free-field PC wants it


def local_columns(fields: int, sites: int) -> Array:
    """The columns of H's entries, as a table [field × site, fields + 2].

    They are the same site of the earlier fields, three sites of the row's own field, and the same
    site of the later fields.
    """
    field, site, place = np.ogrid[:fields, :sites, : fields + 2]
    shift = np.where(abs(place - field - 1) <= 1, place - field - 1, 0)
    other = np.clip(field, place - 2, place)
    inside = (site + shift >= 0) & (site + shift < sites)
    return np.where(inside, other * sites + site + shift, -1).reshape(fields * sites, -1)
