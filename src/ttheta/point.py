"""The answer at one point, in the user's units."""

from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from ttheta.arrays import Array
from ttheta.fields import Fields as Fields
from ttheta.fields import Profile
from ttheta.lattice.spec import Lattice
from ttheta.readable import Readable, with_error
from ttheta.solutions.solution import Solution

SCALARS = ("E", "N", "epsilon", "nu", "F", "exponent", "T", "theta", "branch", "F_error")


@dataclass(frozen=True, eq=False, repr=False)
class Point(Readable):
    """The result at one point: σ ∼ exp(−exponent), and F is the exponent over its value at E = 0.

    `lattice`, `solution` and `spectrum` belong to the finest lattice used. A classical point has
    none, and an instanton on BC alone has no spectrum. `N` is None if the field does not linearise,
    and `nu` also if N_sph never settles. `provenance` holds the model, settings, options and
    versions that gave the point.
    """

    E: float
    N: float | None
    epsilon: float
    nu: float | None
    F: float
    exponent: float
    T: float
    theta: float
    branch: str  # direct, landing, floor, returning or classical
    F_error: float | None  # None on a fixed lattice
    lattice: Lattice | None
    checks: dict[str, float | str]
    warnings: tuple[str, ...]
    solution: Solution | None = None
    spectrum: Array | None = None  # rows: ω_k and incoming n_k, for one eigenstate after another
    provenance: dict[str, Any] = field(default_factory=dict)
    fields: Fields | None = None  # None from a file of version 1
    engine: str = "petsc"  # Files that name no engine were all computed with PETSc.
    #: The SNES of the last solve, on a point from `ttheta.solve`. It is not a dataclass field, so
    #: copies and pickles leave it out.
    snes: ClassVar[Any] = None

    @property
    def spectra(self) -> Array | None:
        """The spectrum of each kind of particle: [particle, ω or n, mode]."""
        count = len(self.fields.masses) if self.fields else 1
        return None if self.spectrum is None else np.array(np.split(self.spectrum, count, axis=1))

    @property
    def profile(self) -> Profile | None:
        """The fields on the contour, in the user's units."""
        if (solution := self.solution) is None:
            return None
        fields, grid = self.fields, solution.lattice.grid
        if fields is None:
            from ttheta.model import model_from  # slow to load

            fields = Fields.of(model_from(self.provenance["model"]))
        times = solution.contour.times(solution.period)
        return fields.profile(grid.r, fields.phi(grid, solution.field), times)

    def summary(self) -> str:
        nu = "" if self.nu is None else f" (nu = {self.nu:.4f})"
        lines = [
            f"F = {with_error(self.F, self.F_error)}",
            f"exponent = {self.exponent:.6g}",
            f"E = {self.E:.6g} (epsilon = {self.epsilon:.4f})",
            "N has no value" if self.N is None else f"N = {self.N:.6g}{nu}",
            f"T = {self.T:.5g}",
            f"theta = {self.theta:.5g}",
            f"branch: {self.branch}",
        ]
        if threshold := self.checks.get("threshold"):
            lines[-1] += f" (the threshold is at E = {threshold:.6g})"
        if self.fields and self.spectra is not None and len(self.spectra) > 1:
            kinds = [f"{name} bosons" for name in self.fields.species]
            kinds = kinds or [f"of mass {mass:.4g}" for mass in self.fields.masses]
            shares = zip(self.spectra[:, 1].sum(axis=1), kinds, strict=True)
            total = self.spectra[:, 1].sum()
            lines.insert(4, ", ".join(f"{n / total:z.2%} {kind}" for n, kind in shares))
        return "\n".join(lines)

    def with_snes(self, snes: Any) -> "Point":
        """A copy of this point with the attribute `snes` set."""
        point = replace(self)
        vars(point)["snes"] = snes
        return point

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "snes"}
