"""The exponent at zero energy, which normalises F."""

import math
from functools import lru_cache

import numpy as np

from ttheta.arrays import Array
from ttheta.engines.base import Engine
from ttheta.errors import ConvergenceError
from ttheta.model import Potential
from ttheta.model.bubble import lowest_bubble
from ttheta.model.terrain import directions
from ttheta.sphaleron.profile import is_thin_wall, several_fields, too_thin

#: By the space dimensions, the power p at which v = −λφ^p/p has instantons of every size.
CRITICAL_POWER = {2: 6, 3: 4}
#: Their action at λ = 1 (Fubini, Lipatov). It goes as λ^(−2/(p − 2)).
_INSTANTON = {6: math.sqrt(3) * math.pi**2 / 4, 4: 8 * math.pi**2 / 3}


@lru_cache(maxsize=16)
def zero_energy_exponent(engine: Engine, potential: Potential) -> tuple[float, tuple[str, ...]]:
    """The bounce's action or, if it is less, that of small instantons; and any warnings."""
    name, power = f"O({potential.space_dimensions + 1}) bounce", _critical_power(potential)
    coupling = _far_coupling(potential, power) if power else 0.0
    instanton = _INSTANTON[power] / coupling ** (2 / (power - 2)) if coupling else math.inf
    try:
        bounce = _bounce_action(engine, potential, power)
    except ConvergenceError as error:
        raise ConvergenceError(f"the search for the {name} failed: {error}") from None
    if math.isinf(coupling):
        warning = (
            f"the potential falls faster than phi^{power}, so ever smaller bubbles tunnel "
            "unhindered"
        )
        if math.isinf(bounce):
            return 0.0, (f"{warning}: the zero-energy exponent is 0, and F is undefined",)
        return bounce, (f"{warning}; the zero-energy exponent given is that of the bounce",)
    if math.isinf(exponent := min(bounce, instanton)):
        raise ConvergenceError(
            f"no {name} was found, so F cannot be normalised; does the potential end or diverge "
            "before it reaches a true vacuum?"
        )
    return exponent, ()


def has_bounce(engine: Engine, potential: Potential) -> bool:
    return math.isfinite(_bounce_action(engine, potential, _critical_power(potential)))


def _critical_power(potential: Potential) -> int:
    """Zero if no fall can be too steep."""
    return 0 if potential.true_vacuum else CRITICAL_POWER.get(potential.space_dimensions, 0)


def _far_coupling(potential: Potential, power: int) -> float:
    """λ in v → −λφ^p/p on the steepest ray: zero if v falls more slowly, infinite if faster."""
    if (force := potential.force_coefficients) is not None:
        return 0.0 if len(force) < power else -float(force[-1]) if len(force) == power else math.inf
    with np.errstate(all="ignore"):
        near, far = (_steepest(potential, power, size) for size in (1e12, 1e24))
    if far == math.inf or far > near * (1 + 1e-6) > 0:
        return math.inf
    return far if far > near * (1 - 1e-6) > 0 else 0.0


def _steepest(potential: Potential, power: int, size: float) -> float:
    """The largest −φ·w′/|φ|^p at |φ| = `size`, by a pattern search from the best of many rays."""

    def fall(rays: Array) -> Array:
        return -(rays.T * potential.interaction(size * rays.T, 1)).sum(axis=0) / size ** (power - 1)

    if (fields := len(potential.exit)) == 1:
        return float(fall(np.ones((1, 1)))[0])
    turns = np.concatenate([np.zeros((1, fields)), directions(fields, 50 * fields)])
    best = np.array(potential.exit) / np.linalg.norm(potential.exit)
    for angle in np.geomspace(10, 1e-6, 300):
        rays = best + angle * turns
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        best = rays[np.nan_to_num(fall(rays), nan=-np.inf).argmax()]
    return float(fall(best[None])[0])


@lru_cache(maxsize=16)
def _bounce_action(engine: Engine, potential: Potential, power: int) -> float:
    """That of the sphaleron in one more dimension, or infinity if there is none."""
    dimensions = potential.space_dimensions + 1
    if len(potential.masses_squared) > 1:
        profile = several_fields(engine, potential, dimensions)
        return profile.energy if profile else math.inf
    # A bounce has ∫(pv − φv′) = 0, which cannot be if no term of pv − φv′ is negative.
    force = potential.force_coefficients
    if power and force is not None and np.all(force * (power - 1 - np.arange(len(force))) >= 0):
        return math.inf
    from ttheta.sphaleron.shooting import largest_radius, least_action  # SciPy is slow to load

    if shot := least_action(potential, dimensions):
        return shot.action
    if is_thin_wall(potential, lowest_bubble(potential, dimensions).radius):
        raise too_thin("bounce", f"about {largest_radius(potential):.2g}")
    return math.inf
