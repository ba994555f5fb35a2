import pytest

from ttheta.engines.petsc.library import MPI
from ttheta.paper import lines
from ttheta.paper.extrapolation import two_particle_estimate
from ttheta.paper.plan import Plan
from ttheta.paper.resolution import offsets
from ttheta.paper.sampler import sampler
from ttheta.paper.suppression import slopes
from ttheta.runtime.jobs import Team


@pytest.fixture(scope="module")
def solve():
    with sampler(Plan(), 40, Team(MPI.COMM_SELF, lambda: None)) as solve:
        yield solve


@pytest.fixture(scope="module")
def line(solve):
    return lines.collect(lines.constant_suppression(solve, 0.3, (0.8, 0.85, 0.9), (0.6, 0.55, 0.5)))


def test_a_line_has_the_slope_that_its_solutions_predict(line):
    # Nearer to θ = 0, the interaction left at A tilts the line.
    found = [(slope, law) for sample, slope, law in slopes(line) if sample.theta > 1]
    assert len(found) >= 2
    for slope, law in found:
        assert slope == pytest.approx(law, rel=0.02)


def test_the_offset_of_a_neighbouring_line_follows_from_the_gradient_of_F(solve, line):
    sample = solve(F=0.299, epsilon=0.83)
    gradient = abs(complex(sample.T * 18.9, sample.theta * 10.5)) / 26.319
    [(_, offset)] = offsets(lines.Line([sample]), line)
    assert offset == pytest.approx(0.001 / gradient, rel=0.1)


def test_a_line_that_fails_keeps_its_solutions_and_gives_no_estimate(solve):
    # No periodic instanton lies above the sphaleron.
    line = lines.collect(lines.periodic_instantons(solve, (0.9, 1.2, 0.8)))
    assert line["epsilon"].tolist() == [0.9]
    assert "no periodic instanton" in line.failure
    assert two_particle_estimate(line) is None
