"""How far a solution can be trusted, and what to change where it cannot."""

import numpy as np

from ttheta.bvp.observables import spectrum
from ttheta.bvp.theory import Theory
from ttheta.errors import ConvergenceError
from ttheta.lattice.action import Action
from ttheta.lattice.evolution import momentum, state
from ttheta.lattice.solution import Solution

#: For each check: the value that earns a warning, what it means, and the cure on a fixed lattice.
_LIMITS = {
    "residual": (1e-8, "the residual is {:.1e}", "tighten -snes_atol"),
    "energy_drift": (
        0.02,
        "the energy drifts by {:.1%} along the contour",
        "raise --real-steps and --euclidean-steps",
    ),
    "interaction_share": (
        0.02,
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
_NONLINEAR = 0.1


def interaction_share(theory: Theory, solution: Solution) -> float:
    """|∫w(φ) d³x| over E, at A or a quarter of a free oscillation later, whichever is larger.

    A lump that has not dispersed passes through φ = 0 twice in every period.
    """
    chi, p = state(theory.action, solution, 0)
    turned = theory.from_modes(theory.to_modes(p) / theory.modes.frequencies)
    energies = 4 * np.pi * theory.action.interaction_energy(np.array([chi, turned]))
    return float(np.abs(energies / solution.energy).max())


def require_particles(theory: Theory, solution: Solution) -> None:
    """Refuse a solution whose incoming state is too far from linear to count particles in."""
    if not (share := interaction_share(theory, solution)) < _NONLINEAR:
        raise ConvergenceError(
            f"the field has not linearised at A, where the interaction holds {share:.0%} of the "
            "energy, so N has no meaning"
        )


def measure(theory: Theory, solution: Solution) -> dict[str, float]:
    omega, numbers = spectrum(theory, solution)
    energies = omega * np.abs(numbers)
    highest = omega**2 > 1 + 2 / solution.lattice.spacing**2
    return {
        "residual": solution.residual,
        "energy_drift": _energy_drift(theory.action, solution),
        "interaction_share": interaction_share(theory, solution),
        "highest_modes": float(energies[highest].sum() / energies.sum()),
        "wall_distance": _wall_distance(theory.action, solution),
        "mu": solution.phase,
    }


def warnings(checks: dict[str, float], fixed: bool) -> list[str]:
    """One line for each check that fails, on a `fixed` lattice or on one chosen for the point."""
    found = [
        (meaning.format(abs(checks[name])), cure)
        for name, (limit, meaning, cure) in _LIMITS.items()
        if abs(checks[name]) > limit
    ]
    if checks["wall_distance"] < _WALL_DISTANCE:
        found.append(("the incoming wave touches the wall at A", "raise --box or cut --real-time"))
    return [
        f"{meaning}; {cure if fixed or 'snes' in cure else 'lower --tolerance to confirm F_error'}"
        for meaning, cure in found
    ]


def _energy_drift(action: Action, solution: Solution) -> float:
    """The largest departure of p²/2 + U from its value at A, over E."""
    times, field = solution.contour.times(solution.period), solution.field
    index = np.unique(np.linspace(0, len(field) - 2, 200).astype(int))
    p = momentum(action, field[index], field[index + 1], (times[index + 1] - times[index])[:, None])
    energy = 4 * np.pi * ((p * p).sum(axis=1) / 2 + action.energy(field[index]))
    return float(np.abs(energy - energy[0]).max() / solution.energy)


def _wall_distance(action: Action, solution: Solution) -> float:
    """From the wall to the radius that holds 95% of the incoming wave's energy."""
    grid = action.grid
    chi, p = (values.real for values in state(action, solution, 0))
    strain = np.diff(chi / np.sqrt(grid.weights), prepend=0.0) ** 2 / grid.links
    enclosed = np.cumsum(p**2 + chi**2 + strain)
    return float(grid.box - np.interp(0.95 * enclosed[-1], enclosed, grid.r))
