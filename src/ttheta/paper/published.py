"""The numbers of hep-ph/9703256 that define its axes and its range. Units are m = λ = 1."""

import math

from ttheta.model import Model

#: ε = E/E_SPH and ν = N/N_SPH, although the converged N_sph is larger.
E_SPH, N_SPH = 18.9, 10.5
#: The exponent at F = 1.
INSTANTON_ACTION = 8 * math.pi**2 / 3
LOWEST_NU = 0.25
#: The two-particle exponent, and its error of 10%.
F_HG = (0.8, 0.08)


def two_particle_estimate(model: Model, epsilon: float) -> tuple[float, float] | None:
    """F_HG, if the paper's curves F(ν) speak of this model and energy."""
    return F_HG if model.potential == Model().potential and 0.6 <= epsilon <= 2 else None
