"""The Python interface. Under mpiexec, every rank of `comm` calls and gets the same answer.

The engine starts with the first call that needs it; `load` needs none.
"""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ttheta.engines import choose_engine
from ttheta.engines.base import Choice
from ttheta.errors import InputError
from ttheta.io.files import user_path
from ttheta.io.records import provenance
from ttheta.lattice.spec import Lattice
from ttheta.plain import plain
from ttheta.point import Point
from ttheta.readable import Readable
from ttheta.request import COORDINATES, Settings, check_request, check_size, filled
from ttheta.runtime import launcher
from ttheta.runtime.mpi import Comm
from ttheta.runtime.parallel import on_root
from ttheta.runtime.progress import BRIEF, Progress, listening
from ttheta.solutions.solution import Solution

if TYPE_CHECKING:
    from ttheta.model import Model
    from ttheta.studies.couplings import Family
    from ttheta.studies.limit.run import Limit
    from ttheta.studies.thermal.result import Thermal

File = str | os.PathLike[str]
Values = float | Iterable[float] | None
THERMAL_TOLERANCE = 1e-5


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

    def summary(self) -> str:
        lines = [
            f"E_sph = {self.E_sph:.6g}",
            f"omega2_negative = {self.omega2_negative:.6g}",
            "N_sph never settles" if self.N_sph is None else f"N_sph = {self.N_sph:.5g}",
            f"zero_energy_exponent = {self.zero_energy_exponent:.6g}",
            "phi_at_origin = " + ", ".join(f"{x:.6g}" for x in np.ravel(self.phi_at_origin)),
        ]
        return "\n".join(lines)


def barrier(
    model: "Model | None" = None,
    *,
    lattice: Lattice | str | None = None,
    engine: str | None = None,
    comm: Comm = None,
) -> Sphaleron:
    """Compute the sphaleron, in the continuum or on the radial grid of `lattice`."""
    from ttheta.theories import theory_of

    chosen, fixed = _model(model), _lattice(lattice)
    theory = theory_of(chosen)
    grid = replace(fixed.grid, dimensions=theory.space_dimensions) if fixed else None
    comm, solver = _comm(comm, engine), choose_engine(engine)
    solver.check_options(comm)
    found = on_root(comm, lambda: theory.barrier(solver, grid))
    units = chosen.units
    return Sphaleron(
        E_sph=float(found.sphaleron.energy * units.energy),
        omega2_negative=float(found.sphaleron.omega2 * units.mass**2),
        N_sph=None if found.particles is None else float(found.particles * units.action),
        zero_energy_exponent=float(found.zero_energy_exponent * units.action),
        phi_at_origin=units.to_user(found.sphaleron.phi_at_origin),
        warnings=tuple(found.warnings),
        engine=solver.name,
    )


def solve(
    model: "Model | None" = None,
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
    request = _given(energy, epsilon, particles, nu, period, theta, suppression)
    check_request(request)
    settings = Settings(_lattice(lattice), tolerance, branch, solver, engine)

    from ttheta.answers.point_solver import PointSolver

    comm = _comm(comm, engine)
    _check_solver(settings, comm, comm.size, configure)
    guess, model = _start(start, comm), _model(model)
    with (
        listening(progress, comm.rank),
        PointSolver(model, settings, comm, start=guess, configure=configure) as point_solver,
    ):
        point = point_solver.point(request)
        point = replace(point, provenance=provenance(model.description, settings))
        return point.with_snes(point_solver.solver.release())


def scan(
    model: "Model | Family | None" = None,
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

    comm, folder, family = _comm(comm, engine), user_path(out), _family(model)
    source = user_path(points) if isinstance(points, str | os.PathLike) else None
    axes = _given(energy, epsilon, particles, nu, period, theta, suppression)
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
    settings = Settings(_lattice(lattice), tolerance, branch, solver, engine)
    _check_solver(settings, comm, min(ranks_per_solve, comm.size))
    with listening(BRIEF if plain(progress) is True else progress, comm.rank) as listener:
        bar = listener.bars
        return run_scan(family, settings, requests, folder, source, comm, ranks_per_solve, bar)


def thermal(
    model: "Model | Family | None" = None,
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
    comm, settings = _comm(comm, engine), Settings(None, tolerance, solver=solver, engine=engine)
    _check_solver(settings, comm, comm.size if len(couplings) == 1 else 1)
    folder = None if out is None else user_path(out)
    with listening(progress, comm.rank) as listener:
        return run_thermal(_family(model), couplings, asked, settings, folder, comm, listener.bars)


def limit(
    model: "Model | None" = None,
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

    comm = _comm(comm, engine)
    settings = Settings(_lattice(lattice), tolerance, solver=solver, engine=engine)
    _check_solver(settings, comm, comm.size)
    with listening(progress, comm.rank):
        return find_limit(_model(model), plain(epsilon), plain(smallest_nu), settings, comm)


def save(point: Point, path: File, *, comm: Comm = None) -> None:
    """Write a point and its field to an HDF5 file, overwriting nothing but a saved solution."""
    from ttheta.io import solution_file

    if not isinstance(point, Point):
        raise InputError("save takes the point first, and then the name of the file")
    # A single process need not start PETSc to write what SciPy has solved.
    engine = "scipy" if point.engine == "scipy" and launcher.size() == 1 else None
    on_root(_comm(comm, engine), partial(solution_file.write, user_path(path), point))


def load(path: File) -> Any:
    """Read the Point in a file from `save`, or the rows that a scan's folder holds so far."""
    from ttheta.io import hdf5, scan_table, solution_file

    path = user_path(path)
    if path.is_dir() or hdf5.kind_of(path) == "scan":
        return scan_table.read(path).results()
    return solution_file.read(path)


def _given(*values: Any) -> dict[str, Any]:
    """The coordinates that were given, by name. `values` come in the order of COORDINATES."""
    return filled(dict(zip(COORDINATES, plain(values), strict=True)))


def _model(model: "Model | None") -> "Model":
    from ttheta.model import Model

    if not isinstance(model, Model | None):
        raise InputError(f"the model must be a ttheta.Model, not {model!r}")
    return Model() if model is None else model


def _family(model: "Model | Family | None") -> "Family":
    """The model as a Family, which builds it for any values of its parameters.

    The command line passes a Family already, since a parameter that it varies has no single value.
    """
    from ttheta.studies.couplings import Family

    return model if isinstance(model, Family) else Family.of(_model(model))


def _lattice(lattice: Lattice | str | None) -> Lattice | None:
    if lattice is None or isinstance(lattice, Lattice):
        return lattice
    if plain(lattice) != "paper":
        raise InputError(f"the lattice is 'paper', a ttheta.Lattice or None, not {lattice!r}")
    return Lattice()


def _comm(comm: Any, engine: str | None) -> Comm:
    return choose_engine(engine).communicator(comm)


def _check_solver(settings: Settings, comm: Comm, ranks: int, configure: Any = None) -> None:
    engine = choose_engine(settings.engine)
    engine.check_options(comm)
    engine.check_solver(Choice(settings.solver, configure), ranks)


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
