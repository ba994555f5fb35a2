"""Which solutions to compute. The defaults are the whole paper."""

from dataclasses import dataclass

import numpy as np


def _steps(first: float, last: float, step: float) -> tuple[float, ...]:
    values = np.linspace(first, last, round(abs(last - first) / step) + 1)
    return tuple(values.round(6).tolist())


@dataclass(frozen=True)
class Plan:
    """A smaller plan gives the same figures and claims from fewer solutions.

    The claims need the line F = 0 at ε = 2 and 3, and the curve at ε = 1 down to ν = 0.25.
    """

    engine: str | None = None
    #: The lines of the map, and those that are repeated at n_x = 40.
    suppressions: tuple[float, ...] = _steps(0, 0.6, 0.05)
    coarse_suppressions: tuple[float, ...] = _steps(0, 0.5, 0.1)
    #: The values at which each line is solved: ν falls, and ε rises.
    nus: tuple[float, ...] = _steps(0.95, 0.25, 0.05)
    epsilons: tuple[float, ...] = _steps(0.5, 1.5, 0.1) + _steps(1.75, 3.5, 0.25)
    #: How closely each line locates the loss of the right singularity, in ε.
    bracket: float = 0.01
    #: Half the sites resolve particles of half the energy, so those lines end at half the ε.
    coarse_epsilons: tuple[float, ...] = (*_steps(0.5, 1.5, 0.1), 1.75)
    #: The energies of the curves F(ν).
    curves: tuple[float, ...] = (*_steps(0.6, 1.1, 0.1), 2.0)
    #: ε of the periodic instantons, at n_x = 80 and 240. Each list ends shortly before the
    #: instanton shrinks to the lattice spacing and the line turns back.
    instantons: tuple[float, ...] = (0.98, *_steps(0.95, 0.35, 0.05), 0.33)
    fine_instantons: tuple[float, ...] = (
        0.98,
        *_steps(0.9, 0.5, 0.1),
        *_steps(0.45, 0.2, 0.05),
        *(0.18, 0.16, 0.145),
    )
    #: E of the quantum-mechanical example, whose barrier has height 1.
    quantum_energies: tuple[float, ...] = _steps(0.1, 0.9, 0.1)
