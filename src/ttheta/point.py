"""The answer at one point, in the user's units."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from ttheta.arrays import Array
from ttheta.lattice.spec import Lattice
from ttheta.solutions.solution import Solution

SCALARS = ("E", "N", "epsilon", "nu", "F", "exponent", "T", "theta", "branch", "F_error")


@dataclass(frozen=True, eq=False)
class Point:
    """σ ∼ exp(−exponent), and F is the exponent over its value at zero energy.

    `lattice`, `solution` and `spectrum` belong to the finest lattice used. A classical point has
    none. `N` is None if the field does not linearise, and `nu` also if N_sph never settles.
    `provenance` holds
    the model, settings, options and versions that gave the point.
    """

    E: float
    N: float | None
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
    provenance: dict[str, Any] = field(default_factory=dict, repr=False)
    #: The SNES of the last solve, on the point from `ttheta.solve`. No field, so no copy has it.
    snes: ClassVar[Any] = None

    def with_snes(self, snes: Any) -> "Point":
        point = replace(self)
        vars(point)["snes"] = snes
        return point

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "snes"}
