"""Turns a user's potential into the one that the solvers use, with its false vacuum at zero.

`formulas` reads what the user wrote, `vacua` finds the false vacuum and where it decays to, and
`potentials` evaluates the result in internal units. `Model` joins the three.
"""

from ttheta.model.model import Model
from ttheta.model.potentials.potential import Potential
from ttheta.model.units import Units

__all__ = ["Model", "Potential", "Units"]
