"""The static solution on top of the barrier, its negative mode, and the free modes."""

from ttheta.sphaleron.barrier import Barrier, find_barrier
from ttheta.sphaleron.modes import Modes, free_modes
from ttheta.sphaleron.search import find_sphaleron
from ttheta.sphaleron.static import Sphaleron

__all__ = ["Barrier", "Modes", "Sphaleron", "find_barrier", "find_sphaleron", "free_modes"]
