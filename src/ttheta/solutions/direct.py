"""A solution that is real at C, from where it decays or, beyond the bifurcation, falls back."""

from dataclasses import replace

from ttheta.equations.dual import Dual
from ttheta.equations.observables import Observables
from ttheta.equations.system import Target
from ttheta.equations.theory import LatticeTheory
from ttheta.lattice.spec import Lattice
from ttheta.solutions.collision import Collision
from ttheta.solutions.fate import decays, final_state
from ttheta.solutions.solution import Solution

#: In the gauge's unit: how long after the collision C comes, and the weight of the turning point.
_DELAY, _SWELLING_WEIGHT = 0.6, 0.6
#: A fixed lattice is arched once AB passes the real axis within this many steps, and within this
#: many sites: a higher arch would amplify the lattice's highest modes too much. The singularity's
#: image at Im t = T is weak, so the arch goes half way there.
_STEPS, _SITES, _LIFT = 8, 2, 0.5


class Direct(Collision):
    legs, shrinks = "ABC", True

    def gauge(self, seen: Observables, since_collision: Dual, unit: Dual, target: Target) -> Dual:
        """Below E_sph, C lies at the turning point between two singularities, as in the paper.

        Above it the right one runs off to infinity, and the turning point with it. The left one
        stays near the moment of the collision, so there C follows that moment instead.
        """
        turned = seen.swelling * unit * _SWELLING_WEIGHT
        if target.get("theta") == 0:
            return turned
        steep = seen.energy * (1 / seen.theory.sphaleron.energy)
        for _ in range(4):
            steep = steep * steep
        return turned + (since_collision - _DELAY) * (steep / (steep + 1))

    def closing(self, seen: Observables) -> Dual:
        return seen.parameter("landing")

    def branch(self, theory: LatticeTheory, solution: Solution) -> str:
        # Below the barrier the field has no way back.
        if solution.energy < 0.9 * theory.sphaleron.energy or solution.theta == 0:
            return "direct"
        fate = decays(theory, *final_state(theory, solution), solution.lattice.real_step)
        return "direct" if fate else "returning"

    def is_on_branch(self, theory: LatticeTheory, solution: Solution, physical: bool) -> bool:
        return not physical or self.branch(theory, solution) == "direct"

    def deformed(self, lattice: Lattice, solution: Solution, fixed: bool) -> Lattice:
        close = solution.period / 2 < min(_STEPS * lattice.real_step, _SITES * lattice.core_spacing)
        return replace(lattice, lift=_LIFT) if fixed and close and not lattice.lift else lattice
