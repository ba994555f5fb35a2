"""The few functions of PETSc's C library that petsc4py does not wrap."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np

from ttheta.arrays import Array
from ttheta.runtime.petsc import PETSc

# The extension module links to the PETSc in use, so its handle resolves PETSc's symbols.
_library = ctypes.CDLL(PETSc.__file__)


def call(function: str, *arguments: object) -> None:
    """Call a PETSc function, and raise its error code."""
    if code := getattr(_library, function)(*arguments):
        raise PETSc.Error(code)


@contextmanager
def _sequential_values(handle: ctypes.c_void_p, count: int, access: str) -> Iterator[Array]:
    pointer = ctypes.POINTER(ctypes.c_double)()
    call(f"MatSeqAIJGetArray{access}", handle, ctypes.byref(pointer))
    try:
        doubles = np.ctypeslib.as_array(pointer, (2 * count,)) if count else np.empty(0)
        yield doubles.view(complex)
    finally:
        call(f"MatSeqAIJRestoreArray{access}", handle, ctypes.byref(pointer))


@contextmanager
def aij_values(
    matrix: PETSc.Mat, counts: tuple[int, int], write: bool = False
) -> Iterator[tuple[Array, Array]]:
    """This rank's stored values without a copy: those in its own columns, then the others.

    Each array runs row by row with ascending columns, and `counts` gives the two lengths.
    """
    access = "" if write else "Read"
    own, other = ctypes.c_void_p(matrix.handle), ctypes.c_void_p()
    if matrix.getType() == PETSc.Mat.Type.MPIAIJ:
        whole, own = own, ctypes.c_void_p()
        call("MatMPIAIJGetSeqAIJ", whole, ctypes.byref(own), ctypes.byref(other), None)
    with ExitStack() as stack:
        first = stack.enter_context(_sequential_values(own, counts[0], access))
        second = np.empty(0, complex)
        if other:
            second = stack.enter_context(_sequential_values(other, counts[1], access))
        yield first, second


class Rows(NamedTuple):
    """Compressed rows. An entry's global column is `offset` + index, or `columns[index]` if any."""

    starts: Array
    indices: Array
    values: Array
    offset: int
    columns: Array


def _integers(pointer: ctypes.c_void_p, count: int) -> Array:
    if not count:
        return np.empty(0, PETSc.IntType)
    kind = ctypes.POINTER(np.ctypeslib.as_ctypes_type(PETSc.IntType))
    return np.ctypeslib.as_array(ctypes.cast(pointer, kind), (count,))


@contextmanager
def _sequential_rows(handle: ctypes.c_void_p) -> Iterator[tuple[Array, Array, Array]]:
    count, done = np.ctypeslib.as_ctypes_type(PETSc.IntType)(), ctypes.c_int()
    starts, indices = ctypes.c_void_p(), ctypes.c_void_p()
    # Indices from zero, not symmetrised and not compressed: PETSc's own arrays.
    arguments = (handle, type(count)(0), 0, 0, *map(ctypes.byref, (count, starts, indices, done)))
    call("MatGetRowIJ", *arguments)
    try:
        bounds = _integers(starts, count.value + 1)  # type: ignore[attr-defined]
        with _sequential_values(handle, bounds[-1], "Read") as values:
            yield bounds, _integers(indices, bounds[-1]), values
    finally:
        call("MatRestoreRowIJ", *arguments)


@contextmanager
def aij_rows(matrix: PETSc.Mat) -> Iterator[tuple[Rows, ...]]:
    """This rank's rows without a copy, as the parts whose sum they are."""
    own, other, columns = ctypes.c_void_p(matrix.handle), ctypes.c_void_p(), ctypes.c_void_p()
    if matrix.getType() == PETSc.Mat.Type.MPIAIJ:
        whole, own = own, ctypes.c_void_p()
        call("MatMPIAIJGetSeqAIJ", whole, *map(ctypes.byref, (own, other, columns)))
    with ExitStack() as stack:
        offset = matrix.getOwnershipRangeColumn()[0]
        parts = [Rows(*stack.enter_context(_sequential_rows(own)), offset, _integers(columns, 0))]
        if other:
            starts, indices, values = stack.enter_context(_sequential_rows(other))
            if len(indices):
                parts.append(
                    Rows(starts, indices, values, 0, _integers(columns, indices.max() + 1))
                )
        yield tuple(parts)


def set_zero_pivot(pc: PETSc.PC, found: bool) -> None:
    """Mark a PC as failed, so that its KSP diverges, or as sound again."""
    no_error, numeric_zero_pivot = 0, 2
    call("PCSetFailedReason", ctypes.c_void_p(pc.handle), numeric_zero_pivot if found else no_error)


def after_each_solve(ksp: PETSc.KSP, action: Callable[[], None]) -> None:
    """Run `action`, which must not raise, at the end of every solve. A KSP takes one action."""

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)
    def hook(solver: int, context: int) -> int:
        action()
        return 0

    ksp.setAttr("after each solve", hook)  # It must live as long as the KSP.
    call("KSPConvergedReasonViewSet", ctypes.c_void_p(ksp.handle), hook, None, None)
