"""A solution carried to another lattice, as a guess for Newton's method."""

from dataclasses import replace
from itertools import islice

import numba
import numpy as np

from ttheta.arrays import Array
from ttheta.bvp.theory import Theory
from ttheta.continuation.fate import hover
from ttheta.lattice.contour import ARCH_LENGTH
from ttheta.lattice.evolution import evolve, momentum
from ttheta.lattice.radial import RadialGrid
from ttheta.lattice.solution import Solution
from ttheta.lattice.spec import Lattice


def transfer(solution: Solution, lattice: Lattice, theory: Theory) -> Solution:
    """Interpolate around the collision, and evolve away from it.

    Far from it the lattices' dispersions have put the waves out of phase, which Newton's method
    finds harder to mend than an error in the condition at A.
    """
    old, new = solution.contour, lattice.contour(solution.lands)
    field = regrid(solution.field, solution.lattice.grid, lattice.grid)
    action, dt = theory.action, lattice.real_step

    def leg(old_slices: slice, old_nodes: Array, nodes: Array) -> Array:
        known = (nodes > old_nodes[old_slices][0] - dt / 2) & (
            nodes < old_nodes[old_slices][-1] + dt / 2
        )
        return interpolate(old_nodes[old_slices], field[old_slices], nodes[known])

    arched = lattice.lift or solution.lattice.lift
    reach = ARCH_LENGTH * lattice.real_time if arched else solution.lattice.real_time / 4
    first = max(int(np.searchsorted(new.x[: new.b], -reach)) - 2, 0)
    incoming = leg(slice(old.b + 1), old.x, new.x[first : new.b + 1])
    past = evolve(action, incoming[0], momentum(action, incoming[0], incoming[1], dt), -dt)
    with np.errstate(all="ignore"):
        earlier = [chi for chi, _ in islice(past, new.b + 1 - len(incoming))]
    descent = leg(slice(old.b, old.c + 1), -old.y, -new.y[new.b + 1 : new.c + 1])
    slices = [*reversed(earlier), *incoming, *descent]
    if new.lands:
        slices.extend(leg(slice(old.c, None), old.x, new.x[new.c + 1 :]))
        p = momentum(action, slices[-1], slices[-2], -dt)
        slices.extend(hover(theory, slices[-1], p, dt, len(new) - len(slices)))
    return replace(solution, lattice=lattice, field=np.array(slices))


def regrid(field: Array, old: RadialGrid, new: RadialGrid) -> Array:
    """Interpolate ψ = rφ, which is odd in r, and let it fade beyond the old wall."""
    if old == new:
        return field
    psi = (field / np.sqrt(old.weights)).T
    nodes = np.concatenate([-old.r[2::-1], [0], old.r])
    psi = np.concatenate([-psi[2::-1], 0 * psi[:1], psi])
    inside = interpolate(nodes, psi, np.minimum(new.r, old.box)).T
    return inside * (np.sqrt(new.weights) * np.exp(-2 * np.maximum(new.r - old.box, 0)))


def interpolate(nodes: Array, values: Array, at: Array) -> Array:
    """Along the first axis, by polynomials through the six nearest nodes.

    Unlike a spline this is local and solves no system, which matters for millions of values.
    """
    width = min(6, len(nodes))
    first = np.clip(np.searchsorted(nodes, at) - width // 2, 0, len(nodes) - width)
    weights = np.empty((len(at), width))
    for k in range(width):
        others = [nodes[first + m] for m in range(width) if m != k]
        weights[:, k] = np.prod([(at - x) / (nodes[first + k] - x) for x in others], axis=0)
    return _combine(weights, first, np.ascontiguousarray(values, complex).view(float)).view(complex)


@numba.njit(cache=True)
def _combine(weights: Array, first: Array, values: Array) -> Array:
    result = np.zeros((len(weights), values.shape[1]))
    for i, k in np.ndindex(weights.shape):
        weight, row, out = weights[i, k], values[first[i] + k], result[i]
        for j in range(len(out)):
            out[j] += weight * row[j]
    return result
