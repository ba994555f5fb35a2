"""Independent jobs shared among groups of ranks, with a progress bar."""

import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from tqdm import tqdm

from ttheta.errors import ConvergenceError, InputError
from ttheta.runtime.counters import Counters
from ttheta.runtime.petsc import MPI

Job = TypeVar("Job")
Result = TypeVar("Result")

_TAKEN, _STEPS = range(2)


@dataclass(frozen=True)
class Team:
    """The ranks that share a job. They may all call `advance()` to move the bar by one step."""

    comm: MPI.Comm
    advance: Callable[[], None]


def map_jobs(
    work: Callable[[Job, Team], Result],
    jobs: Sequence[Job],
    comm: MPI.Comm,
    *,
    ranks_per_job: int = 1,
    label: str | None = None,
    steps: int | None = None,
    steps_done: int = 0,
    watch: Callable[[], None] | None = None,
) -> list[Result]:
    """`[work(job, team) for job in jobs]`, on every rank. Collective; results must pickle.

    A team that comes free takes the next job, so list the long ones first. A `label` shows a bar.
    It counts jobs, or if `steps` is given, that many calls of `team.advance`. Rank 0 calls `watch`
    when it sees the count move. After an InputError or a ConvergenceError no further job starts,
    and every rank raises it.
    """
    group = comm.Split(comm.rank // ranks_per_job, comm.rank)
    counters = Counters(comm, 2)
    bar = tqdm(
        desc=label,
        total=len(jobs) if steps is None else steps,
        initial=steps_done,
        disable=label is None or comm.rank > 0,
        mininterval=0.1 if sys.stderr.isatty() else 10,  # A log file keeps every redraw.
        miniters=1,
        smoothing=0,
    )
    seen = 0

    def advance(amount: int = 1) -> None:
        nonlocal seen
        if group.rank == 0 and (count := counters.add(_STEPS, amount)) > seen and comm.rank == 0:
            bar.update(count - seen)
            seen = count
            if watch:
                watch()

    def take() -> int:
        return int(group.bcast(counters.add(_TAKEN, 1) - 1 if group.rank == 0 else None))

    team = Team(group, advance if steps is not None else lambda: None)
    outcomes: dict[int, Result | InputError | ConvergenceError] = {}
    with bar:
        while (index := take()) < len(jobs):
            try:
                outcomes[index] = work(jobs[index], team)
                advance(1 if steps is None else 0)
            except (InputError, ConvergenceError) as error:
                outcomes[index] = error
                counters.add(_TAKEN, len(jobs))
        # Sleeping leaves the core to ranks that still work; a blocking barrier would spin.
        everyone = comm.Ibarrier()
        while not everyone.Test():
            time.sleep(0.01)
            if comm.rank == 0:
                advance(0)
        advance(0)
    # Not in a `finally`: these are collective, and an unexpected error strikes one rank alone.
    for share in comm.allgather(outcomes if group.rank == 0 else {}):
        outcomes |= share
    counters.close()
    group.Free()
    results = []
    for _, outcome in sorted(outcomes.items()):
        if isinstance(outcome, InputError | ConvergenceError):
            raise outcome
        results.append(outcome)
    return results
