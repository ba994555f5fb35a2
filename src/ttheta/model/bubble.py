"""A variational estimate of the sphaleron: the lowest barrier within a family of bubbles."""

from dataclasses import dataclass

import numpy as np

from ttheta.arrays import Array
from ttheta.model.potential import Potential

_LARGEST_AMPLITUDE = 1e3


@dataclass(frozen=True)
class Bubble:
    """φ = amplitude / (1 + e^u), with e^u = (cosh(r/width) − 1) e^(−shape).

    A negative shape gives a narrow core with a long tail, and a large one a thin wall.
    """

    amplitude: float
    shape: float
    width: float
    energy: float

    @property
    def radius(self) -> float:
        """Where φ has halved."""
        return self.width * float(_distance(np.array(self.shape)))

    def __call__(self, r: Array) -> Array:
        x = r / self.width
        growth = np.exp(np.minimum(x - self.shape, 500))
        return self.amplitude / (1 + growth * np.expm1(-x) ** 2 / 2)


def _distance(s: Array) -> Array:
    """The x at which cosh x − 1 = e^s."""
    return 2 * np.arcsinh(np.exp(np.minimum(s, 60) / 2) / np.sqrt(2)) + np.maximum(s - 60, 0)


def lowest_bubble(potential: Potential) -> Bubble:
    """The energy 4π(K width + U width³) at its maximum in the width, minimised over the rest.

    Where the energy falls for ever with the amplitude, the first local minimum is taken.
    """
    top = min(potential.true_vacuum or np.inf, _LARGEST_AMPLITUDE)
    amplitudes = np.geomspace(1, top, 160)[:, None]
    shapes = np.concatenate([np.arange(-6, 4, 0.5), np.geomspace(4, 1e5, 120)])
    u, du = np.linspace(-24, 24, 97, retstep=True)
    profile = 1 / (1 + np.exp(u))
    fall = profile / (1 + np.exp(-u))
    s = u[:, None] + shapes
    x = _distance(s)
    phi = amplitudes * profile
    with np.errstate(all="ignore"):
        gradient = amplitudes**2 * (fall**2 @ (x**2 / np.tanh(x / 2))) * du / 2
        volume = amplitudes * ((phi + potential.interaction(phi, 1)) * fall) @ x**3 * du / 3
        widths = np.sqrt(-gradient / (3 * volume))
        energies = np.where(widths > 0, 8 * np.pi / 3 * gradient * widths, np.inf)
    best = energies.min(axis=1)
    # The margin steps over the ripples that the discrete shapes leave.
    risen = np.flatnonzero(best > 1.05 * np.minimum.accumulate(best))
    i = np.argmin(best[: risen[0]] if len(risen) else best)
    j = np.argmin(energies[i])
    return Bubble(*map(float, (amplitudes[i, 0], shapes[j], widths[i, j], energies[i, j])))
