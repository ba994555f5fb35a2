"""What our preconditioners share: the calls that PETSc makes, and the way to fail."""

import atexit
import ctypes
from abc import ABC, abstractmethod

import numpy as np

from ttheta.arrays import Array
from ttheta.pc.slab import Slab
from ttheta.runtime.native import call, set_zero_pivot
from ttheta.runtime.petsc import MPI, PETSc


class SingularError(ArithmeticError):
    """The matrix is singular or not finite. Raised on every rank together."""


def require_regular(comm: MPI.Comm, sound: bool | np.bool_) -> None:
    if not comm.allreduce(bool(sound), MPI.LAND):
        raise SingularError


_living: set[int] = set()


@atexit.register
def _release() -> None:
    """PETSc destroys leftover solvers after Python has gone, and would crash in a Python PC."""
    while _living and not PETSc.Sys.isFinalized():
        call("PCSetType", ctypes.c_void_p(_living.pop()), b"none")


class Preconditioner(ABC):
    """A singular matrix is not an exception: the KSP ends with DIVERGED_PCSETUP_FAILED."""

    _ready = False

    @abstractmethod
    def factor(self, slab: Slab) -> None:
        """Prepare for the matrix as it is now."""

    @abstractmethod
    def solve(self, rhs: Array, out: Array) -> None:
        """Apply the inverse to this rank's part of a vector."""

    @abstractmethod
    def describe(self) -> list[str]:
        """What the last set-up built, for -ksp_view."""

    def create(self, pc: PETSc.PC) -> None:
        _living.add(pc.handle)

    def destroy(self, pc: PETSc.PC) -> None:
        _living.discard(pc.handle)

    def setUp(self, pc: PETSc.PC) -> None:
        self._ready = False
        try:
            with np.errstate(all="ignore"), Slab.of(pc) as slab:
                self.factor(slab)
            self._ready = True
        except SingularError:
            pass
        set_zero_pivot(pc, not self._ready)

    def apply(self, pc: PETSc.PC, x: PETSc.Vec, y: PETSc.Vec) -> None:
        with np.errstate(all="ignore"), y as out:
            if self._ready:
                self.solve(x.array_r, out)
            else:
                out[:] = np.inf

    def view(self, pc: PETSc.PC, viewer: PETSc.Viewer) -> None:
        if viewer.getType() == PETSc.Viewer.Type.ASCII:
            summary = (type(self).__doc__ or "").partition("\n")[0]
            for line in (summary, *(self.describe() if self._ready else ["not set up"])):
                viewer.printfASCII(f"  {line}\n")
