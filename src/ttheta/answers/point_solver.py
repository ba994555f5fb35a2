"""Points in the user's units, one after another along a shared path."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from types import TracebackType
from typing import Any, Self

import numpy as np

from ttheta.answers import refusals
from ttheta.answers.answer import Answer, Finder
from ttheta.answers.collisions import CollisionFinder
from ttheta.answers.instantons import InstantonFinder
from ttheta.answers.scales import Scales
from ttheta.engines import choose_engine
from ttheta.engines.base import Choice
from ttheta.equations.system import Target
from ttheta.errors import ConvergenceError, InputError
from ttheta.lattice.spec import Lattice
from ttheta.model import Model
from ttheta.point import Fields, Point
from ttheta.request import Request, Settings, check_request
from ttheta.runtime.mpi import Comm
from ttheta.runtime.parallel import on_root
from ttheta.search.instanton_line import AboveSphaleron
from ttheta.search.lattice_solver import LatticeSolver
from ttheta.search.route import Departures
from ttheta.search.walk import BeyondInstantons, Receding
from ttheta.solutions.solution import Solution
from ttheta.theories.scalar.sphaleron.barrier import find_barrier


class PointSolver:
    """Every method is collective, and the solver stays usable after an error.

    `coarsest` may replace the lattice on which each continuum limit starts, to check its error.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        comm: Comm,
        *,
        start: Solution | None = None,
        configure: Callable[[Any], None] | None = None,
        progress: Callable[[str], None] | None = None,
        departures: Departures | None = None,
        coarsest: Callable[[Lattice], Lattice] = lambda lattice: lattice,
    ) -> None:
        settings = replace(settings, lattice=fitted(settings.lattice, model))
        if start and not _same_shape(start, model):
            raise InputError("the start has another number of fields or of space dimensions")
        self._settings, self._progress, engine = settings, progress, choose_engine(settings.engine)
        choice = Choice(settings.solver, configure)
        self.solver = LatticeSolver(engine, model.potential, comm, choice)
        if settings.lattice:
            self.solver.check_memory(settings.lattice)
        barrier = on_root(comm, lambda: find_barrier(engine, model.potential))
        self.scales, self._fields = Scales(model.units, barrier), _fields(model)
        how = (self.solver, barrier, settings, self._report, coarsest)
        self.instantons = InstantonFinder(*how)
        self.collisions = CollisionFinder(*how, start, {} if departures is None else departures)
        self._reached: Solution | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        # Destruction is collective, and any other error may have struck one rank alone.
        if self.solver.comm.size == 1 or isinstance(error, InputError | ConvergenceError | None):
            self.solver.close()

    def point(self, request: Request) -> Point:
        check_request(request)
        self._reached = None
        self.solver.renew()
        target, where = self.scales.target(request), (self.solver, self.scales, request)
        try:
            answer = self.finder(target).find(target)
            solution = answer.estimate.solution
            if solution and self.solver.potential.cut_crossed(solution.phi):
                raise ConvergenceError("the solution is not analytic")
        except AboveSphaleron:
            raise refusals.above_sphaleron(*where, self._settings) from None
        except BeyondInstantons:
            raise refusals.beyond_instantons(*where, self._settings) from None
        except Receding:
            raise refusals.receding(self.scales, request, self._reached) from None
        except ConvergenceError as error:
            raise refusals.unconverged(*where, self._settings, error, self._reached) from None
        return self._point(request, answer)

    def pass_through(self, request: Request) -> None:
        """Leave the path as `point` would, without the work of refining."""
        with suppress(InputError, ConvergenceError):  # which `point` reported when it was asked
            check_request(request)
            self.solver.renew()
            self.finder(target := self.scales.target(request)).approach(target)

    def finder(self, target: Target) -> Finder:
        return self.instantons if target.get("theta") == 0 else self.collisions

    def _point(self, request: Request, answer: Answer) -> Point:
        scales, estimate, tolerance = self.scales, answer.estimate, self._settings.tolerance
        error = None if estimate.errors is None else estimate.error / scales.suppression
        warnings = [*scales.barrier.warnings, *answer.warnings]
        if estimate.errors and error and error > tolerance:
            limit = max(estimate.errors, key=estimate.errors.__getitem__)
            missed = f"F is good to {error:.1e}, not to the tolerance {tolerance:g}"
            warnings.append("; ".join([f"{missed}: the {limit} limits it", *estimate.obstacles]))
        checks = dict(answer.checks)
        if answer.threshold:
            checks["threshold"] = answer.threshold * scales.units.energy
        return Point(
            **scales.coordinates(estimate.values, request),
            branch=answer.branch,
            engine=self.solver.engine.name,
            F_error=error,
            lattice=estimate.solution.lattice if estimate.solution else None,
            checks=checks,
            warnings=tuple(warnings),
            solution=estimate.solution,
            spectrum=None if answer.spectrum is None else answer.spectrum * scales.of_spectrum,
            fields=self._fields,
        )

    def _report(self, solution: Solution) -> None:
        self._reached = solution
        if self._progress:
            self._progress(self.scales.place(solution))


def fitted(lattice: Lattice | None, model: Model) -> Lattice | None:
    """A user's lattice, in the model's number of dimensions."""
    return lattice and replace(lattice, space_dimensions=model.potential.space_dimensions)


def _fields(model: Model) -> Fields:
    units = model.units
    return Fields(
        names=model.fields,
        masses=tuple(units.mass * float(x) ** 0.5 for x in model.potential.masses_squared),
        eigenstates=tuple(zip(*units.axes, strict=True)),
        vacuum=tuple(np.ravel(units.vacuum).tolist()),
        unit=units.field,
    )


def _same_shape(solution: Solution, model: Model) -> bool:
    lattice, fields = solution.lattice, len(model.fields)
    return fitted(lattice, model) == lattice and solution.field.shape[1] == fields * lattice.sites
