"""The potential and its units."""

from ttheta.model.model import Model, Units
from ttheta.model.potential import Potential

__all__ = ["Model", "Potential", "Units"]
