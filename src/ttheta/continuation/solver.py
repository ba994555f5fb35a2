"""Points in the user's units, one after another along a shared path."""

from collections.abc import Callable
from contextlib import suppress
from types import TracebackType
from typing import Self

import numpy as np

from ttheta.bvp import checks
from ttheta.bvp.newton import Configure
from ttheta.bvp.observables import spectrum
from ttheta.bvp.presets import solver_options
from ttheta.bvp.problem import Target
from ttheta.continuation.branch import branch_name
from ttheta.continuation.continuum import Estimate
from ttheta.continuation.deformation import singularity_has_risen
from ttheta.continuation.engine import Engine
from ttheta.continuation.locator import Locator
from ttheta.continuation.periodic import AboveSphaleron
from ttheta.continuation.route import Departures
from ttheta.continuation.scales import Scales
from ttheta.continuation.walker import BeyondInstantons
from ttheta.errors import ConvergenceError, InputError
from ttheta.lattice.solution import Solution
from ttheta.model import Model
from ttheta.point import Point
from ttheta.request import Request, Settings, check_request
from ttheta.runtime.parallel import on_root
from ttheta.runtime.petsc import MPI, PETSc
from ttheta.sphaleron import find_barrier

_FATES = {"direct": "decays", "landing": "lands on the sphaleron", "returning": "returns"}


class Solver:
    """Every method is collective, and the solver stays usable after an error."""

    def __init__(
        self,
        model: Model,
        settings: Settings,
        comm: MPI.Comm,
        *,
        start: Solution | None = None,
        configure: Configure | None = None,
        progress: Callable[[str], None] | None = None,
        departures: Departures | None = None,
    ) -> None:
        self._model, self._settings, self._progress = model, settings, progress
        solver_options(settings.solver, 1, comm.size)  # refuses an unknown solver at once
        self._engine = Engine(model.potential, comm, settings.solver, configure)
        if settings.lattice:
            self._engine.check_memory(settings.lattice)
        self._barrier = on_root(comm, lambda: find_barrier(model.potential))
        self._scales = Scales(model.units, self._barrier)
        self._locator = Locator(
            self._engine, self._barrier, settings, start, self._report, departures
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        # Destruction is collective, and any other error may have struck one rank alone.
        if self._engine.comm.size == 1 or isinstance(error, InputError | ConvergenceError | None):
            self._engine.close()

    def point(self, request: Request) -> Point:
        check_request(request)
        target = self._scales.target(request)
        try:
            estimate = self._locator.locate(target)
            if estimate.solution:
                self._require_meaning(estimate.solution)
        except (BeyondInstantons, AboveSphaleron):
            raise InputError(self._out_of_range(request, target)) from None
        except ConvergenceError as error:
            raise ConvergenceError(self._failure(request, error)) from None
        return self._point(request, estimate)

    def pass_through(self, request: Request) -> None:
        """Leave the path as `point` would, without the work of refining."""
        with suppress(InputError, ConvergenceError, BeyondInstantons, AboveSphaleron):
            check_request(request)
            self._locator.approach(self._scales.target(request))

    def release_snes(self) -> PETSc.SNES | None:
        return self._engine.release_snes()

    def _point(self, request: Request, estimate: Estimate) -> Point:
        scales, solution, tolerance = self._scales, estimate.solution, self._settings.tolerance
        error = None if estimate.errors is None else estimate.error / scales.suppression
        branch, occupied, found = "classical", None, list(self._barrier.warnings)
        measured: dict[str, float | str] = {}
        if solution:
            theory = self._engine.theory(solution.lattice)
            branch, numbers = branch_name(theory, solution), checks.measure(theory, solution)
            found += checks.warnings(numbers, fixed=error is None)
            measured = {**numbers, "fate": _FATES[branch], "newton_steps": solution.newton_steps}
            occupied = np.array(spectrum(theory, solution)) * scales.of_spectrum
        if branch == "returning":
            found.append(
                "the final state returns to the false vacuum, so this F is not a decay rate; "
                "use --branch physical"
            )
        if estimate.errors and error and error > tolerance:
            limit = max(estimate.errors, key=estimate.errors.__getitem__)
            found.append(
                f"F is good to {error:.1e}, not to the tolerance {tolerance:g}: the {limit} "
                "limits it on the largest lattices that converge, fit in memory and are affordable"
            )
        return Point(
            **scales.coordinates(estimate.values, request),
            branch=branch,
            F_error=error,
            lattice=solution.lattice if solution else None,
            checks=measured,
            warnings=tuple(found),
            solution=solution,
            spectrum=occupied,
        )

    def _require_meaning(self, solution: Solution) -> None:
        checks.require_particles(self._engine.theory(solution.lattice), solution)
        if self._model.potential.cut_crossed(solution.phi):
            raise ConvergenceError("the solution is not analytic")

    def _out_of_range(self, request: Request, target: Target) -> str:
        scales, asked = self._scales, _describe(request)
        if target.get("theta") == 0:
            lattice = self._settings.lattice
            top = self._engine.theory(lattice).sphaleron if lattice else self._barrier
            return (
                f"no periodic instanton within reach has {asked}; their range ends just short of "
                f"the sphaleron, with {scales.sphaleron_bounds(top)}"
            )
        name = next((name for name in ("energy", "particles", "period") if name in target), "")
        message = f"{asked} lies beyond the periodic instantons, where theta < 0"
        with suppress(AboveSphaleron, ConvergenceError):
            instanton = self._locator.bounding_instanton(name or "exponent", target)
            return f"{message}; {scales.instanton_bounds(instanton.observed, name)}"
        return f"{message}; the allowed range is theta ≥ 0, with fewer particles than the sphaleron"

    def _failure(self, request: Request, cause: object) -> str:
        last = self._locator.route.last
        reached = f"Last point reached: {self._scales.place(last)}" if last else "No point reached"
        return (
            f"no converged solution at {_describe(request)}: {cause}. "
            f"{reached}. {self._advice(last)}."
        )

    def _advice(self, last: Solution | None) -> str:
        if last and (cut := self._model.potential.cut_crossed(last.phi)):
            return f"There {cut}"
        if self._barrier.particles is None:
            return "In this model the field forms an oscillon; a longer --real-time may outlast it"
        if last and singularity_has_risen(self._engine.theory(last.lattice), last):
            return (
                "There a singularity of the field meets the contour; "
                "on a fixed lattice, --lift 0.3 goes a little further"
            )
        cure = "more --sites" if self._settings.lattice else "a point nearer to that one"
        return f"Try {cure}, the default solver options, or -snes_monitor to see why"

    def _report(self, solution: Solution) -> None:
        if self._progress:
            self._progress(self._scales.place(solution))


def _describe(request: Request) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in request.items())
