"""A solution that is real at C, from where it decays or, beyond the bifurcation, falls back."""

from dataclasses import replace

from ttheta.equations.observables import Observables
from ttheta.equations.system import Target
from ttheta.equations.theory import LatticeTheory
from ttheta.lattice.spec import Lattice
from ttheta.linear.dual import Dual
from ttheta.solutions.collision import Collision
from ttheta.solutions.fate import decays, final_state
from ttheta.solutions.solution import Solution

#: How long after the collision C comes, in the gauge's unit of time.
_DELAY = 0.6
#: The weight of the turning point's condition beside that of the delay.
_TURNING_WEIGHT = 0.6
#: The gauge switches between the two at E_sph, as this power of E/E_sph.
_SWITCH_POWER = 16
#: A fixed lattice is arched once AB passes the real axis within this many steps, and within this
#: many sites: a higher arch would amplify the lattice's highest modes too much. The singularity's
#: image at Im t = T is weak, so the arch goes half way there.
_STEPS, _SITES, _LIFT = 8, 2, 0.5


class Direct(Collision):
    legs, shrinks = "ABC", True

    def gauge(
        self, observed: Observables, since_collision: Dual, unit: Dual, target: Target
    ) -> Dual:
        """Put C at the turning point below E_sph, and a fixed time after the collision above it.

        The turning point lies between two singularities, as in the paper. Above E_sph the right one
        runs off to infinity, and the turning point with it. The left one stays near the collision.
        """
        turning = observed.expansion_rate * unit * _TURNING_WEIGHT
        if target.get("theta") == 0:
            return turning
        power = (observed.energy * (1 / observed.theory.sphaleron.energy)) ** _SWITCH_POWER
        switch = power / (power + 1)  # goes smoothly from 0 to 1 at E_sph
        return turning + (since_collision - _DELAY) * switch

    def closing(self, observed: Observables) -> Dual:
        return observed.parameter("landing")

    def branch(self, theory: LatticeTheory, solution: Solution) -> str:
        # Below the barrier the field cannot return to the false vacuum.
        if solution.energy < 0.9 * theory.sphaleron.energy or solution.theta == 0:
            return "direct"
        decayed = decays(theory, *final_state(theory, solution), solution.lattice.real_step)
        return "direct" if decayed else "returning"

    def is_on_branch(self, theory: LatticeTheory, solution: Solution, physical: bool) -> bool:
        return not physical or self.branch(theory, solution) == "direct"

    def deformed(self, lattice: Lattice, solution: Solution, fixed: bool) -> Lattice:
        close = solution.period / 2 < min(_STEPS * lattice.real_step, _SITES * lattice.core_spacing)
        return replace(lattice, lift=_LIFT) if fixed and close and not lattice.lift else lattice
