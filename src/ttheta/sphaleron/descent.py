"""Bends a bubble of several fields off its straight line, by going downhill.

With K = ∫(∇φ)²/2 and U = ∫v, the saddle of K + U is a minimum of K at fixed U ≤ 0 (Coleman, Glaser
and Martin). It solves ∇²φ = s v′ for some s, which a change of scale takes to 1, so a thin wall
never has to slide. In one dimension it is a minimum of K + ∫|v| with v held near zero at the
origin. A minimum under one constraint has no second negative mode.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline

from ttheta.arrays import Array
from ttheta.equations.static import factorize
from ttheta.errors import ConvergenceError
from ttheta.lattice.grid import RadialGrid
from ttheta.model import Potential
from ttheta.runtime.progress import step
from ttheta.sphaleron.outline import Outline, curvature, shape

_MOST_GRIDS = 40
_MOST_STEPS = 100  # on each grid
_SMALLEST_RADIUS = 1e-4  # as a share of the first
_SETTLED = 1e-11


class Collapsed(ConvergenceError):
    """Ever smaller bubbles cost ever less."""


def descend(potential: Potential, dimensions: int, start: Outline) -> Outline:
    """The solution downhill of `start`, on grids that follow its size."""
    outline = start
    for _ in range(_MOST_GRIDS):
        if not (boxes := outline.boxes()):
            raise ConvergenceError("its tail outlasts every box")
        grid = outline.grid(potential, boxes[0], dimensions)
        with np.errstate(all="ignore"):
            state, settled = _downhill(_State(potential, grid, outline.on(grid)))
        outline = state.outline()
        step(f"a bubble of radius {outline.radius:.4g}/m")
        if settled and abs(state.stretch - 1) < 0.05:
            return outline
        if outline.radius < _SMALLEST_RADIUS * start.radius:
            raise Collapsed("the bubble shrinks without end")
    raise ConvergenceError("the bubble does not come to rest")


@dataclass(frozen=True, eq=False)
class _State:
    """`cost` is to be least at a fixed value of `held`. Vectors go site by site."""

    potential: Potential
    grid: RadialGrid
    chi: Array

    @cached_property
    def phi(self) -> Array:
        return self.grid.phi(self.chi)

    @cached_property
    def v(self) -> Array:
        free = self.potential.masses_squared @ self.phi**2 / 2
        return free + self.potential.interaction(self.phi)

    @cached_property
    def shares(self) -> tuple[Array, Array]:
        """With which each site's ∫v enters `cost`, and `held`."""
        if self.grid.dimensions == 1:
            return np.sign(self.v), np.eye(1, self.grid.sites)[0]
        return np.zeros_like(self.v), np.ones_like(self.v)

    @cached_property
    def cost(self) -> float:
        return self.grid.strain(self.chi).sum() / 2 + self.shares[0] * self.v @ self.grid.measure**2

    @property
    def held(self) -> float:
        return float(self.shares[1] * self.v @ self.grid.measure**2)

    @cached_property
    def laplacian(self) -> sparse.csr_array:
        diagonal, coupling = (np.repeat(x, len(self.phi)) for x in self.grid.laplacian)
        return sparse.diags([coupling, diagonal, coupling], [-len(self.phi), 0, len(self.phi)])

    @cached_property
    def force(self) -> Array:
        """v′[field, site]."""
        masses = np.array(self.potential.masses_squared)[:, None]
        return masses * self.phi + self.potential.interaction(self.phi, 1)

    @cached_property
    def normal(self) -> Array:
        """The gradient of `held`."""
        return self.vector(self.shares[1] * self.force)

    @cached_property
    def gradient(self) -> Array:
        """Of `cost`."""
        return self.laplacian @ self.vector(self.phi) + self.vector(self.shares[0] * self.force)

    @property
    def multiplier(self) -> float:
        return -float(self.gradient @ self.normal / (self.normal @ self.normal))

    @property
    def stretch(self) -> float:
        """√s."""
        return math.sqrt(np.clip(self.multiplier, 0.25, 4)) if self.grid.dimensions > 1 else 1.0

    def vector(self, phi: Array) -> Array:
        return (phi * self.grid.measure).T.ravel()

    def moved(self, change: Array) -> "_State":
        return replace(self, chi=self.chi + change.reshape(self.grid.sites, -1).T.ravel())

    def holding(self, value: float) -> "_State | None":
        """The nearby state with this value of `held`, if there is one."""
        state = self
        for _ in range(12):
            miss = value - state.held
            if abs(miss) < 1e-13 * state.cost:
                return state
            state = state.moved(miss * state.normal / (state.normal @ state.normal))
        return None

    def newton_step(self, damping: float) -> Array | None:
        """Along the constraint; or None if the damped Hessian is not positive there."""
        weights, sites = self.shares[0] + self.multiplier * self.shares[1], self.grid.sites
        blocks = (weights * curvature(self.potential, self.phi)).T + damping * np.eye(len(self.phi))
        local = sparse.bsr_array((blocks, np.arange(sites), np.arange(sites + 1)))
        solve, negative = factorize(self.laplacian + local)
        fixed = [self.normal]
        if self.grid.dimensions == 2:  # where a change of scale changes neither K nor U = 0
            fixed.append(self.vector(self.grid.r * np.gradient(self.phi, self.grid.r, axis=1)))
        normals = np.array(fixed)
        responses = solve(normals.T)
        schur = normals @ responses
        if not np.isfinite(schur).all() or (np.linalg.eigvalsh(schur) < 0).sum() != negative:
            return None
        free = solve(self.gradient + self.multiplier * self.normal)
        return responses @ np.linalg.solve(schur, normals @ free) - free

    def outline(self) -> Outline:
        r = self.stretch * self.grid.r
        spline = CubicSpline(r, self.phi, axis=1)
        return Outline(
            lambda x: spline(np.minimum(x, r[-1])) * np.exp(-np.maximum(x - r[-1], 0)),
            self.stretch * shape(self.grid, self.chi)[1],
        )


def _downhill(start: _State) -> tuple[_State, bool]:
    """By Levenberg and Marquardt's steps, until it has settled or no longer suits its grid."""
    radius = shape(start.grid, start.chi)[1]
    value = 0.0 if start.grid.dimensions == 2 else start.held
    if (state := start.holding(value)) is None:
        raise ConvergenceError("the trial bubble does not cross the barrier")
    damping, least = 1 / min(radius, 1) ** 2, 1e-4 / max(radius, 1)
    for _ in range(_MOST_STEPS):
        change = state.newton_step(damping)
        if change is not None and -(state.gradient @ change) < _SETTLED * state.cost:
            if damping <= least:
                return state, True
            state, damping = state.moved(change), damping / 10
        elif change is not None and (trial := _lower(state, change, value)):
            state, damping = trial, damping / 4
        else:
            damping = 3 * max(damping, least)
        if not 0.7 < shape(state.grid, state.chi)[1] / radius < 1.4:
            break
    return state, False


def _lower(state: _State, change: Array, value: float) -> _State | None:
    """After this step, unless it is so long that it might leave the valley, or goes uphill."""
    moved = state.moved(change)
    if not abs(moved.phi - state.phi).max() < 0.3 * abs(state.phi).max():
        return None
    trial = moved.holding(value)
    return trial if trial and trial.cost < state.cost else None
