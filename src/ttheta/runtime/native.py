"""The few functions of PETSc's C library that petsc4py does not wrap."""

import ctypes
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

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
