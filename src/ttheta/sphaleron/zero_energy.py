"""The exponent at zero energy, which normalises F."""

import math

from ttheta.model import Potential


def zero_energy_exponent(potential: Potential) -> tuple[float, tuple[str, ...]]:
    force = potential.force_coefficients
    assert force is not None
    return 8 * math.pi**2 / (3 * -float(force[3])), ()
