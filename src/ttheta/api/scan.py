"""`ttheta.scan`: many points."""

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ttheta.api import arguments
from ttheta.api.arguments import File, Values
from ttheta.errors import InputError
from ttheta.io.files import user_path
from ttheta.lattice.spec import Lattice
from ttheta.plain import plain
from ttheta.request import Settings
from ttheta.runtime import threads
from ttheta.runtime.mpi import Comm
from ttheta.runtime.progress import BRIEF, Progress, listening

if TYPE_CHECKING:
    from ttheta.model import AnyModel
    from ttheta.studies.couplings import Family


@threads.limited()
def scan(
    model: "AnyModel | Family | None" = None,
    *,
    out: File,
    energy: Values = None,
    epsilon: Values = None,
    particles: Values = None,
    nu: Values = None,
    period: Values = None,
    theta: Values = None,
    suppression: Values = None,
    points: Iterable[Mapping[str, float]] | File | None = None,
    set: Mapping[str, Values] | None = None,
    lattice: Lattice | str | None = None,
    tolerance: float = Settings.tolerance,
    branch: str = Settings.branch,
    solver: str | None = None,
    engine: str | None = None,
    ranks_per_solve: int = 1,
    progress: Progress = False,
    comm: Comm = None,
) -> list[dict[str, Any]]:
    """Solve many points and store them in the folder `out`, or resume the scan that it holds.

    The points are the grid of two coordinates, or else `points`. Each returned row has the keys of
    `solve --json`, its `request`, and a `status`: ok, or why it failed. `set` repeats the points
    for each value of a parameter, which the rows hold as set_NAME. `progress=True` shows a bar; a
    function is called with one line of text after each step and each point.
    """
    from ttheta.studies.scan.columns import ColumnWarning
    from ttheta.studies.scan.points import gather, repeated
    from ttheta.studies.scan.run import run_scan

    comm, folder, family = (
        arguments.communicator(comm, engine),
        user_path(out),
        arguments.family(model),
    )
    source = user_path(points) if isinstance(points, str | os.PathLike) else None
    axes = arguments.coordinates(energy, epsilon, particles, nu, period, theta, suppression)
    column_warnings: list[str] = []
    try:
        requests = repeated(
            gather(axes, source or points, family, comm, column_warnings.append), set
        )
    finally:  # A misnamed column may be the cause of an error.
        for text in dict.fromkeys(column_warnings):
            warnings.warn(text, ColumnWarning, stacklevel=2)
    ranks_per_solve = plain(ranks_per_solve)
    if not (isinstance(ranks_per_solve, int) and ranks_per_solve > 0):
        raise InputError(f"ranks per solve must be a positive whole number, not {ranks_per_solve}")
    settings = Settings(arguments.lattice(lattice), tolerance, branch, solver, engine)
    arguments.check_solver(settings, comm, min(ranks_per_solve, comm.size))
    with listening(BRIEF if plain(progress) is True else progress, comm.rank) as listener:
        bar = listener.bars
        return run_scan(family, settings, requests, folder, source, comm, ranks_per_solve, bar)
