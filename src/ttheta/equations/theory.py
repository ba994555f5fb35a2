"""A potential on one radial grid, with everything that depends on those two alone."""

from dataclasses import dataclass

from ttheta.equations.static import Sphaleron
from ttheta.lattice.action import Action
from ttheta.lattice.modes import Modes


@dataclass(frozen=True, eq=False)
class LatticeTheory:
    action: Action
    sphaleron: Sphaleron
    modes: Modes
