"""The error of a factorisation that fails, raised on all ranks together."""

import numpy as np

from ttheta.runtime.mpi import Comm


class SingularError(ArithmeticError):
    """The matrix is singular or not finite. Raised on every rank together."""


def require_regular(comm: Comm, sound: bool | np.bool_) -> None:
    """Raise SingularError on every rank, unless the matrix is `sound` on all of them."""
    if comm.allreduce(int(not sound)):
        raise SingularError
