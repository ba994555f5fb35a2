"""Whole rates of decay: ttheta finds the bubbles, and BubbleDet their one-loop determinants.

    pip install bubbledet
    python examples/prefactor.py

BubbleDet (arXiv:2308.15652) takes one field. Its prefactors are those of decay from the vacuum and
over the barrier; those of periodic instantons and of collisions are not known to it.
"""

import math

from BubbleDet import BubbleConfig, BubbleDeterminant, ParticleConfig

import ttheta

#: Far above the crossover at 0.24, where the fluctuations are classical, and far below E_sph.
TEMPERATURE = 2.0


def one_loop_action(model, profile, dimensions):
    """S₁, such that the prefactor is exp(−S₁). It includes the zero modes of translation."""
    bubble = BubbleConfig(model.V, model.units.vacuum, profile.r, profile.phi, dimensions)
    fluctuations = ParticleConfig(bubble.d2V, zero_modes="Higgs")
    action, _ = BubbleDeterminant(bubble, fluctuations).findDeterminant()
    return action


def thermal_rate(barrier, one_loop, temperature):
    """The rate per volume over the barrier, from S₁ of the sphaleron at temperature 1.

    Each of the three zero modes scales as 1/√temperature, and a critical bubble grows at |ω₋|.
    """
    growth = math.sqrt(-barrier.omega2_negative) / (2 * math.pi)
    return growth * temperature**-1.5 * math.exp(-barrier.E_sph / temperature - one_loop)


if __name__ == "__main__":
    model = ttheta.Model("phi^2/2 - phi^3/3")
    barrier = ttheta.barrier(model)

    # The couplings are those of the MS-bar scheme, at the mass in the false vacuum.
    action, one_loop = barrier.zero_energy_exponent, one_loop_action(model, barrier.bounce, 4)
    print(f"bounce: S0 = {action:.4f}, S1 = {one_loop:.4f}")
    print(f"rate per volume in the vacuum: {math.exp(-action - one_loop):.3g}")

    # Here V stands for the effective potential at that temperature.
    one_loop = one_loop_action(model, barrier.profile, 3)
    rate = thermal_rate(barrier, one_loop, TEMPERATURE)
    print(f"sphaleron: S0 = {barrier.E_sph:.4f}, S1 = {one_loop:.4f}")
    print(f"rate per volume at temperature {TEMPERATURE:g}: {rate:.3g}")
