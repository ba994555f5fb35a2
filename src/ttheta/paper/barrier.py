"""Section III: the sphaleron and its negative mode."""

from dataclasses import dataclass

from ttheta.arrays import Array
from ttheta.engines.base import Engine
from ttheta.lattice.action import Action
from ttheta.lattice.grid import RadialGrid
from ttheta.lattice.spec import Lattice
from ttheta.model import Model
from ttheta.sphaleron.barrier import Barrier, find_barrier
from ttheta.sphaleron.profile import find_sphaleron

_FINE = RadialGrid(box=8.0, sites=1600)


@dataclass(frozen=True, eq=False)
class Profile:
    """φ and the negative mode ξ, with ∫ r²ξ² dr = 1."""

    grid: RadialGrid
    phi: Array
    negative_mode: Array


@dataclass(frozen=True, eq=False)
class Sphalerons:
    """The barrier in the continuum and on the paper's lattice, and profiles to draw."""

    continuum: Barrier
    lattice: Barrier
    fine_profile: Profile
    lattice_profile: Profile


def sphalerons(engine: Engine) -> Sphalerons:
    potential, grid = Model().potential, Lattice().grid

    def profile(on: RadialGrid) -> Profile:
        found = find_sphaleron(engine, Action(potential, on))
        return Profile(on, found.field / on.measure, found.negative_mode / on.measure)

    barriers = find_barrier(engine, potential), find_barrier(engine, potential, grid)
    return Sphalerons(*barriers, profile(_FINE), profile(grid))
