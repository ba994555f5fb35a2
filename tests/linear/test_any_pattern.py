"""The direct solvers on made-up bands, with a pattern like a gauge theory's."""

import numpy as np
import pytest

from ttheta.engines import world
from ttheta.engines.petsc.matrix import Jacobian
from ttheta.engines.scipy.product import multiply
from ttheta.linear.bands import Bands, Pattern
from ttheta.linear.radial import RadialSolver
from ttheta.linear.slabs import Slabs
from ttheta.linear.sparsity import Sparsity
from ttheta.linear.stencil import Stencil
from ttheta.linear.sweep.solver import SweepSolver
from ttheta.runtime.mpi import ALONE

SITES = 9
N = 3 * SITES
LINKS = np.arange(N) >= 2 * SITES


def hessian():
    """Two fields on the sites, and a third on the link below each site."""
    field, site = np.divmod(np.arange(N), SITES)
    gap = (site - 0.5 * (field == 2))[:, None] - (site - 0.5 * (field == 2))
    present = abs(gap) <= np.where(LINKS[:, None] | LINKS, 0.5, 1)
    order = np.argsort(~present, axis=1, kind="stable")[:, : present.sum(axis=1).max()]
    columns = np.where(np.take_along_axis(present, order, 1), order, -1)
    return Sparsity(columns, np.flatnonzero(columns >= 0)[::2])


def noise(random, *shape):
    return random.standard_normal((*shape, 2)) @ [1, 1j]


def mirrored(random, own, border):
    """Rows on the columns `own` of each part, and their mirror images: [column table, values]."""
    values = [noise(random, 2, *part.shape) * (part >= 0) for part in own]
    columns = [np.where(part < 0, -1, part + copy * N) for part in own for copy in (0, 1)]
    on_border = noise(random, len(own[0]), len(border))
    first = np.hstack([*(copy for part in values for copy in part), on_border])
    second = np.hstack([*(copy for part in values for copy in part[::-1]), on_border]).conj()
    return np.hstack([*columns, np.tile(border, (len(first), 1))]), np.stack([first, second])


def collision(comm):
    """Real steps, then complex and imaginary ones. The last slice's links are fixed alone."""
    random, sparsity = np.random.default_rng(0), hessian()
    steps = np.repeat([0.3, 0.2 - 0.2j, -0.4j], [8, 3, 14])
    count, steps = len(steps) + 1, np.stack([steps, steps.conj()], axis=1)
    slabs = Slabs.evenly(comm, count, 2 * N, 4)
    border, near, last = slabs.border_indices, sparsity.columns, (count - 1) * 2 * N
    on_next = np.where(near[:, :5] < 0, -1, near[:, :5] + 2 * N)
    head = mirrored(random, [np.tile(np.arange(N), (N, 1)), on_next], border[:3])
    on_last = np.where(near < 0, -1, near + last)
    tail = mirrored(random, [last - 2 * N + np.arange(N)[:, None], on_last], border[[0, 3]])
    tail[1][:, LINKS, :2] = 0
    tail[1][..., 2:-2] *= np.tile(np.where(sparsity.on_diagonal, 1, 0.1), 2)
    ends = mirrored(
        random,
        [np.tile(i * 2 * N + np.arange(N), (4, 1)) for i in (0, 1, count - 2, count - 1)],
        border,
    )
    heads = [(np.tile(head[0], (2, 1)), np.vstack(head[1]))] * slabs.owns_first
    tails = [(np.tile(tail[0], (2, 1)), np.vstack(tail[1])), (ends[0], ends[1].sum(axis=0))]
    tables = [
        [tuple(t[k] for t in side) for k in (0, 1)] for side in (heads, tails * slabs.owns_last)
    ]
    uses_period = np.arange(count) > 7
    pattern = Pattern(
        slabs, 2, sparsity, range(1, count - 1), uses_period, tables[0][0], tables[1][0]
    )
    back, ahead = (np.pad(1 / steps, (ends, (0, 0))) for ends in ((1, 0), (0, 1)))
    weight = (np.pad(steps, ((1, 0), (0, 0))) + np.pad(steps, ((0, 1), (0, 0)))) / 2
    curvature, column = (
        np.stack([part, part.conj()], axis=1)[pattern.own_inner]
        for part in (
            noise(random, count, len(sparsity.varying)),
            noise(random, count, N) * uses_period[:, None],
        )
    )
    stencil = Stencil(back, ahead, weight).part(pattern.own_inner)
    constant = np.where(sparsity.on_diagonal, 12.0, -1.0) * (near >= 0)
    return Bands(pattern, stencil, curvature, column, constant, tables[0][1], tables[1][1], None)


@pytest.mark.parametrize("ranks", [1, 3])
def test_the_sweep_solves_it(on_ranks, ranks):
    if ranks > 1 and on_ranks(ranks):
        return
    bands, solver = collision(world()), SweepSolver(growth=6, panel=16)
    assembled = Jacobian(bands.pattern)
    assembled.fill(bands)
    x, rhs = assembled.matrix.createVecs()
    rhs.array = noise(np.random.default_rng(1), len(rhs.array))
    solver.factor(bands)
    solver.solve(rhs.array_r, x.array)
    assert "0 restarts" not in solver.describe()[1]
    assert (assembled.matrix * x - rhs).norm() < 1e-8 * rhs.norm()


def test_elimination_along_r_solves_an_indefinite_instanton():
    random, sparsity, count = np.random.default_rng(0), hessian(), 7
    slabs, links = Slabs.evenly(ALONE, count, N, 1), np.ones((count - 1, 1), complex)
    whole = np.arange(slabs.lengths[1])[None]
    pattern = Pattern(slabs, 1, sparsity, range(count), np.ones(count, bool), (), (whole,))
    stencil = Stencil(
        *(np.pad(links, (ends, (0, 0))) for ends in ((1, 0), (0, 1))), -np.ones((count, 1), complex)
    )
    curvature, column, rhs = (
        random.standard_normal(shape) + 0j
        for shape in ((count, 1, len(sparsity.varying)), (count, 1, N), whole.size)
    )
    table = np.zeros((count, N, N))
    rows = np.broadcast_to(np.arange(N)[:, None], sparsity.columns.shape)
    varying = rows.take(sparsity.varying), sparsity.columns.take(sparsity.varying)
    table[:, varying[0], varying[1]] = curvature[:, 0].real
    curvature[:, 0] = (table * table.swapaxes(1, 2))[:, varying[0], varying[1]]
    row = np.append(column, 1.0)[None]
    bands = Bands(pattern, stencil, curvature, column, 3.0 * sparsity.on_diagonal, (), (row,), None)
    solver, x = RadialSolver(), np.empty_like(rhs)
    solver.factor(bands)
    solver.solve(rhs, x)
    assert multiply(bands, x) == pytest.approx(rhs, abs=1e-9)
