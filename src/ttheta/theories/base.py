"""What the search, the continuum fit and the studies ask of a field theory."""

from typing import Protocol

from ttheta.arrays import Array
from ttheta.engines.base import Engine
from ttheta.equations.theory import LatticeTheory
from ttheta.lattice.action import Action
from ttheta.lattice.grid import RadialGrid
from ttheta.theories.barrier import Barrier as Barrier
from ttheta.theories.barrier import Profile as Profile


class Theory(Protocol):
    """In units in which the lightest particle has mass 1. Every method is serial."""

    @property
    def space_dimensions(self) -> int: ...

    @property
    def components(self) -> int:
        """The real fields on each site."""

    @property
    def heaviest_mass(self) -> float: ...

    def action(self, grid: RadialGrid) -> Action: ...

    def discretise(self, engine: Engine, grid: RadialGrid) -> LatticeTheory:
        """The action on this grid, with its sphaleron and its free modes."""

    def barrier(self, engine: Engine, grid: RadialGrid | None = None) -> Barrier:
        """The sphaleron and the zero-energy exponent, in the continuum or on `grid`."""

    def has_bounce(self, engine: Engine) -> bool:
        """Whether the periodic instantons end in a solution of finite size at zero energy."""

    def count_particles(self, engine: Engine, grid: RadialGrid, chi: Array, dr: float) -> float:
        """N of the waves that a field at rest leaves, evolved with the spacing `dr`.

        Raises ConvergenceError, with the reason, if N does not settle.
        """

    def __hash__(self) -> int:
        """Theories key caches."""
