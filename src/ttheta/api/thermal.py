"""`ttheta.thermal`: the decay exponent at a temperature."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from ttheta.api import arguments
from ttheta.api.arguments import File, Values
from ttheta.io.files import user_path
from ttheta.request import Settings, check_size
from ttheta.runtime.mpi import Comm
from ttheta.runtime.progress import Progress, listening

if TYPE_CHECKING:
    from ttheta.model import AnyModel
    from ttheta.studies.couplings import Family
    from ttheta.studies.thermal.result import Thermal

THERMAL_TOLERANCE = 1e-5


def thermal(
    model: "AnyModel | Family | None" = None,
    *,
    temperature: float | Iterable[float],
    set: Mapping[str, Values] | None = None,
    out: File | None = None,
    tolerance: float = THERMAL_TOLERANCE,
    solver: str | None = None,
    engine: str | None = None,
    progress: Progress = None,
    comm: Comm = None,
) -> "Thermal":
    """Compute the decay exponent at each temperature, and the crossover to the sphaleron.

    `set` repeats that for each value of a parameter. The folder `out` gets a table and a figure,
    and keeps each model's instantons, so that a later call need not find them again. `progress` is
    as in `solve`.
    """
    from ttheta.studies.couplings import span
    from ttheta.studies.thermal.run import run_thermal, temperatures

    asked, couplings = temperatures(temperature), span(set)
    check_size(len(asked) * len(couplings))
    comm, settings = (
        arguments.communicator(comm, engine),
        Settings(None, tolerance, solver=solver, engine=engine),
    )
    arguments.check_solver(settings, comm, comm.size if len(couplings) == 1 else 1)
    folder = None if out is None else user_path(out)
    with listening(progress, comm.rank) as listener:
        return run_thermal(
            arguments.family(model), couplings, asked, settings, folder, comm, listener.bars
        )
