from dataclasses import replace

import pytest

import ttheta
from ttheta import Lattice
from ttheta.solutions import checks


def test_sound_solution_passes_every_check():
    point = ttheta.solve(energy=16, particles=6, lattice="paper")
    assert point.warnings == ()
    assert point.checks["fate"] == "decays"
    assert point.checks["residual"] < 1e-9


def test_the_wall_distance_grows_as_the_box_does():
    def distance(box):
        lattice = Lattice(box=box, sites=20 * box, real_time=2.5)
        return ttheta.solve(energy=16, particles=6, lattice=lattice).checks["wall_distance"]

    assert distance(6) - distance(4) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize(
    ("lattice", "particles", "symptom", "cure"),
    [
        (Lattice(sites=40, real_time=1.2, box=3), 7, "interaction still holds", "--real-time"),
        (Lattice(sites=40, real_time=3.2, box=3), 7, "touches the wall", "--box"),
        (Lattice(sites=30), 4.5, "upper half of the lattice's modes", "--sites"),
    ],
)
def test_poor_lattice_is_named_with_its_cure(lattice, particles, symptom, cure):
    warnings = ttheta.solve(energy=16, particles=particles, lattice=lattice).warnings
    assert any(symptom in warning and cure in warning for warning in warnings), warnings


def test_steps_too_long_for_a_near_singularity_show_as_energy_drift():
    lattice = Lattice(real_steps=200, euclidean_steps=20)
    point = ttheta.solve(energy=50, particles=4.3, lattice=lattice, branch="paper")
    assert "energy drifts" in point.warnings[0] and "--real-steps" in point.warnings[0]


def test_large_residual_and_phase_are_named(theory_on):
    solution = ttheta.solve(energy=15, particles=7, lattice=Lattice(sites=40)).solution
    theory = theory_on(solution.lattice)
    measured = checks.measure(theory, replace(solution, residual=1e-7, phase=-0.02))
    assert checks.warnings(measured, fixed=True) == [
        "the residual is 1.0e-07; tighten -snes_atol",
        "the phase μ is 2.0e-02, so the gauge matters; raise --sites and --real-time",
    ]
