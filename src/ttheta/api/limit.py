"""`ttheta.limit`: the two-particle limit."""

from typing import TYPE_CHECKING

from ttheta.api import arguments
from ttheta.lattice.spec import Lattice
from ttheta.plain import plain
from ttheta.request import Settings
from ttheta.runtime import threads
from ttheta.runtime.mpi import Comm
from ttheta.runtime.progress import Progress, listening

if TYPE_CHECKING:
    from ttheta.model import AnyModel
    from ttheta.studies.limit.run import Limit


@threads.limited()
def limit(
    model: "AnyModel | None" = None,
    *,
    epsilon: float,
    smallest_nu: float | None = None,
    lattice: Lattice | str | None = None,
    tolerance: float = Settings.tolerance,
    solver: str | None = None,
    engine: str | None = None,
    progress: Progress = None,
    comm: Comm = None,
) -> "Limit":
    """Extrapolate F to the two-particle limit F_HG, from six or more ν down to `smallest_nu`.

    `progress` is as in `solve`, with one more line for each ν.
    """
    from ttheta.studies.limit.run import find_limit

    comm = arguments.communicator(comm, engine)
    settings = Settings(arguments.lattice(lattice), tolerance, solver=solver, engine=engine)
    arguments.check_solver(settings, comm, comm.size)
    with listening(progress, comm.rank):
        return find_limit(
            arguments.model(model), plain(epsilon), plain(smallest_nu), settings, comm
        )
