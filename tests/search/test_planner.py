import pytest

import ttheta
from ttheta.continuum.ladders import refined
from ttheta.engines import choose_engine
from ttheta.search import tuning
from ttheta.search.instanton_planner import InstantonPlanner
from ttheta.search.planner import Planner
from ttheta.solutions.checks import wave_number
from ttheta.theories.scalar.sphaleron.profile import continuum_profile


@pytest.fixture(scope="module")
def sphaleron():
    return continuum_profile(choose_engine(), ttheta.Model().potential)


@pytest.fixture(scope="module")
def hard(theory_on):
    solution = ttheta.solve(energy=18, particles=3, lattice="paper").solution
    return theory_on(solution.lattice), solution


def test_the_lattice_resolves_the_waves_and_the_core_and_no_more(sphaleron, hard):
    theory, solution = hard
    lattice = Planner(sphaleron).choose(theory, solution)
    waves = lattice.spacing * solution.kind.frequency(theory, solution) / tuning.WAVE_STEP
    core = lattice.core_spacing * wave_number(theory, solution, "BC") / tuning.CORE_STEP
    assert 1 / tuning.QUANTUM / tuning.ALIKE < max(waves, core) <= 1
    assert lattice.real_step < lattice.core_spacing
    assert lattice.box > lattice.real_time
    assert refined(lattice, 1.25).spacing == pytest.approx(lattice.spacing / 1.25, rel=1e-14)


def test_a_lattice_that_suits_is_kept(sphaleron, theory_on, hard):
    planner = Planner(sphaleron)
    lattice = planner.adapt(*hard)
    moved = hard[1].kind.interpolated(hard[1], lattice, theory_on(lattice))
    assert lattice != hard[1].lattice
    assert planner.adapt(theory_on(lattice), moved) is lattice


def test_no_lattice_is_finer_than_the_goal(sphaleron, hard):
    coarse, fine = ttheta.Lattice(sites=40), ttheta.Lattice(sites=640)
    assert Planner(sphaleron, coarse).choose(*hard) == coarse
    on_the_way = Planner(sphaleron, fine).choose(*hard)
    assert on_the_way.box == fine.box and on_the_way.sites < fine.sites / 2


def test_an_instantons_box_grows_with_the_bubble_and_not_six_times_as_fast():
    potential = ttheta.Model("(phi^2 - 1)^2/8 + 0.02*phi").potential
    wall = continuum_profile(choose_engine(), potential)
    assert wall.radius + 5 < InstantonPlanner(potential, wall).first().box < 1.5 * wall.radius
