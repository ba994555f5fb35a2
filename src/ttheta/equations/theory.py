"""A theory on one radial grid: its action, its sphaleron and its free modes."""

from dataclasses import dataclass

from ttheta.equations.static import Sphaleron
from ttheta.lattice.action import Action
from ttheta.lattice.modes import Modes


@dataclass(frozen=True, eq=False)
class LatticeTheory:
    action: Action
    sphaleron: Sphaleron
    modes: Modes
