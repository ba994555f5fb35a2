"""The radial grid and its free Hamiltonian (Appendix A)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ttheta.arrays import Array


@dataclass(frozen=True)
class Grading:
    """Nodes crowd towards zero with density 1 + gain / √(1 + x²/size²).

    The density is smooth and even, so errors keep their expansion in even powers of the step.
    """

    gain: float = 0.0
    size: float = 1.0

    def stretch(self, x: Array | float) -> Array:
        """The coordinate in which the nodes are evenly spaced."""
        return x + self.gain * self.size * np.arcsinh(x / self.size)

    def unstretch(self, even: Array) -> Array:
        """The inverse of `stretch`."""
        x = even / (1 + self.gain)
        # Newton's method climbs a concave function from below without overshooting.
        for _ in range(40 if self.gain else 0):
            x = x + (even - self.stretch(x)) / (1 + self.gain / np.hypot(1, x / self.size))
        return x

    def nodes(self, length: float, steps: int) -> Array:
        return self.unstretch(np.linspace(0, float(self.stretch(length)), steps + 1))


@dataclass(frozen=True)
class RadialGrid:
    """Sites r_1 … r_n = box, with ψ(0) = 0 and a free end. The field is χ_j = r_j φ_j √dr̃_j."""

    box: float
    sites: int
    grading: Grading = Grading()

    @cached_property
    def r(self) -> Array:
        return self.grading.nodes(self.box, self.sites)[1:]

    @cached_property
    def links(self) -> Array:
        """dr of the link below each site."""
        return np.diff(self.r, prepend=0.0)

    @cached_property
    def weights(self) -> Array:
        """dr̃ of each site."""
        return (self.links + np.append(self.links[1:], 0.0)) / 2

    @cached_property
    def measure(self) -> Array:
        """χ/φ at each site."""
        return self.r * np.sqrt(self.weights)

    @cached_property
    def inverse_measure(self) -> Array:
        return 1 / self.measure

    @cached_property
    def diagonal(self) -> Array:
        """h_jj, with unit mass."""
        return 1 + (1 / self.links + np.append(1 / self.links[1:], 0.0)) / self.weights

    @cached_property
    def coupling(self) -> Array:
        """h_j,j+1."""
        return -1 / (self.links[1:] * np.sqrt(self.weights[:-1] * self.weights[1:]))

    def hamiltonian(self, chi: Array) -> Array:
        """hχ, along the last axis."""
        product = self.diagonal * chi
        product[..., :-1] += self.coupling * chi[..., 1:]
        product[..., 1:] += self.coupling * chi[..., :-1]
        return product
