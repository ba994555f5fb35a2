"""Section IV: a periodic instanton of low energy, as a chain of small instantons."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad_vec
from scipy.optimize import brentq

from ttheta.paper.published import E_SPH, INSTANTON_ACTION, N_SPH

#: The chain's energy grows with T over these periods, and turns back soon after, at ε = 0.27.
_PERIODS = (0.5, 1.6)


@dataclass(frozen=True)
class Chain:
    """A chain of instantons of size `rho`, a period T apart."""

    T: float
    rho: float
    epsilon: float
    nu: float
    F: float


def chain(period: float) -> Chain:
    """The chain of instantons with this period, in perturbation theory.

    Its action S_p = 8π²/3 − 4π²ρ² (2 ln(ρ/2) + 2γ + 1 + f(T)) is made stationary in ρ and T.
    """

    def integrands(k: float) -> np.ndarray:
        omega = math.hypot(1, k)
        n = 1 / math.expm1(omega * period)
        return k**2 * np.array([n / omega, n * (n + 1), n * (n + 1) / omega])

    (overlap, energy, particles), _ = quad_vec(integrands, 0, 50 / period, epsrel=1e-10)
    rho2 = 4 * math.exp(-2 * np.euler_gamma - 2 - 8 * overlap)
    energy, particles = 32 * math.pi**2 * rho2 * energy, 32 * math.pi**2 * rho2 * particles
    F = 1 + (4 * math.pi**2 * rho2 - energy * period) / INSTANTON_ACTION
    return Chain(period, math.sqrt(rho2), energy / E_SPH, particles / N_SPH, F)


def chain_at(epsilon: float) -> Chain:
    """The chain whose energy is ε."""
    return chain(brentq(lambda period: chain(period).epsilon - epsilon, *_PERIODS))
