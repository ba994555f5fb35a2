"""Time and memory of one SNES solve, stage by stage, within a budget."""

import sys
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ttheta.engines.petsc.library import MPI, PETSc
from ttheta.engines.petsc.native import after_each_solve
from ttheta.runtime.portable import c_library


@dataclass(frozen=True)
class Step:
    """The moments at which the stages of a Newton step begin, and at which it ends."""

    jacobian: float
    setup: float
    solve: float
    update: float = 0.0
    end: float = 0.0
    iterations: int = 0


class Stopwatch:
    """Wraps the callbacks of a SNES. Past the budget, the solve diverges at the next chance."""

    def __init__(self, snes: PETSc.SNES, budget: float) -> None:
        self.steps: list[Step] = []
        self.expired = False
        self.linear_residual: float | None = None
        self._comm = snes.comm.tompi4py()
        self._deadline = time.perf_counter() + budget
        output, (self._residual, *_) = snes.getFunction()
        operator, matrix, (self._jacobian, *_) = snes.getJacobian()
        snes.setFunction(self._on_residual, output)
        snes.setJacobian(self._on_jacobian, operator, matrix)
        ksp = self._ksp = snes.getKSP()
        after_each_solve(ksp, self._on_solved)
        # Under a monitor, preonly spends a product with the matrix that a real run does not.
        if ksp.getType() != PETSc.KSP.Type.PREONLY:
            ksp.setMonitor(self._on_iteration)

    def _now(self) -> float:
        """The time at which the slowest rank gets here."""
        self._comm.Barrier()
        return time.perf_counter()

    def _is_late(self) -> bool:
        self.expired = self._comm.allreduce(time.perf_counter() > self._deadline, MPI.LOR)
        return self.expired

    def _on_jacobian(self, snes: PETSc.SNES, x: PETSc.Vec, a: PETSc.Mat, p: PETSc.Mat) -> None:
        start = self._now()
        self._jacobian(snes, x, a, p)
        filled, ksp = self._now(), snes.getKSP()
        ksp.setOperators(a, p)
        ksp.setUp()
        ksp.setUpOnBlocks()
        self.steps.append(Step(start, filled, self._now()))

    def _on_iteration(self, ksp: PETSc.KSP, iteration: int, norm: float) -> None:
        if self._is_late():
            ksp.setTolerances(max_it=1)

    def _on_solved(self) -> None:
        if self.steps:
            self.steps[-1] = replace(self.steps[-1], update=self._now())
        if len(self.steps) == 1 and self.linear_residual is None:
            # The line search may yet change the step, as a gauge rotation does.
            self.linear_residual = _true_residual(self._ksp)

    def _on_residual(self, snes: PETSc.SNES, x: PETSc.Vec, f: PETSc.Vec) -> None:
        if not self.steps or not self.steps[-1].update or self.steps[-1].end:
            self._residual(snes, x, f)
            return
        iterations = self._ksp.getIterationNumber()
        self._residual(snes, x, f)
        self.steps[-1] = replace(self.steps[-1], end=self._now(), iterations=iterations)
        if self._is_late() and f.norm() > snes.getTolerances()[1]:
            f.set(np.nan)


def _true_residual(ksp: PETSc.KSP) -> float:
    rhs = ksp.getRhs()
    residual = rhs.duplicate()
    ksp.getOperators()[0].mult(ksp.getSolution(), residual)
    residual.axpy(-1, rhs)
    ratio = float(residual.norm() / rhs.norm())
    residual.destroy()
    return ratio


def reset_peak_memory() -> None:
    """Reset the peak resident size, on Linux. Elsewhere it stays that of the whole run."""
    if trim := getattr(c_library(), "malloc_trim", None):
        trim(0)
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def peak_memory_mb(comm: MPI.Comm) -> float:
    """The most that any rank has held since the reset."""
    try:
        peak = 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    except (OSError, IndexError):
        peak = _lifetime_peak()
    return comm.allreduce(peak, MPI.MAX) / 1e6


def _lifetime_peak() -> int:
    try:
        import resource
    except ImportError:
        return 0
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
