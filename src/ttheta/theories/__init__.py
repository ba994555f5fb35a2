"""The field theories. `base` says what one must provide, and each package here is one."""

from ttheta.model import AnyModel, Model
from ttheta.theories.base import Theory
from ttheta.theories.scalar.theory import ScalarTheory


def theory_of(model: AnyModel) -> Theory:
    """The theory of a user's model, in internal units."""
    if isinstance(model, Model):
        return ScalarTheory(model.potential)
    from ttheta.theories.electroweak.theory import ElectroweakTheory  # It loads numba.

    return ElectroweakTheory(model.w_mass / model.units.mass, model.higgs_mass / model.units.mass)
