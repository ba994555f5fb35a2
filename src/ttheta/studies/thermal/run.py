"""The thermal exponent of one model, or of one for each coupling."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ttheta.answers.point_solver import PointSolver
from ttheta.errors import ConvergenceError, InputError
from ttheta.plain import plain
from ttheta.request import Settings
from ttheta.runtime.jobs import Team, map_jobs
from ttheta.runtime.mpi import Comm
from ttheta.runtime.parallel import on_root
from ttheta.studies.couplings import Coupling, Family
from ttheta.studies.thermal import store
from ttheta.studies.thermal.line import Line, trace
from ttheta.studies.thermal.result import Thermal, gather


def run_thermal(
    family: Family,
    couplings: Sequence[Coupling],
    asked: Sequence[float],
    settings: Settings,
    folder: Path | None,
    comm: Comm,
    bar: bool,
) -> Thermal:
    """Compute the thermal exponent for each coupling at the temperatures `asked`. Collective.

    A table and a figure are written to `folder`. If `bar`, a progress bar counts the models.
    """
    if folder:
        from ttheta.studies.thermal import figure  # Matplotlib is slow to load.

        on_root(comm, partial(figure.prepare, folder))
    lines = _find_lines(family, couplings, settings, folder, comm, bar)
    found = gather(asked, couplings, lines, settings)
    if folder:
        on_root(comm, partial(figure.write, folder, found, couplings, lines))
    return found


def temperatures(given: Any) -> list[float]:
    """Check one temperature or several, and return them as a list of floats."""
    given = plain(given)
    values = plain([*given]) if isinstance(given, Iterable) and type(given) is not str else [given]
    if not values:
        raise InputError("give at least one temperature")
    for value in values:
        if type(value) not in (int, float) or not 0 <= value < math.inf:
            raise InputError(f"a temperature is a finite number, 0 or more, not {value!r}")
    return [float(value) for value in values]


def _find_lines(
    family: Family,
    couplings: Sequence[Coupling],
    settings: Settings,
    folder: Path | None,
    comm: Comm,
    bar: bool,
) -> list[Line | InputError | ConvergenceError]:
    """Compute each model's line of periodic instantons, or read it from `folder` if it is there.

    All ranks work together on a single model. With several models, each rank takes one at a time.
    """

    def find(coupling: Coupling, comm: Comm) -> Line:
        model = family.at(coupling)
        file = folder and store.file_for(folder, model, settings)
        if file and (line := on_root(comm, lambda: store.read(file))):
            return line
        with PointSolver(model, settings, comm) as path:
            line = trace(path)
        if file:
            on_root(comm, lambda: store.write(file, line))
        return line

    def attempt(coupling: Coupling, team: Team) -> tuple[Line | InputError | ConvergenceError]:
        try:
            return (find(coupling, team.comm),)
        except (InputError, ConvergenceError) as error:
            return (error,)  # In a tuple, since map_jobs raises an error that a job returns.

    if len(couplings) == 1:
        return [find(couplings[0], comm)]
    family.first(couplings)
    label = "models" if bar else None
    lines = [line for (line,) in map_jobs(attempt, couplings, comm, label=label)]
    if isinstance(lines[0], Exception) and not any(isinstance(line, Line) for line in lines):
        raise type(lines[0])(f"no model gave an answer. For the first: {lines[0]}")
    return lines
