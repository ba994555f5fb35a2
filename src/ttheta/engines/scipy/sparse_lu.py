"""SuperLU on the real symmetric Jacobian of an instanton."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from ttheta.arrays import Array
from ttheta.linear.bands import Bands
from ttheta.linear.singular import SingularError

# The dense border row is scaled by this, so that it becomes a pivot only if nothing else will do.
_LAST_RESORT = 2.0**-20


class SparseLU:
    def factor(self, bands: Bands) -> None:
        rows, columns, values = _entries(bands)
        if not np.isfinite(values).all():
            raise SingularError
        try:
            self._lu = splu(
                coo_array((values, (rows, columns))).tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=1e-3,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise SingularError from None

    def solve(self, rhs: Array, out: Array) -> None:
        scaled = rhs.real.copy()
        scaled[-1] *= _LAST_RESORT
        out[:] = self._lu.solve(scaled)


def _entries(bands: Bands) -> tuple[Array, ...]:
    """The row, the column and the value of each entry."""
    hessian, total = bands.pattern.hessian, bands.pattern.slabs.lengths[1]
    back, ahead, weight = (item.real for item in bands.stencil)
    unknowns, used = np.arange(total - 1).reshape(len(back), -1), hessian.columns >= 0
    blocks = -weight[..., None] * hessian.values(bands.constant, bands.curvature[:, 0].real)
    blocks += (back + ahead)[..., None] * hessian.on_diagonal
    parts = (
        (unknowns[:, used.nonzero()[0]], unknowns[:, hessian.columns[used]], blocks[:, used]),
        (unknowns[1:], unknowns[:-1], -back[1:]),
        (unknowns[:-1], unknowns[1:], -ahead[:-1]),
        (unknowns, total - 1, bands.period_column[:, 0].real),
        (total - 1, np.arange(total), _LAST_RESORT * bands.tail[0][0].real),
    )
    lists = zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    return tuple(np.concatenate(arrays, axis=None) for arrays in lists)
