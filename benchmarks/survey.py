"""How much of the plane is answered, for potentials of many families. Prints a row a point.

    mpiexec -n 2 .venv/bin/python benchmarks/survey.py [NAME …]

It exits 1 if a point with θ = 0 has no answer, or if a refusal names no cause.
"""

import math
import re
import sys
import time
from collections import Counter

import ttheta
from ttheta import Model
from ttheta.engines.petsc.library import MPI

DEMIDOV_LEVKOV = "(phi+1)^2/2*(1 - 0.836461*exp(-U^2)*(U + U^3 + U^5))".replace(
    "U", "((phi-1)/0.4)"
)
#: By name: the potential, and the other arguments of `Model`.
POTENTIALS = {
    "unbounded quartic": ("phi^2/2 - phi^4/4", {}),
    "sextic": ("phi^2/2 - phi^4/4 + 0.002*phi^6", {}),
    "cubic and quartic": ("phi^2/2 - 0.1*phi^3 - phi^4/4", {}),
    "cubic": ("phi^2/2 - phi^3/3", {}),
    "thick wall": ("phi^2/2 - phi^3/2 + 0.025*phi^4", {}),
    "thin wall": ("phi^2/2 - phi^3/2 + 0.1*phi^4", {}),
    "Coleman's double well": ("phi^4 - phi^2 + phi/4", {}),
    "tilted cosine": ("-cos(phi) - 0.7*phi", {"false_vacuum": 0.8}),
    "cold atoms": ("-cos(phi) + 0.72*sin(phi)^2", {"false_vacuum": math.pi}),
    "Coleman-Weinberg": ("phi^2/2 + phi^4*(0.02*log(1 + phi^2) - 0.25)", {}),
    "square root": ("sqrt(1 + phi^2) - phi^4/8", {}),
    "quartic in 2+1": ("phi^2/2 - phi^4/4", {"space_dimensions": 2}),
    "exponential in 1+1": ("phi^2/2 - exp(phi - 6)", {"space_dimensions": 1}),
    "Demidov-Levkov in 1+1": (DEMIDOV_LEVKOV, {"space_dimensions": 1, "false_vacuum": -1}),
    "two fields": ("a^2/2 + b^2 - a^4/4 - a^2*b/2 + b^4/4", {"fields": "a,b"}),
}
INSTANTONS = (0.1, 0.5, 0.95)
#: Below the barrier, ε and θ. Above it, ε and N in units of E_sph/m.
BELOW, ABOVE = ((0.5, 0.5), (0.5, 1.5), (0.9, 0.5), (0.9, 1.5)), ((1.3, 0.5), (1.3, 0.35))


def requests(model):
    most = ttheta.barrier(model, comm=MPI.COMM_SELF).E_sph / model.units.mass
    yield from (("theta = 0", {"epsilon": epsilon, "theta": 0}) for epsilon in INSTANTONS)
    yield from (("below E_sph", {"epsilon": epsilon, "theta": theta}) for epsilon, theta in BELOW)
    yield from (("above E_sph", {"epsilon": e, "particles": n * most}) for e, n in ABOVE)


def survey(name):
    """For each point: its region, the cause of its refusal or None, and its seconds."""
    formula, arguments = POTENTIALS[name]
    model = Model(formula, **arguments)
    for region, request in requests(model):
        start, cause = time.process_time(), None
        try:
            point = ttheta.solve(model, **request, comm=MPI.COMM_SELF)
            outcome = f"F = {point.F:.5f} ± {point.F_error:.0e}, {point.branch}"
        except (ttheta.InputError, ttheta.ConvergenceError) as error:
            named = re.search(r"Cause: ([^.,:]+)|(lies beyond the periodic instantons)", str(error))
            cause = outcome = named[named.lastindex] if named else f"unnamed: {error}"
        seconds = time.process_time() - start
        asked = ", ".join(f"{key} = {value:.3g}" for key, value in request.items())
        print(f"{name}, {asked}: {outcome} ({seconds:.1f} s)", flush=True)
        yield region, cause, seconds


def main():
    world, names = MPI.COMM_WORLD, sys.argv[1:] or list(POTENTIALS)
    rows = world.allreduce(
        [row for name in names[world.rank :: world.size] for row in survey(name)]
    )
    refusals = [row for row in rows if row[1]]
    if world.rank == 0:
        for region, total in Counter(region for region, _, _ in rows).items():
            answered = total - sum(row[0] == region for row in refusals)
            print(f"{region}: {answered} of {total} answered ({answered / total:.0%})")
        for cause, count in Counter(cause for _, cause, _ in refusals).most_common():
            print(f"refused {count} times: {cause}")
        print(f"slowest refusal: {max((row[2] for row in refusals), default=0):.0f} s")
    return any(
        region == "theta = 0" or cause.startswith(("unnamed", "none"))
        for region, cause, _ in refusals
    )


if __name__ == "__main__":
    sys.exit(main())
