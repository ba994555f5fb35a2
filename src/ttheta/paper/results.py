"""Every computation of the paper, as independent jobs shared among the ranks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ttheta.engines import choose_engine
from ttheta.paper import lines
from ttheta.paper.barrier import Sphalerons, sphalerons
from ttheta.paper.lines import Line
from ttheta.paper.plan import Plan
from ttheta.paper.quantum import Tunnelling, tunnel
from ttheta.paper.sampler import Sample, sampler
from ttheta.runtime.jobs import Team, map_jobs
from ttheta.runtime.mpi import Comm

SITES, COARSE_SITES, FINE_SITES = 80, 40, 240
#: Where the line F = 0 is solved again on the physical branch.
_LANDING_EPSILON = 1.5
#: A line's length is not known beforehand, so each job has this many steps on the progress bar.
_STEPS = 20


@dataclass(frozen=True, eq=False)
class Results:
    """All solutions that the figures and claims need.

    The maps are keyed by F, the curves F(ν) by ε, and the instantons by n_x.
    """

    sphalerons: Sphalerons
    quantum: list[Tunnelling]
    map: dict[float, Line]
    coarse_map: dict[float, Line]
    curves: dict[float, Line]
    instantons: dict[int, Line]
    landing: Line

    @property
    def failures(self) -> list[str]:
        """Which lines end early, and why."""
        named = {
            **{f"F = {F:g}": line for F, line in self.map.items()},
            **{f"F = {F:g} at n_x = {COARSE_SITES}": line for F, line in self.coarse_map.items()},
            **{f"epsilon = {epsilon:g}": line for epsilon, line in self.curves.items()},
            **{f"theta = 0 at n_x = {sites}": line for sites, line in self.instantons.items()},
            "to the physical branch": self.landing,
        }
        return [f"The line {name}: {line.failure}" for name, line in named.items() if line.failure]

    @property
    def samples(self) -> list[Sample]:
        """The solutions on the map's lines of constant F."""
        return [sample for line in self.map.values() for sample in line.samples]

    @property
    def boundary(self) -> Line:
        """The last solution with a right singularity on each line of the map."""
        return Line([line.boundary for line in self.map.values() if line.boundary])


def compute(plan: Plan, comm: Comm, progress: bool = False) -> Results:
    """Solve all that the plan lists. Collective.

    A line that fails keeps the solutions before the failure, and the reason.
    """
    jobs: dict[tuple[str, Any], Callable[[Team], Any]] = {}
    line = partial(_line, plan)
    for sites, epsilons in ((FINE_SITES, plan.fine_instantons), (SITES, plan.instantons)):
        jobs["instantons", sites] = partial(line, sites, lines.periodic_instantons, (epsilons,))
    for F in plan.suppressions:
        jobs["map", F] = partial(_map_line, F, plan)
    jobs["landing", None] = partial(_landing, plan)
    for epsilon in plan.curves[::-1]:
        jobs["curves", epsilon] = partial(line, SITES, lines.constant_energy, (epsilon, plan.nus))
    for F in plan.coarse_suppressions:
        arguments = (F, plan.coarse_epsilons, plan.nus)
        jobs["coarse_map", F] = partial(line, COARSE_SITES, lines.constant_suppression, arguments)
    jobs["quantum", None] = lambda _: [tunnel(energy) for energy in plan.quantum_energies]
    jobs["sphalerons", None] = lambda _: sphalerons(choose_engine(plan.engine))

    label = "paper" if progress else None
    outcomes = map_jobs(_run, list(jobs.values()), comm, label=label, steps=_STEPS * len(jobs))
    found: dict[str, Any] = {"map": {}, "coarse_map": {}, "curves": {}, "instantons": {}}
    for (name, key), outcome in sorted(zip(jobs, outcomes, strict=True), key=lambda pair: pair[0]):
        found[name] = outcome if key is None else found[name] | {key: outcome}
    return Results(**found)


def _run(job: Callable[[Team], Any], team: Team) -> Any:
    """Run a job, and advance the progress bar by exactly _STEPS however many solves it makes."""
    steps = iter(range(_STEPS))

    def advance() -> None:
        if next(steps, None) is not None:
            team.advance()

    outcome = job(Team(team.comm, advance))
    for _ in steps:
        team.advance()
    return outcome


def _line(
    plan: Plan, sites: int, path: Callable[..., Iterator[Sample]], arguments: Any, team: Team
) -> Line:
    with sampler(plan, sites, team) as solve:
        return lines.collect(path(solve, *arguments))


def _map_line(F: float, plan: Plan, team: Team) -> Line:
    boundary: list[Sample] = []
    with sampler(plan, SITES, team) as solve:
        path = lines.constant_suppression(solve, F, plan.epsilons, plan.nus)
        line = lines.collect(lines.with_boundary(solve, path, plan.bracket, boundary))
    return replace(line, boundary=next(iter(boundary), None))


def _landing(plan: Plan, team: Team) -> Line:
    """Solve again, on the physical branch, at the ε and ν of one point of the line F = 0."""

    def path() -> Iterator[Sample]:
        with sampler(plan, SITES, team) as solve:
            nu = solve(epsilon=_LANDING_EPSILON, F=0.0).nu
        with sampler(plan, SITES, team, "physical") as solve:
            yield solve(epsilon=_LANDING_EPSILON, nu=nu)

    return lines.collect(path())
