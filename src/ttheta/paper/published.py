"""The numbers of hep-ph/9703256 that define its axes and its range. Units are m = λ = 1."""

import math

#: ε = E/E_SPH and ν = N/N_SPH, although the converged N_sph is larger.
E_SPH, N_SPH = 18.9, 10.5
#: The exponent at F = 1.
INSTANTON_ACTION = 8 * math.pi**2 / 3
LOWEST_NU = 0.25
