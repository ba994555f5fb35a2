"""Solutions of φ″ + (d − 1) φ′/r = v′(φ) that fall to the false vacuum, by shooting."""

import math
import warnings
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special
from scipy.integrate import ode
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import brentq

from ttheta.arrays import Array
from ttheta.errors import ConvergenceError
from ttheta.model.potentials.potential import Potential

_LINEAR = 1e-6  # this close to the true vacuum, the field follows a Bessel function
_LARGEST_FIELD = 1e6
_MOST_FOLDS = 1e6  # φ(0) may lie this many e-folds from the true vacuum
_DERRICK = 1e-4


@dataclass(frozen=True, eq=False)
class Shot:
    """φ and φ′ until φ passes zero (miss > 0) or turns back (miss < 0).

    `action` comes from the gradient term alone, by Derrick's theorem. `defect` is the share by
    which the whole integral differs, and is small only for a true solution that has died away.
    """

    r: Array
    phi: Array
    slope: Array
    action: float
    defect: float
    miss: float

    @property
    def radius(self) -> float:
        return float(np.interp(-self.phi[0] / 2, -self.phi, self.r))

    def __call__(self, r: Array) -> Array:
        return CubicHermiteSpline(self.r, self.phi, self.slope)(np.clip(r, self.r[0], self.r[-1]))


def least_action(potential: Potential, dimension: int) -> Shot | None:
    """The solution of least action, or None if no starting value overshoots."""

    def miss(height: float) -> float:
        return _shoot(potential, dimension, height).miss

    top = potential.true_vacuum
    reach = math.log(top) + 6 if top else math.log(_LARGEST_FIELD)
    heights = [0.02, 0.1, *np.arange(0.3, 3, 0.3).tolist(), *np.arange(3, reach, 0.7).tolist()]
    if top:
        heights += np.geomspace(reach, _MOST_FOLDS, 18).tolist()
    shots = []
    for (low, under), (high, over) in pairwise((height, miss(height)) for height in heights):
        if under < 0 < over:
            height = brentq(miss, low, high, xtol=1e-10, rtol=1e-11, disp=False)
            # The sign also changes at the edge of another well, where no shot comes to rest at 0.
            if abs((shot := _shoot(potential, dimension, height)).phi[-1]) < 1e-2:
                shots.append(shot)
        # Where shots are cheap, look further for a smaller solution of less action.
        if shots and (high > reach or potential.force_coefficients is None):
            break
    least = min(shots, key=lambda shot: shot.action, default=None)
    if least and not abs(least.defect) < _DERRICK:
        raise ConvergenceError(
            f"shooting in {dimension} dimensions breaks Derrick's identity by {least.defect:.1e}"
        )
    return least


def largest_radius(potential: Potential) -> float:
    """Of a thin wall that a shot can reach."""
    return _MOST_FOLDS / _true_mass(potential)


def _true_mass(potential: Potential) -> float:
    return math.sqrt(1 + potential.interaction(np.array([potential.true_vacuum]), 2)[0])


def _start(potential: Potential, d: int, height: float) -> tuple[float, float, float]:
    """r, φ and φ′. φ(0) grows as e^height, and then nears the true vacuum as e^(−height)."""
    top = potential.true_vacuum
    if top and (excess := height - math.log((top - 1) / _LINEAR)) > 1e-6:
        mass, order = _true_mass(potential), d / 2 - 1

        def growth(x: float) -> float:
            return x + math.log(special.ive(order, x) * math.gamma(d / 2) * (2 / x) ** order)

        x, gap = brentq(lambda x: growth(x) - excess, 1e-4, 2 * excess + 10), top * _LINEAR
        return x / mass, top - gap, -gap * mass * special.ive(order + 1, x) / special.ive(order, x)
    phi = top / (1 + (top - 1) * math.exp(-height)) if top else math.exp(height)
    force, curvature = (float(potential.interaction(np.array([phi]), n)[0]) for n in (1, 2))
    r = 1e-4 / math.sqrt(1 + abs(curvature) + abs(force) / phi)
    return r, phi + (phi + force) * r**2 / (2 * d), (phi + force) * r / d


class _Integrator:
    """One serves every shot, because SciPy 1.17 never frees one that has run, nor its callbacks."""

    def __init__(self) -> None:
        self.solver = ode(self._rates).set_integrator("dop853", rtol=1e-10, atol=1e-13, nsteps=2000)
        self.solver.set_solout(self._record)

    def run(self, potential: Potential, d: int, r: float, phi: float, slope: float) -> list[Any]:
        self.potential, self.d = potential, d
        self.path: list[Any] = []
        self.solver._integrator.first_step = min(r, 1e-2 / phi)
        self.solver.set_initial_value([phi, slope, 0.0, 0.0], r).integrate(r + 1e4)
        return self.path

    def _rates(self, r: float, y: Array) -> list[float]:
        phi, slope, *_ = y.tolist()
        # Past zero the field is free, so a long step cannot leap the well from a plateau unseen.
        force = phi + self.potential.interaction(y[:1], 1).item() if phi > 0 else phi
        # By parts, d ∫ r^(d−1) v is −∫ r^d v′φ′, which needs no v and starts from zero.
        shell = r ** (self.d - 1) * slope
        return [slope, force - (self.d - 1) * slope / r, shell * slope, -shell * r * force]

    def _record(self, r: float, y: Array) -> int:
        self.path.append((r, *y.tolist()))
        return 0 if y[0] > 0 > y[1] else -1


_INTEGRATOR = _Integrator()


def _shoot(potential: Potential, d: int, height: float) -> Shot:
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        r, phi, slope = _start(potential, d, height)
        path = _INTEGRATOR.run(potential, d, r, phi, slope) if -math.inf < slope < 0 else []
    radii, field, slopes, gradient, volume = np.transpose(path or [(r, phi, slope, 0.0, 0.0)])
    # Far out, this is the product of the growing and the decaying wave: nearly linear in height.
    size = radii[-1] ** (d - 1) * abs(slopes[-1] ** 2 - field[-1] ** 2) if path else 1.0
    action = 2 * math.pi ** (d / 2) / math.gamma(d / 2) * float(gradient[-1]) / d
    defect = float(volume[-1] / gradient[-1]) + d / 2 - 1 if gradient[-1] else math.inf
    return Shot(radii, field, slopes, action, defect, float(size if field[-1] <= 0 else -size))
