"""Solve many points, line by line, and hand each outcome to the journal at once."""

from collections.abc import Callable, Container, Sequence
from functools import lru_cache, partial

from ttheta.answers.point_solver import PointSolver
from ttheta.errors import ConvergenceError, InputError
from ttheta.io.scan_folder import Journal
from ttheta.io.scan_table import Outcome
from ttheta.model import Model
from ttheta.request import Request, Settings, coordinates_of, coupling_of
from ttheta.runtime.jobs import Team, map_jobs
from ttheta.runtime.mpi import Comm
from ttheta.runtime.parallel import on_root
from ttheta.runtime.progress import step
from ttheta.search.route import Departures
from ttheta.studies.couplings import Family
from ttheta.studies.scan.points import Line, lines

# Each cut costs one more walk from the sphaleron, which is little beside a continuum point.
_SHORTEST_CUT_FIXED, _SHORTEST_CUT_CONTINUUM = 20, 4


def run_scan(
    family: Family,
    settings: Settings,
    requests: Sequence[Request],
    journal: Journal,
    comm: Comm,
    *,
    finished: Container[int] = (),
    ranks_per_solve: int = 1,
    progress: bool = False,
    watch: Callable[[], None] | None = None,
) -> None:
    """Solve the requests whose index is not in `finished`. Collective."""

    @lru_cache(maxsize=4)
    def shared(**coupling: float) -> tuple[Model, Departures]:
        return family.at(coupling), {}

    def record(index: int, outcome: Outcome, team: Team) -> None:
        on_root(team.comm, partial(journal.record, index, outcome))
        team.advance()

    def follow(line: Line, team: Team) -> None:
        coupling = coupling_of(requests[line[0]])
        try:
            model, departures = shared(**coupling)
            solver = PointSolver(model, settings, team.comm, departures=departures, progress=step)
        except (InputError, ConvergenceError) as error:
            if not coupling:
                raise
            for index in line:
                if index not in finished:
                    record(index, error, team)
            return
        with solver:
            for index in line:
                request = coordinates_of(requests[index])
                if index in finished:
                    # The same path gives the same bits as a run that was never interrupted.
                    solver.pass_through(request)
                else:
                    record(index, _attempt(solver, request), team)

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


def _attempt(solver: PointSolver, request: Request) -> Outcome:
    try:
        return solver.point(request)
    except (InputError, ConvergenceError) as error:
        return error.with_traceback(None)
