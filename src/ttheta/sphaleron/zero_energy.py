"""The exponent at zero energy, which normalises F."""

import math
from functools import lru_cache

import numpy as np

from ttheta.errors import ConvergenceError
from ttheta.model import Potential


@lru_cache(maxsize=16)
def zero_energy_exponent(potential: Potential) -> tuple[float, tuple[str, ...]]:
    """The O(4) bounce's action or, if it is less, 8π²/3λ of small instantons; and any warnings."""
    coupling = _far_coupling(potential)
    instanton = 8 * math.pi**2 / (3 * coupling) if coupling else math.inf
    bounce = _bounce_action(potential)
    if math.isinf(coupling):
        warning = "the potential falls faster than phi^4, so ever smaller bubbles tunnel unhindered"
        if math.isinf(bounce):
            return 0.0, (f"{warning}: the zero-energy exponent is 0, and F is undefined",)
        return bounce, (f"{warning}; the zero-energy exponent given is that of the bounce",)
    if math.isinf(exponent := min(bounce, instanton)):
        raise ConvergenceError(
            "shooting found no O(4) bounce, so F cannot be normalised; does the potential end or "
            "diverge before it reaches a true vacuum?"
        )
    return exponent, ()


def _far_coupling(potential: Potential) -> float:
    """λ in v → −λφ⁴/4: zero if v falls more slowly or has a true vacuum, infinite if faster."""
    if potential.true_vacuum or potential.space_dimensions < 3:
        return 0.0
    if (force := potential.force_coefficients) is not None:
        return 0.0 if len(force) < 4 else -float(force[3]) if len(force) == 4 else math.inf
    phi = np.array([1e12, 1e24])
    near, far = (-potential.interaction(phi, 1) / phi**3).tolist()
    if far == math.inf or far > near * (1 + 1e-6) > 0:
        return math.inf
    return far if far > near * (1 - 1e-6) > 0 else 0.0


def _bounce_action(potential: Potential) -> float:
    # A bounce has ∫(4v − φv′) = 0, which cannot be if no term of 4v − φv′ is negative.
    force = potential.force_coefficients
    if (
        potential.space_dimensions == 3
        and force is not None
        and force[2] >= 0
        and np.all(force[4:] <= 0)
    ):
        return math.inf
    from ttheta.sphaleron.shooting import least_action  # SciPy is slow to load

    shot = least_action(potential, potential.space_dimensions + 1)
    return shot.action if shot else math.inf
