"""Builds the SNES for each lattice on a path, and keeps only the current one alive."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ttheta.bvp.euclidean import EuclideanProblem
from ttheta.bvp.gauge import Gauge
from ttheta.bvp.newton import Configure, Newton
from ttheta.bvp.presets import solver_options
from ttheta.bvp.problem import Problem, Target
from ttheta.bvp.theory import Theory
from ttheta.errors import InputError
from ttheta.lattice.solution import Solution
from ttheta.lattice.spec import Lattice
from ttheta.model.potential import Potential
from ttheta.runtime.memory import VARIABLE, limit_bytes
from ttheta.runtime.parallel import on_root
from ttheta.runtime.petsc import MPI, PETSc

T = TypeVar("T")

#: The prefix of the options for periodic instantons that are only the start of a path.
_START = "start_"
_START_OPTIONS = {"snes_atol": "1e-6", "ksp_rtol": "1e-4"}


class Engine:
    """A problem with fewer than two slices for each rank is left to rank 0."""

    def __init__(
        self,
        potential: Potential,
        comm: MPI.Comm,
        solver: str | None = None,
        configure: Configure | None = None,
    ) -> None:
        self.potential, self.comm, self.solver = potential, comm, solver
        self._configure = configure
        self._memory = limit_bytes(comm)
        self._theory: Theory | None = None
        self._problem: Newton | None = None
        self._key: object = None
        # PETSc frees a parallel object that Python has dropped only when all ranks ask for that.
        PETSc.garbage_cleanup(comm)
        # Loads the compiler's runtime on all ranks at once, not on rank 0 while the others wait.
        potential.interaction(np.zeros(1, complex))

    def theory(self, lattice: Lattice) -> Theory:
        if self._theory is None or self._theory.grid != lattice.grid:
            self.check_memory(lattice)
            self._theory = Theory.build(self.potential, lattice.grid, self.comm)
        return self._theory

    def solve(self, guess: Solution, target: Target, gauge: Gauge) -> Solution:
        lattice, lands = guess.lattice, guess.lands
        self.check_memory(lattice, lands)
        theory = self.theory(lattice)

        def build(comm: MPI.Comm) -> Problem:
            options = solver_options(self.solver, lattice.sites, comm.size)
            return Problem(theory, lattice, lands, comm, options, self._configure)

        shared = lattice.links(lands) >= 2 * self.comm.size
        return self._run((lattice, lands), shared, build, lambda p: p.solve(guess, target, gauge))

    def gauge_offset(self, solution: Solution, gauge: Gauge) -> float:
        """From one rank, so that all of them steer by the same bits."""
        theory = self.theory(solution.lattice)
        return on_root(self.comm, lambda: gauge.offset_of(theory, solution))

    def solve_euclidean(self, guess: Solution, energy: float, answer: bool) -> Solution:
        """Only an instanton that is the `answer` takes the user's unprefixed options."""
        lattice = guess.lattice
        theory = self.theory(lattice)
        prefix, configure = ("", self._configure) if answer else (_START, None)

        def build(comm: MPI.Comm) -> EuclideanProblem:
            options = solver_options("minres", lattice.sites, comm.size)
            if not answer:
                options |= _START_OPTIONS
            return EuclideanProblem(theory, lattice, comm, options, prefix, configure)

        shared = answer and lattice.euclidean_steps >= 2 * self.comm.size
        return self._run((lattice, prefix), shared, build, lambda p: p.solve(guess, energy))

    def _run(
        self, key: object, shared: bool, build: Callable[[Any], Newton], work: Callable[[Any], T]
    ) -> T:
        if key != self._key:
            self.close()
            self._key = key

        def run() -> T:
            self._problem = self._problem or build(self.comm if shared else MPI.COMM_SELF)
            return work(self._problem)

        return run() if shared else on_root(self.comm, run)

    def fits(self, lattice: Lattice, lands: bool = False) -> bool:
        return _memory_estimate(lattice, lands, self.comm.size) <= self._memory

    def check_memory(self, lattice: Lattice, lands: bool = False) -> None:
        if not self.fits(lattice, lands):
            raise InputError(
                f"a lattice of {lattice.sites} sites and {lattice.links(lands)} time steps needs "
                f"about {_memory_estimate(lattice, lands, self.comm.size) / 1e9:.3g} GB on each "
                f"rank, beyond the limit of {self._memory / 1e9:.3g} GB; use fewer sites or steps, "
                f"or raise {VARIABLE}"
            )

    def release_snes(self) -> PETSc.SNES | None:
        """Hand over the last SNES. Its problem lives as long as it does."""
        problem, self._problem, self._key = self._problem, None, None
        return problem.release() if problem else None

    def close(self) -> None:
        if self._problem:
            self._problem.destroy()
        self._problem = self._key = None


def _memory_estimate(lattice: Lattice, lands: bool, ranks: int) -> float:
    """Peak bytes on each rank with the default solver; the others need several times more."""
    points = lattice.sites * (lattice.links(lands) + 1)
    dense = 8 * lattice.sites**2
    restarts = 0.12 / lattice.core_spacing + lattice.links(lands) / 200
    # Shared: the Jacobian, the vectors and the sweep's bases. Whole: a few fields, and the ends.
    return (700 * points + 8 * dense * restarts) / ranks + 80 * points + 90 * dense
