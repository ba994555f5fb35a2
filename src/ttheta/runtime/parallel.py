"""Serial work inside a parallel run."""

from collections.abc import Callable
from typing import TypeVar

from ttheta.errors import ConvergenceError, InputError
from ttheta.runtime.audit import blame_options
from ttheta.runtime.petsc import MPI

T = TypeVar("T")


def on_root(comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Run `work` on rank 0, and give every rank its result or its error."""
    if comm.size == 1:
        return work()
    outcome: T | Exception | None = None
    if comm.rank == 0:
        try:
            with blame_options():
                outcome = work()
        except (InputError, ConvergenceError) as error:
            outcome = error
    shared: T | Exception = comm.bcast(outcome)
    if isinstance(shared, Exception):
        raise shared
    return shared
