"""One SNES over a slab layout, which never calls a stalled solve converged."""

import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

import numpy as np

from ttheta.arrays import Array
from ttheta.bvp.jacobian import Jacobian
from ttheta.bvp.layout import Slabs
from ttheta.errors import ConvergenceError
from ttheta.runtime.options import defaults
from ttheta.runtime.parallel import together
from ttheta.runtime.petsc import PETSc
from ttheta.runtime.reasons import reason_name

Configure = Callable[[PETSc.SNES], None]

#: A solve is accepted below the first residual, or up to the second if -snes_atol asks no more.
_ACCEPTED, _LARGEST = 1e-8, 1e-6

_DEFAULTS = {
    "snes_atol": 1e-9,
    "snes_rtol": 0,
    "snes_stol": 0,
    "snes_max_it": 9,
    # The residual grows in a good first step, and continuation shortens a bad one.
    "snes_linesearch_type": "basic",
    "snes_divergence_tolerance": 1e3,
}
_RESIDUAL, _JACOBIAN = PETSc.Log.Event("TThetaResidual"), PETSc.Log.Event("TThetaJacobian")


class NewtonError(ConvergenceError):
    """One solve failed. A shorter step may still succeed."""


class Newton(ABC):
    """Subclasses write the residual and the Jacobian for the field held by `slabs`."""

    def __init__(
        self,
        slabs: Slabs,
        jacobian: Jacobian,
        options: Mapping[str, object],
        prefix: str = "",
        configure: Configure | None = None,
    ) -> None:
        self.slabs, self.jacobian = slabs, jacobian
        self._options, self._prefix = {**_DEFAULTS, **options}, prefix
        self._output = slabs.vector.duplicate()
        self.snes = PETSc.SNES().create(slabs.comm)
        self.snes.setOptionsPrefix(prefix or None)
        self.snes.setFunction(self._on_residual, self._output)
        self.snes.setJacobian(self._on_jacobian, jacobian.matrix)
        with defaults(self._options, prefix), together(slabs.comm):
            self.snes.setFromOptions()
        if configure:
            configure(self.snes)

    @abstractmethod
    def residual(self, out: Array) -> None: ...

    @abstractmethod
    def refill(self) -> None: ...

    def _on_residual(self, snes: PETSc.SNES, x: PETSc.Vec, f: PETSc.Vec) -> None:
        with _RESIDUAL, np.errstate(all="ignore"), f as out:
            self.slabs.exchange(x)
            self.residual(out)

    def _on_jacobian(self, snes: PETSc.SNES, x: PETSc.Vec, a: PETSc.Mat, p: PETSc.Mat) -> None:
        with _JACOBIAN, np.errstate(all="ignore"):
            self.slabs.exchange(x)
            self.refill()
            if a != p:  # a matrix-free operator takes its new base point here
                a.assemble()

    def iterate(self) -> float:
        """Solve from `slabs.vector`, leave the solution in `slabs`, and return its residual."""
        with defaults(self._options, self._prefix), together(self.slabs.comm):
            self.snes.solve(None, self.slabs.vector)
        code = self.snes.getConvergedReason()
        reason = reason_name(PETSc.SNES.ConvergedReason, code)
        if code == PETSc.SNES.ConvergedReason.DIVERGED_LINEAR_SOLVE:
            linear = self.snes.getKSP().getConvergedReason()
            reason += f" (KSP: {reason_name(PETSc.KSP.ConvergedReason, linear)})"
        if code < 0:
            raise NewtonError(f"SNES stopped with {reason}")
        # Not every SNES type keeps its norm up to date.
        self._on_residual(self.snes, self.slabs.vector, self._output)
        norm = float(self._output.norm())
        limit = min(max(self.snes.getTolerances()[1], _ACCEPTED), _LARGEST)
        if not norm <= limit:
            raise NewtonError(
                f"SNES reported {reason} with a residual of {norm:.1e}, above {limit:g}"
            )
        return norm

    def release(self) -> PETSc.SNES:
        """Give up the SNES. Its callbacks hold this object, which then goes when it does."""
        snes = self.snes
        del self.snes
        # PETSc 3.18 never frees what Python drops while a SNES is being destroyed.
        weakref.finalize(self, _destroy, *self._parts).atexit = False
        return snes

    def destroy(self) -> None:
        _destroy(self.snes, *self._parts)

    @property
    def _parts(self) -> tuple[PETSc.Vec, PETSc.Mat, Slabs]:
        return self._output, self.jacobian.matrix, self.slabs


def _destroy(*items: PETSc.Object | Slabs) -> None:
    for item in items:
        item.destroy()
