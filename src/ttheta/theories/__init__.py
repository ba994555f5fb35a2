"""The field theories. `base` says what one must provide, and each package here is one."""

from ttheta.model import Model
from ttheta.theories.base import Theory
from ttheta.theories.scalar.theory import ScalarTheory


def theory_of(model: Model) -> Theory:
    """The theory of a user's model, in internal units."""
    return ScalarTheory(model.potential)
