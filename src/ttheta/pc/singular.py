"""How a factorisation fails."""

import numpy as np

from ttheta.runtime.mpi import Comm


class SingularError(ArithmeticError):
    """The matrix is singular or not finite. Raised on every rank together."""


def require_regular(comm: Comm, sound: bool | np.bool_) -> None:
    if comm.allreduce(int(not sound)):
        raise SingularError
