"""The few functions of PETSc's C library that petsc4py does not wrap."""

import ctypes
from collections.abc import Callable

from numpy.ctypeslib import as_ctypes_type

from ttheta.engines.petsc.library import PETSc

# The extension module links to the PETSc in use, so its handle resolves PETSc's symbols.
_library = ctypes.CDLL(PETSc.__file__)
_INTEGER, _REAL = as_ctypes_type(PETSc.IntType), as_ctypes_type(PETSc.RealType)


def call(function: str, *arguments: object) -> None:
    """Call a PETSc function, and raise its error code."""
    if code := getattr(_library, function)(*arguments):
        raise PETSc.Error(code)


def set_zero_pivot(pc: PETSc.PC, found: bool) -> None:
    """Mark a PC as failed, so that its KSP diverges, or as sound again."""
    no_error, numeric_zero_pivot = 0, 2
    call("PCSetFailedReason", ctypes.c_void_p(pc.handle), numeric_zero_pivot if found else no_error)


def keep_jacobian(snes: PETSc.SNES, keep: bool) -> None:
    """Make the SNES keep its Jacobian, or rebuild it at every step."""
    call("SNESSetLagJacobian", ctypes.c_void_p(snes.handle), _INTEGER(-1 if keep else 1))


def default_verdict(snes: PETSc.SNES, step: int, norms: tuple[float, float, float]) -> int:
    """The reason that PETSc's own convergence test gives, from the norms of x, the step and F."""
    reason = ctypes.c_int()
    given = ctypes.c_void_p(snes.handle), _INTEGER(step), *map(_REAL, norms)
    call("SNESConvergedDefault", *given, ctypes.byref(reason), None)
    return reason.value


def after_each_solve(ksp: PETSc.KSP, action: Callable[[], None]) -> None:
    """Run `action`, which must not raise, at the end of every solve. A KSP takes one action."""

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)
    def hook(solver: int, context: int) -> int:
        action()
        return 0

    ksp.setAttr("after each solve", hook)  # It must live as long as the KSP.
    call("KSPConvergedReasonViewSet", ctypes.c_void_p(ksp.handle), hook, None, None)
