"""`ttheta.barrier`: the sphaleron and the bounce."""

from dataclasses import InitVar, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ttheta.api import arguments
from ttheta.engines import choose_engine
from ttheta.fields import Fields, Profile
from ttheta.lattice.spec import Lattice
from ttheta.readable import Readable
from ttheta.runtime import threads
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
    N_higgs: float | None = None
    # These are no dataclass fields, so that `asdict` gives plain numbers and `==` compares them.
    profile: InitVar[Profile | None] = None
    bounce: InitVar[Profile | None] = None
    fields: InitVar[Fields | None] = None

    def __post_init__(
        self, profile: Profile | None, bounce: Profile | None, fields: Fields | None
    ) -> None:
        vars(self).update(profile=profile, bounce=bounce, fields=fields)

    def summary(self) -> str:
        lines = [
            f"E_sph = {self.E_sph:.6g}",
            f"omega2_negative = {self.omega2_negative:.6g}",
            "N_sph never settles" if self.N_sph is None else f"N_sph = {self.N_sph:.5g}",
            f"zero_energy_exponent = {self.zero_energy_exponent:.6g}",
            "phi_at_origin = " + ", ".join(f"{x:.6g}" for x in np.ravel(self.phi_at_origin)),
        ]
        if self.N_higgs is not None and self.N_sph:
            share = self.N_higgs / self.N_sph
            lines.insert(3, f"N_higgs = {self.N_higgs:.4g} ({share:.1%}; the rest are W bosons)")
        return "\n".join(lines)


@threads.limited()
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
    units, fields, sphaleron = chosen.units, Fields.of(chosen), found.sphaleron
    by_species = dict(zip(fields.species, found.particles_by_species, strict=False))
    return Sphaleron(
        E_sph=float(sphaleron.energy * units.energy),
        omega2_negative=float(sphaleron.omega2 * units.mass**2),
        N_sph=None if found.particles is None else float(found.particles * units.action),
        zero_energy_exponent=float(found.zero_energy_exponent * units.action),
        phi_at_origin=units.to_user(sphaleron.phi_at_origin),
        warnings=tuple(found.warnings),
        engine=solver.name,
        N_higgs=float(by_species["Higgs"] * units.action) if by_species else None,
        profile=fields.profile(*sphaleron.sampled(partial(fields.phi, sphaleron.grid))),
        bounce=fields.profile(*found.bounce) if found.bounce else None,
        fields=fields,
    )
