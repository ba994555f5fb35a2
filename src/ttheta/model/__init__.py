"""What a user asks about: scalar fields with a potential, or the electroweak theory.

`Model` turns a user's potential into the one that the solvers use, with its false vacuum at zero:
`formulas` reads what the user wrote, `vacua` finds the false vacuum and where it decays to, and
`potentials` evaluates the result in internal units. `Electroweak` needs only its parameters.
"""

from collections.abc import Mapping
from typing import Any

from ttheta.model.electroweak import Electroweak
from ttheta.model.model import Model
from ttheta.model.potentials.potential import Potential
from ttheta.model.units import Units

__all__ = ["AnyModel", "Electroweak", "Model", "Potential", "Units", "model_from"]

AnyModel = Model | Electroweak


def model_from(description: Mapping[str, Any]) -> AnyModel:
    """Rebuild a model from its `description`."""
    if description.get("theory") == Electroweak.theory:
        return Electroweak(**description["parameters"])
    return Model(**description)
