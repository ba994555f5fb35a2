"""A theory on one radial grid: its action, its sphaleron, its free modes and any thin wall."""

from dataclasses import dataclass

from ttheta.equations.static import Sphaleron
from ttheta.equations.wall import Wall
from ttheta.lattice.action import Action
from ttheta.lattice.modes import Modes


@dataclass(frozen=True, eq=False)
class LatticeTheory:
    action: Action
    sphaleron: Sphaleron
    modes: Modes
    wall: Wall | None = None
