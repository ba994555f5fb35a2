"""Why a request has no answer, and what can be had in its place."""

import math
from dataclasses import replace

from ttheta.answers.instantons import InstantonFinder
from ttheta.answers.scales import Scales
from ttheta.errors import ConvergenceError, InputError
from ttheta.request import KEYS, Request, Settings
from ttheta.search.lattice_solver import LatticeSolver
from ttheta.solutions.checks import wave_number
from ttheta.solutions.solution import Solution

#: A pole on the real axis makes the wave number on AB about √6 over T/2; this is well beyond.
_RISEN = 6.0


def above_sphaleron(
    solver: LatticeSolver, scales: Scales, request: Request, settings: Settings
) -> InputError:
    barrier, units = scales.barrier, scales.units
    top = solver.theory(settings.lattice).sphaleron if settings.lattice else barrier.sphaleron
    particles = f", N < {barrier.particles * units.action:.3g}" if barrier.particles else ""
    return InputError(
        f"no periodic instanton within reach has {_describe(request)}; their range ends just short "
        f"of the sphaleron, with E < {top.energy * units.energy:.4g}, F > 0{particles} and T "
        f"approaching {2 * math.pi / math.sqrt(-top.omega2) / units.mass:.3g}"
    )


def beyond_instantons(
    solver: LatticeSolver, scales: Scales, request: Request, settings: Settings
) -> InputError:
    """The bounding instanton has a finder of its own, so that an error does not move the path."""
    target = scales.target(request)
    name = next(name for name in ("energy", "particles", "period", "exponent") if name in target)
    message = f"{_describe(request)} lies beyond the periodic instantons, where theta < 0"
    finder = InstantonFinder(
        solver, scales.barrier, replace(settings, tolerance=0.1), lambda _: None
    )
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


def unconverged(
    solver: LatticeSolver,
    scales: Scales,
    request: Request,
    settings: Settings,
    cause: ConvergenceError,
    last: Solution | None,
) -> ConvergenceError:
    reached = f"Last point reached: {scales.place(last)}" if last else "No point reached"
    cure = "more --sites" if settings.lattice else "a point nearer to that one"
    advice = f"Try {cure}, the default solver options, or -snes_monitor to see why"
    if last and (cut := solver.potential.cut_crossed(last.phi)):
        advice = f"There {cut}"
    elif scales.barrier.particles is None:
        advice = "In this model the field forms an oscillon; a longer --real-time may outlast it"
    elif last and _singularity_has_risen(solver, last):
        advice = "There a singularity of the field meets the contour"
    return ConvergenceError(
        f"no converged solution at {_describe(request)}: {cause}. {reached}. {advice}."
    )


def _singularity_has_risen(solver: LatticeSolver, solution: Solution) -> bool:
    """Whether a singularity has left the real axis for AB, as it does in a bounded potential."""
    theory = solver.theory(solution.lattice)
    incoming, descending = (wave_number(theory, solution, leg) for leg in ("AB", "BC"))
    return incoming * solution.period / 2 > _RISEN and incoming > descending


def _describe(request: Request) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in request.items())
