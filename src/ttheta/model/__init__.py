"""The potential and its units."""

from ttheta.model.model import Model
from ttheta.model.potentials.potential import Potential
from ttheta.model.units import Units

__all__ = ["Model", "Potential", "Units"]
