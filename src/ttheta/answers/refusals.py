"""Why a request has no answer, and what can be had in its place."""

import math
from dataclasses import replace

from ttheta.answers.instantons import InstantonFinder
from ttheta.answers.scales import Scales
from ttheta.errors import ConvergenceError, InputError
from ttheta.request import KEYS, Request, Settings
from ttheta.search.lattice_solver import LatticeSolver
from ttheta.search.obstacles import obstacle
from ttheta.search.tuning import (
    BESIDE_SPHALERON,
    CLEAR_THETA,
    HIGHEST_FREE_ENERGY,
    NEAR_FLOOR,
    PAST_SPHALERON,
)
from ttheta.solutions.solution import Solution


class Unreached(ConvergenceError):
    """No way led to the request. `last` is the solution in which the cause was found."""

    last: Solution | None = None


def above_sphaleron(
    solver: LatticeSolver, scales: Scales, request: Request, settings: Settings
) -> InputError:
    barrier, units = scales.barrier, scales.units
    top = solver.theory(settings.lattice).sphaleron if settings.lattice else barrier.sphaleron
    particles = f", N < {barrier.particles * units.action:.3g}" if barrier.particles else ""
    return InputError(
        f"no periodic instanton within reach has {_describe(request)}; their range ends just short "
        f"of the sphaleron, with E < {top.energy * units.energy:.4g}, F > 0{particles} and T "
        f"approaching {2 * math.pi / top.growth_rate / units.mass:.3g}"
    )


def beyond_instantons(
    solver: LatticeSolver, scales: Scales, request: Request, settings: Settings
) -> InputError:
    """The bounding instanton has a finder of its own, so that an error does not move the path."""
    target = scales.target(request)
    name = next(name for name in ("energy", "particles", "period", "exponent") if name in target)
    message = f"{_describe(request)} lies beyond the periodic instantons, where theta < 0"
    rough = replace(settings, tolerance=0.1)
    finder = InstantonFinder(solver, scales.barrier, rough, lambda _: None)
    try:
        at = scales.coordinates(finder.find({name: target[name], "theta": 0}).estimate.values, {})
    except ConvergenceError as error:
        return InputError(f"{message}; the allowed range is theta ≥ 0 (at theta = 0, {error})")
    if name == "energy":
        nu = f" (nu ≤ {at['nu']:.3g})" if at["nu"] else ""
        particles = f"0 < N ≤ {at['N']:.3g}{nu}, " if at["N"] else ""
        bounds = f"{particles}T ≤ {at['T']:.3g} and F ≥ {at['F']:.3g}"
    else:
        bounds = f"E ≥ {at['E']:.3g} and F ≤ {at['F']:.3g}"
    fixed = KEYS.get(name, "F")
    return InputError(f"{message}; at this {fixed} the allowed range is about {bounds}")


def receding(scales: Scales, request: Request, last: Solution | None) -> ConvergenceError:
    assert last
    highest = HIGHEST_FREE_ENERGY * scales.barrier.sphaleron.energy * scales.units.energy
    return ConvergenceError(
        f"{_describe(request)} would need E > {highest:.4g}, if any energy is enough. Last point "
        f"reached: {scales.place(last)}. Cause: F, T and theta level off as the energy grows. "
        "Within reach: the values up to that point; give an energy to go higher."
    )


def unconverged(
    solver: LatticeSolver,
    scales: Scales,
    request: Request,
    settings: Settings,
    error: ConvergenceError,
    last: Solution | None,
) -> ConvergenceError:
    message = f"no converged solution at {_describe(request)}: {error}."
    if not last:
        return ConvergenceError(f"{message} No point reached.")
    if settings.branch == "physical" and (cause := _at_sphaleron(scales, last)):
        nearly_energy, nearly_particles = BESIDE_SPHALERON
        corner = f"between epsilon = 1 and {1 + nearly_energy:g} with nu > {nearly_particles:g}"
        reach = f"Within reach: a given E and N, except {corner}"
    else:
        cause = _cause(solver, scales, request, settings, last)
        if not cause and solver.hindered:  # An earlier way has seen more than the last one.
            cause = _cause(solver, scales, request, settings, last := solver.hindered)
        reach = _within_reach(scales, last)
    cause = cause or "none that the field shows, so the family of solutions may turn back there"
    refusal = Unreached(
        f"{message} Last point reached: {scales.place(last)}. Cause: {cause}. {reach}."
    )
    refusal.last = last
    return refusal


def _at_sphaleron(scales: Scales, last: Solution) -> str | None:
    barrier, (nearly_energy, nearly_particles) = scales.barrier, BESIDE_SPHALERON
    if barrier.is_exceeded(last.energy, last.particles / PAST_SPHALERON):
        return "that is beyond the sphaleron's E and N, where no tunnelling is needed"
    beside = abs(last.energy / barrier.sphaleron.energy - 1) < nearly_energy
    if beside and last.particles > nearly_particles * (barrier.particles or math.inf):
        return "the field lingers on the sphaleron, so near its E and N"
    return None


def _cause(
    solver: LatticeSolver, scales: Scales, request: Request, settings: Settings, last: Solution
) -> str | None:
    if found := obstacle(solver.theory(last.lattice), last):
        if found.may_fade and settings.lattice and not scales.barrier.leaves_oscillon:
            return "perhaps the fixed lattice, whose real time is too short; try without it"
        return found.cause
    free = not {"energy", "period"} & set(scales.target(request))
    level = last.period * last.energy < NEAR_FLOOR * last.theta * last.particles
    if free and level and last.theta > CLEAR_THETA:
        return "T reaches zero there, and the exponent cannot fall below that floor"
    if solver.engine.is_tuned(solver.choice) or any("snes_" in x for x in solver.engine.options()):
        return "perhaps the solver's options, since the field looks sound; try without them"
    if scales.barrier.leaves_oscillon:
        return "the field leaves an oscillon, whose phase makes the incoming wave erratic"
    if settings.lattice:
        return "perhaps the fixed lattice, since the field looks sound; try without it"
    return None


def _within_reach(scales: Scales, last: Solution) -> str:
    top = scales.barrier.sphaleron.energy * scales.units.energy
    instantons = f"theta = 0, which needs no N, at any E < {top:.4g}"
    if not last.theta > 0:
        hint = "; lower energies may linearise" if last.particles else ""
        return f"Within reach: {instantons}{hint}"
    at = scales.coordinates(last.observed, {})
    nearer = f"N > {at['N']:.3g} at E = {at['E']:.4g}, which is theta < {at['theta']:.3g}"
    return f"Within reach: about {nearer}; and {instantons}"


def _describe(request: Request) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in request.items())
