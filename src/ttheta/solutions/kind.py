"""What every kind of solution answers for: its contour, its equations and its way to a new lattice.

The kinds are `Instanton`, `Direct` and `Landing`. No other code asks which one it has.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from ttheta.arrays import Array
from ttheta.equations.system import System
from ttheta.equations.theory import LatticeTheory
from ttheta.lattice.interpolation import interpolate
from ttheta.lattice.spec import Lattice
from ttheta.runtime.mpi import Comm
from ttheta.solutions.solution import Solution


@dataclass(frozen=True)
class Kind(ABC):
    legs = ""
    #: Whether all but a soft tail of it is as small as the collision.
    shrinks = False

    @abstractmethod
    def system(self, theory: LatticeTheory, lattice: Lattice, comm: Comm) -> System: ...

    def interpolated(self, solution: Solution, lattice: Lattice, theory: LatticeTheory) -> Solution:
        """A guess for Newton's method on another lattice, to which `theory` belongs."""
        regridded = replace(
            solution, field=lattice.grid.regrid(solution.field, solution.lattice.grid)
        )
        return replace(solution, lattice=lattice, field=self._retimed(regridded, lattice, theory))

    def _retimed(self, old: Solution, lattice: Lattice, theory: LatticeTheory) -> Array:
        """The field on the slices of `lattice`. This gives BC, and a kind adds its other legs."""
        before, after = old.contour, lattice.contour("BC")
        descent = slice(before.b, before.c + 1)
        return interpolate(-before.y[descent], old.field[descent], -after.y)

    def frequency(self, theory: LatticeTheory, solution: Solution) -> float:
        """That of the waves which its lattice must carry."""
        return 1.0

    def deformed(self, lattice: Lattice, solution: Solution, fixed: bool) -> Lattice:
        """With the contour that `solution` needs at small T. A `fixed` one cannot be refined."""
        return lattice
