"""The answer at one point, in the user's units."""

from dataclasses import dataclass, field
from typing import Any

from ttheta.arrays import Array
from ttheta.lattice.solution import Solution
from ttheta.lattice.spec import Lattice

SCALARS = ("E", "N", "epsilon", "nu", "F", "exponent", "T", "theta", "branch", "F_error")


@dataclass(frozen=True, eq=False)
class Point:
    """σ ∼ exp(−exponent), and F is the exponent over its value at zero energy.

    `lattice`, `solution` and `spectrum` belong to the finest lattice used. A classical point has
    none. `nu` is None if the sphaleron's particle number never settles.
    """

    E: float
    N: float
    epsilon: float
    nu: float | None
    F: float
    exponent: float
    T: float
    theta: float
    branch: str  # direct, landing, returning or classical
    F_error: float | None  # None on a fixed lattice
    lattice: Lattice | None
    checks: dict[str, float | str]
    warnings: tuple[str, ...]
    solution: Solution | None = field(default=None, repr=False)
    spectrum: Array | None = field(default=None, repr=False)  # rows: ω_k and incoming n_k
    snes: Any = field(default=None, repr=False)  # the SNES of the last solve, from `ttheta.solve`
