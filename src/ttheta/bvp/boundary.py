"""Everything that depends on the two slices at each end of the contour alone."""

import numpy as np

from ttheta.arrays import Array
from ttheta.bvp.conditions import Incoming, Outgoing
from ttheta.bvp.ends import End
from ttheta.bvp.observables import PARAMETERS, Observables
from ttheta.bvp.theory import Theory
from ttheta.lattice.contour import Contour
from ttheta.lattice.solution import Solution


class Boundary:
    """`slices` holds the first two and the last two, as [slice, copy, site]."""

    def __init__(self, theory: Theory, contour: Contour, slices: Array, parameters: Array) -> None:
        self._slices, parameters = slices, parameters.copy()
        period, theta, phase, landing = parameters
        steps, rates = contour.steps(period), contour.step_rates
        start = End.of(theory.action, slices[0], slices[1], steps[:, 0], rates[:, 0])
        finish = End.of(theory.action, slices[3], slices[2], -steps[:, -1], -rates[:, -1])
        self.incoming = Incoming(theory, start, theta, phase)
        self.outgoing = Outgoing(theory, finish, landing)
        self.seen = Observables(theory, start, finish, parameters)

    @classmethod
    def of(cls, theory: Theory, solution: Solution) -> "Boundary":
        ends = solution.field[[0, 1, -2, -1]]
        parameters = np.array([getattr(solution, name) for name in PARAMETERS], complex)
        return cls(theory, solution.contour, np.stack([ends, ends.conj()], axis=1), parameters)

    def holds(self, slices: Array, parameters: Array) -> bool:
        return np.array_equal(slices, self._slices) and np.array_equal(
            parameters, self.seen.parameters
        )
