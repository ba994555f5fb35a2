"""Solve many points, line by line, and hand each outcome to a store at once."""

from collections.abc import Callable, Container, Sequence
from functools import partial
from typing import Protocol

from ttheta.continuation.route import Departures
from ttheta.continuation.solver import Solver
from ttheta.errors import ConvergenceError, InputError
from ttheta.model import Model
from ttheta.point import Point
from ttheta.request import Request, Settings, check_request
from ttheta.runtime.jobs import Team, map_jobs
from ttheta.runtime.parallel import on_root
from ttheta.runtime.petsc import MPI
from ttheta.runtime.progress import step
from ttheta.studies.scan_points import Line, lines

Outcome = Point | InputError | ConvergenceError

# Each cut costs one more walk from the sphaleron, which is little beside a continuum point.
_SHORTEST_CUT_FIXED, _SHORTEST_CUT_CONTINUUM = 20, 4


class Store(Protocol):
    def record(self, index: int, outcome: Outcome) -> None:
        """Keep an outcome for good, or raise InputError. Called on one rank of the solve."""


def run_scan(
    model: Model,
    settings: Settings,
    requests: Sequence[Request],
    store: Store,
    comm: MPI.Comm,
    *,
    finished: Container[int] = (),
    ranks_per_solve: int = 1,
    progress: bool = False,
    watch: Callable[[], None] | None = None,
) -> None:
    """Solve the requests whose index is not in `finished`. Collective."""
    departures: Departures = {}

    def follow(line: Line, team: Team) -> None:
        with Solver(model, settings, team.comm, departures=departures, progress=step) as solver:
            for index in line:
                if index in finished:
                    # The same path gives the same bits as a run that was never interrupted.
                    solver.pass_through(requests[index])
                    continue
                on_root(team.comm, partial(store.record, index, _attempt(solver, requests[index])))
                team.advance()

    cut = _SHORTEST_CUT_FIXED if settings.lattice else _SHORTEST_CUT_CONTINUUM
    open_lines = []
    for line in lines(requests, cut):
        while line and line[-1] in finished:
            line.pop()
        if line:
            open_lines.append(line)
    if open_lines:
        map_jobs(
            follow,
            open_lines,
            comm,
            ranks_per_job=ranks_per_solve,
            label="scan" if progress else None,
            steps=len(requests),
            steps_done=sum(index in finished for index in range(len(requests))),
            watch=watch,
        )


def _attempt(solver: Solver, request: Request) -> Outcome:
    try:
        check_request(request)
        return solver.point(request)
    except (InputError, ConvergenceError) as error:
        return error.with_traceback(None)
