"""What a real field does in real time: decay, fall back, or land on the sphaleron between."""

from dataclasses import replace
from itertools import islice

import numpy as np

from ttheta.arrays import Array
from ttheta.equations.theory import LatticeTheory
from ttheta.errors import ConvergenceError
from ttheta.solutions.solution import Solution

#: In units of 1/|ω₋|. Rounding alone throws the field off the sphaleron by then.
_PATIENCE = 40.0


def decays(theory: LatticeTheory, chi: Array, p: Array, dt: float) -> bool:
    """Whether the field runs away or a bubble of true vacuum grows, as opposed to dispersing."""
    action, sphaleron, rate = theory.action, theory.sphaleron, theory.sphaleron.growth_rate
    if action.grid.grading.flare:
        # A flare would send the outgoing shell back to the origin.
        flared, action = action.grid, replace(action, grid=action.grid.without_flare())
        known = np.array([chi, p, sphaleron.field, sphaleron.negative_mode])
        chi, p, field, mode = action.grid.regrid(known, flared)
        sphaleron = replace(sphaleron, field=field, negative_mode=mode)
    summit = sphaleron.field @ sphaleron.negative_mode
    # Nothing climbs back from this far below both the false vacuum and the starting point.
    abyss = min(float(action.energy(chi)), 0.0) - 2 * sphaleron.energy / action.grid.solid_angle
    stride = max(1, round(0.25 / (rate * dt)))
    states = islice(action.evolve(chi, p, dt, stride), round(_PATIENCE / (rate * dt)) // stride)
    with np.errstate(all="ignore"):
        for look, (chi, p) in enumerate(states, 1):
            if not action.energy(chi) > abyss:
                return True
            settled = look * stride * dt * rate > 4
            if (
                settled
                and chi @ sphaleron.negative_mode < summit / 4
                and sphaleron.escape(chi, p) < 0
            ):
                return False
    return bool(chi @ sphaleron.negative_mode > summit)


def final_state(theory: LatticeTheory, solution: Solution) -> tuple[Array, Array]:
    """The real χ and p at C."""
    chi, p = solution.state(theory.action, solution.contour.c)
    return chi.real, p.real


def shoot(theory: LatticeTheory, chi: Array, p: Array, dt: float, steps: int) -> Array:
    """The slices after (χ, p) that land on the sphaleron, once Ξ·p is adjusted to make them."""
    mode = theory.sphaleron.negative_mode
    unit = theory.sphaleron.growth_rate * float(theory.sphaleron.field @ mode)
    fate = decays(theory, chi, p, dt)
    near, far = 0.0, unit / 256 * (-1 if fate else 1)
    while decays(theory, chi, p + far * mode, dt) == fate:
        near, far = far, 4 * far
        if abs(far) > 16 * unit:
            raise ConvergenceError(
                "no push along the negative mode lands the field on the sphaleron"
            )
    # Good enough to keep the field on the sphaleron until `hover` can hold it there.
    free_steps = min(steps, round(8 / (theory.sphaleron.growth_rate * dt)))
    while abs(far - near) > 1e-6 * unit:
        middle = (near + far) / 2
        if decays(theory, chi, p + middle * mode, dt) == fate:
            near = middle
        else:
            far = middle
    states = list(islice(theory.action.evolve(chi, p + near * mode, dt), free_steps))
    return np.array([chi for chi, _ in states] + hover(theory, *states[-1], dt, steps - free_steps))


def hover(theory: LatticeTheory, chi: Array, p: Array, dt: float, steps: int) -> list[Array]:
    """The slices after (χ, p) near the sphaleron, with the growing mode removed at each step."""
    slices = []
    for _ in range(steps):
        p = p - theory.sphaleron.escape(chi, p) * theory.sphaleron.negative_mode
        chi, p = next(theory.action.evolve(chi, p, dt))
        slices.append(chi)
    return slices
