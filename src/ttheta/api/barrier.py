"""`ttheta.barrier`: the sphaleron and the bounce."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ttheta.api import arguments
from ttheta.engines import choose_engine
from ttheta.lattice.spec import Lattice
from ttheta.readable import Readable
from ttheta.runtime.mpi import Comm
from ttheta.runtime.parallel import on_root

if TYPE_CHECKING:
    from ttheta.model import AnyModel


@dataclass(frozen=True, repr=False)
class Sphaleron(Readable):
    """Properties of the sphaleron, in the user's units. `N_sph` is None if N never settles."""

    E_sph: float
    omega2_negative: float
    N_sph: float | None
    zero_energy_exponent: float
    phi_at_origin: float | tuple[float, ...]
    warnings: tuple[str, ...]
    engine: str

    def summary(self) -> str:
        lines = [
            f"E_sph = {self.E_sph:.6g}",
            f"omega2_negative = {self.omega2_negative:.6g}",
            "N_sph never settles" if self.N_sph is None else f"N_sph = {self.N_sph:.5g}",
            f"zero_energy_exponent = {self.zero_energy_exponent:.6g}",
            "phi_at_origin = " + ", ".join(f"{x:.6g}" for x in np.ravel(self.phi_at_origin)),
        ]
        return "\n".join(lines)


def barrier(
    model: "AnyModel | None" = None,
    *,
    lattice: Lattice | str | None = None,
    engine: str | None = None,
    comm: Comm = None,
) -> Sphaleron:
    """Compute the sphaleron, in the continuum or on the radial grid of `lattice`."""
    from ttheta.theories import theory_of

    chosen, fixed = arguments.model(model), arguments.lattice(lattice)
    theory = theory_of(chosen)
    grid = replace(fixed.grid, dimensions=theory.space_dimensions) if fixed else None
    comm, solver = arguments.communicator(comm, engine), choose_engine(engine)
    solver.check_options(comm)
    found = on_root(comm, lambda: theory.barrier(solver, grid))
    units = chosen.units
    return Sphaleron(
        E_sph=float(found.sphaleron.energy * units.energy),
        omega2_negative=float(found.sphaleron.omega2 * units.mass**2),
        N_sph=None if found.particles is None else float(found.particles * units.action),
        zero_energy_exponent=float(found.zero_energy_exponent * units.action),
        phi_at_origin=units.to_user(found.sphaleron.phi_at_origin),
        warnings=tuple(found.warnings),
        engine=solver.name,
    )
