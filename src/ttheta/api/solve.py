"""`ttheta.solve`: the suppression exponent at one point."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ttheta.api import arguments
from ttheta.api.arguments import File
from ttheta.errors import InputError
from ttheta.io.files import user_path
from ttheta.io.records import provenance
from ttheta.lattice.spec import Lattice
from ttheta.point import Point
from ttheta.request import Settings, check_request
from ttheta.runtime import threads
from ttheta.runtime.mpi import Comm
from ttheta.runtime.parallel import on_root
from ttheta.runtime.progress import Progress, listening
from ttheta.solutions.solution import Solution

if TYPE_CHECKING:
    from ttheta.model import AnyModel


@threads.limited()
def solve(
    model: "AnyModel | None" = None,
    *,
    energy: float | None = None,
    epsilon: float | None = None,
    particles: float | None = None,
    nu: float | None = None,
    period: float | None = None,
    theta: float | None = None,
    suppression: float | None = None,
    lattice: Lattice | str | None = None,
    tolerance: float = Settings.tolerance,
    branch: str = Settings.branch,
    solver: str | None = None,
    engine: str | None = None,
    start: Point | File | None = None,
    configure: Callable[[Any], None] | None = None,
    progress: Progress = None,
    comm: Comm = None,
) -> Point:
    """Compute the suppression exponent at one point, given two of E, N, T, θ and F.

    The result is extrapolated to the continuum unless `lattice` is given. `start` is an earlier
    point, or its file, to start from. `configure` is called with each new SNES after its options
    are set, and the last SNES stays available as `Point.snes`. `progress=True` prints each step on
    standard error; a function as `progress` is called with one line of text after each step.
    """
    request = arguments.coordinates(energy, epsilon, particles, nu, period, theta, suppression)
    check_request(request)
    settings = Settings(arguments.lattice(lattice), tolerance, branch, solver, engine)

    from ttheta.answers.point_solver import PointSolver

    comm = arguments.communicator(comm, engine)
    arguments.check_solver(settings, comm, comm.size, configure)
    guess, model = _start(start, comm), arguments.model(model)
    with (
        listening(progress, comm.rank),
        PointSolver(model, settings, comm, start=guess, configure=configure) as point_solver,
    ):
        point = point_solver.point(request)
        point = replace(point, provenance=provenance(model.description, settings))
        return point.with_snes(point_solver.solver.release())


def _start(start: Point | File | None, comm: Comm) -> Solution | None:
    """The solution to start from, taken from a point or read from its file."""
    if start is None:
        return None
    if isinstance(start, str | os.PathLike):
        from ttheta.io import solution_file

        start = on_root(comm, partial(solution_file.read, user_path(start)))
    if not isinstance(start, Point):
        raise InputError(f"start must be a Point or the name of its file, not {start!r}")
    if start.solution is None:
        raise InputError("the start holds no field, since it is a classical point; use another")
    return start.solution
