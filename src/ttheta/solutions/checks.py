"""How far a solution can be trusted, and what to change where it cannot."""

import math

import numpy as np

from ttheta.equations.theory import Theory
from ttheta.errors import ConvergenceError
from ttheta.lattice.action import Action
from ttheta.solutions.collision import spectrum
from ttheta.solutions.solution import Solution

#: Shares of the interaction in E: up to the first it is a small correction, and beyond the second
#: particles cannot be counted.
LINEAR, NONLINEAR = 0.02, 0.1
#: For each check: the value that earns a warning, what it means, and the cure on a fixed lattice.
_LIMITS = {
    "residual": (1e-8, "the residual is {:.1e}", "tighten -snes_atol"),
    "energy_drift": (
        0.02,
        "the energy drifts by {:.1%} along the contour",
        "raise --real-steps and --euclidean-steps",
    ),
    "interaction_share": (
        LINEAR,
        "the interaction still holds {:.1%} of the energy at A",
        "raise --real-time and --box",
    ),
    "highest_modes": (
        1e-3,
        "the upper half of the lattice's modes holds {:.2%} of the energy",
        "raise --sites",
    ),
    "mu": (5e-3, "the phase μ is {:.1e}, so the gauge matters", "raise --sites and --real-time"),
}
_WALL_DISTANCE = 0.1
#: ∫|p|² at A is about E cosh θ. This many E is the most that ordinary collisions have.
_CANCELLATION = 5.0


def interaction_share(theory: Theory, solution: Solution) -> float:
    """|∫w(φ)| over E, at A or a quarter of a free oscillation later, whichever is larger.

    A lump that has not dispersed passes through φ = 0 twice in every period.
    """
    action, modes = theory.action, theory.modes
    chi, p = solution.state(action, 0)
    turned = modes.synthesise(modes.analyse(p) / modes.frequencies)
    energies = action.grid.solid_angle * action.interaction_energy(np.array([chi, turned]))
    return float(np.abs(energies / solution.energy).max())


def wave_number(theory: Theory, solution: Solution, leg: str) -> float:
    """The largest √|w″(φ)| on the leg AB or BC: roughly the inverse distance to a singularity."""
    contour = solution.contour
    part = solution.field[: contour.b] if leg == "AB" else solution.field[contour.b : contour.c + 1]
    return math.sqrt(np.abs(theory.action.curvature(part)).max()) if len(part) else 0.0


def require_particles(theory: Theory, solution: Solution) -> float:
    """`interaction_share`, unless the incoming state is too far from linear to have an N."""
    if not (share := interaction_share(theory, solution)) < NONLINEAR:
        raise ConvergenceError(
            f"the field has not linearised at A, where the interaction holds {share:.0%} of the "
            "energy, so N has no meaning"
        )
    return share


def measure(theory: Theory, solution: Solution) -> dict[str, float]:
    omega, numbers = spectrum(theory, solution)
    energies = omega * np.abs(numbers)
    highest = np.resize(
        theory.modes.wave_numbers_squared > 2 / solution.lattice.spacing**2, len(omega)
    )
    return {
        "residual": solution.residual,
        "energy_drift": _energy_drift(theory.action, solution),
        "interaction_share": interaction_share(theory, solution),
        "highest_modes": float(energies[highest].sum() / energies.sum()),
        "wall_distance": _wall_distance(theory.action, solution),
        "mu": solution.phase,
    }


def warnings(checks: dict[str, float], fixed: bool) -> list[str]:
    """One line for each check that fails, with the cure if the user has `fixed` the lattice."""
    found = [
        (meaning.format(abs(checks[name])), cure)
        for name, (limit, meaning, cure) in _LIMITS.items()
        if abs(checks[name]) > limit
    ]
    if checks["wall_distance"] < _WALL_DISTANCE:
        found.append(("the incoming wave touches the wall at A", "raise --box or cut --real-time"))
    return [f"{meaning}; {cure}" if fixed or "snes" in cure else meaning for meaning, cure in found]


def _energy_drift(action: Action, solution: Solution) -> float:
    """The largest departure of p²/2 + U from its value at A, over E.

    In a small collision E is what is left of far larger complex terms, and those set the scale.
    """
    times, field = solution.contour.times(solution.period), solution.field
    index = np.unique(np.linspace(0, len(field) - 2, 200).astype(int))
    p = action.momentum(field[index], field[index + 1], (times[index + 1] - times[index])[:, None])
    energy = action.total_energy(field[index], p)
    terms = action.grid.solid_angle * np.sum(np.abs(p[0]) ** 2) if action.grid.grading.flare else 0
    return float(np.abs(energy - energy[0]).max() / max(solution.energy, terms / _CANCELLATION))


def _wall_distance(action: Action, solution: Solution) -> float:
    """From the wall to the radius that holds 95% of the incoming wave's energy."""
    grid = action.grid
    chi, p = (values.real for values in solution.state(action, 0))
    enclosed = np.cumsum((p**2 + chi**2).reshape(-1, grid.sites).sum(axis=0) + grid.strain(chi))
    return float(grid.box - np.interp(0.95 * enclosed[-1], enclosed, grid.r))
