"""One Newton solve on any lattice. Only the current lattice's solver is kept alive."""

from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ttheta.continuation import StepFailed
from ttheta.engines.base import Choice, Engine, Newton, Role
from ttheta.equations.system import Goal, System
from ttheta.equations.theory import LatticeTheory
from ttheta.errors import InputError
from ttheta.lattice.spec import Lattice
from ttheta.model.potentials.potential import Potential
from ttheta.runtime.memory import VARIABLE, limit_bytes
from ttheta.runtime.mpi import Comm, alone
from ttheta.runtime.parallel import on_root
from ttheta.search.tuning import REFUSED_SECONDS, REFUSED_STEPS, WASTED_SECONDS, WASTED_SHARE
from ttheta.solutions.solution import Solution
from ttheta.theories.scalar.action import ScalarAction
from ttheta.theories.scalar.modes import ScalarModes
from ttheta.theories.scalar.sphaleron.profile import find_sphaleron


class LatticeSolver:
    """Collective. A start, or a problem with under two slices for each rank, is left to rank 0."""

    def __init__(self, engine: Engine, potential: Potential, comm: Comm, choice: Choice) -> None:
        self.engine, self.potential, self.comm, self.choice = engine, potential, comm, choice
        self.heaviest = potential.masses_squared[-1] ** 0.5
        self._memory = limit_bytes(comm)
        self._allowance = WASTED_SECONDS
        #: The latest solution that showed an obstacle, on any way to this point.
        self.hindered: Solution | None = None
        self._theory: LatticeTheory | None = None
        self._key: object = None
        self._live: tuple[System, Newton] | None = None
        # Loads the compiler's runtime on all ranks at once, not on rank 0 while the others wait.
        potential.interaction(np.zeros((len(potential.masses_squared), 1), complex))

    def theory(self, lattice: Lattice) -> LatticeTheory:
        action = ScalarAction(self.potential, lattice.grid)
        if self._theory is None or self._theory.action != action:
            self.check_memory(lattice, "BC")
            sphaleron, modes = on_root(self.comm, lambda: _sphaleron_and_modes(self.engine, action))
            self._theory = LatticeTheory(action, sphaleron, ScalarModes(action, *modes))
        return self._theory

    def solve(self, guess: Solution, goal: Goal, role: Role = Role.ANSWER) -> Solution:
        """Raises StepFailed unless Newton's method converges."""
        kind, lattice = guess.kind, guess.lattice
        self.check_memory(lattice, kind.legs)
        theory = self.theory(lattice)
        if (key := (kind, lattice, role)) != self._key:
            self.close()
            self._key = key

        def run(comm: Comm) -> Solution:
            if not self._live:
                system = kind.system(theory, lattice, comm)
                self._live = system, self.engine.newton(system, role, self.choice)
            return solved(*self._live, guess, goal)

        if self._allowance < 0:
            raise StepFailed("the work allowed for a path in difficulty is used up")
        shared = role is not Role.START and lattice.links(kind.legs) >= 2 * self.comm.size
        work = partial(run, self.comm if shared else alone(self.comm))
        try:
            solution = work() if shared else on_root(self.comm, work)
        except StepFailed:
            self._allowance -= min(REFUSED_STEPS * _step_seconds(guess), REFUSED_SECONDS)
            raise
        self._allowance += WASTED_SHARE * solution.newton_steps * _step_seconds(guess)
        return solution

    def note_obstacle(self, solution: Solution) -> None:
        """The step to this solution leads towards an obstacle, so its work counts as wasted."""
        self.hindered = solution
        self._allowance -= (1 + WASTED_SHARE) * solution.newton_steps * _step_seconds(solution)

    def renew(self) -> None:
        """Begin the way to another point."""
        self._allowance, self.hindered = WASTED_SECONDS, None

    def renew_allowance(self) -> None:
        """Begin another way to the same point."""
        self._allowance = WASTED_SECONDS

    def fits(self, lattice: Lattice, legs: str) -> bool:
        return self._memory_estimate(lattice, legs) <= self._memory

    def check_memory(self, lattice: Lattice, legs: str = "ABC") -> None:
        if not self.fits(lattice, legs):
            raise InputError(
                f"a lattice of {lattice.sites} sites and {lattice.links(legs)} time steps needs "
                f"about {self._memory_estimate(lattice, legs) / 1e9:.3g} GB on each rank, beyond "
                f"the limit of {self._memory / 1e9:.3g} GB; choose a coarser one with --sites, or "
                f"raise {VARIABLE}"
            )

    def release(self) -> Any:
        """Hand over the engine's last solver. Its system lives as long as it does."""
        live, self._live, self._key = self._live, None, None
        return live[1].release() if live else None

    def close(self) -> None:
        if self._live:
            self._live[1].destroy()
        self._live = self._key = None

    def _memory_estimate(self, lattice: Lattice, legs: str) -> float:
        """Peak bytes on each rank with the default solver; the others need several times more."""
        fields, links = len(self.potential.masses_squared), lattice.links(legs)
        points, dense = fields * lattice.sites * (links + 1), 8 * (fields * lattice.sites) ** 2
        if legs == "BC":  # MINRES keeps no bases, and of dense matrices only the modes.
            return (560 + 40 * fields) * points / self.comm.size + 80 * points + 6 * dense
        # Solutions grow along imaginary time alone: down BC, and up and down the arch.
        descent = min(0.12 / lattice.core_spacing, lattice.euclidean_steps / 3)
        restarts = 2 + (1 + 2 * lattice.lift) * descent
        # Shared: the Jacobian, the vectors, the sweep's bases. Whole: a few fields, and the ends.
        shared = (620 + 80 * fields) * points + 8 * dense * restarts
        return shared / self.comm.size + 80 * points + 90 * dense


def solved(system: System, newton: Newton, guess: Solution, goal: Goal) -> Solution:
    root = newton.solve(system.vector(guess.field, [*guess.at(*system.parameters).values()]), goal)
    results = system.results(root.x)
    return replace(guess, **results, residual=root.residual, newton_steps=root.newton_steps)


def _step_seconds(solution: Solution) -> float:
    """A Newton step with the sweep on a typical core: passes, the march, and the dense LUs."""
    slices, size = solution.field.shape
    if solution.kind.legs == "BC":  # An instanton takes a few dozen iterations of MINRES.
        return 1.5e-6 * size * slices
    restarts = abs(solution.period) / (10 * solution.lattice.core_spacing)
    return 2e-7 * size * slices + 1e-9 * size**2 * slices + 5e-10 * size**3 * (1 + restarts)


@lru_cache(maxsize=6)
def _sphaleron_and_modes(engine: Engine, action: ScalarAction) -> tuple[Any, Any]:
    squares, vectors = engine.spectrum(*action.grid.laplacian)
    modes = squares, np.ascontiguousarray(vectors * np.copysign(1, vectors[0]))
    return find_sphaleron(engine, action), modes
