import numpy as np
import pytest

from ttheta import InputError, Lattice


def test_default_is_the_papers_lattice():
    lattice = Lattice()
    assert (lattice.box, lattice.sites, lattice.real_time, lattice.links()) == (3, 80, 2.5, 450)


def test_steps_that_are_not_given_follow_the_spacing():
    assert Lattice(sites=160).links() == 900
    wide = Lattice(box=6)
    assert (wide.spacing, wide.real_step) == pytest.approx((3 / 80, Lattice().real_step))


def test_deformation_leaves_the_corners_and_the_far_past_alone():
    straight, arched = (Lattice(lift=lift).contour().times(0.8) for lift in (0, 0.5))
    assert straight[[0, 350, 450]] == pytest.approx([-2.5 + 0.4j, 0.4j, 0])
    assert arched[:100] == pytest.approx(straight[:100])
    assert arched[350:] == pytest.approx(straight[350:])
    assert arched.imag.max() == pytest.approx(0.6, rel=1e-3)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"box": -1}, "box must be a positive"),
        ({"real_time": np.nan}, "real time must be a positive"),
        ({"sites": 0}, "sites must be a whole"),
        ({"real_steps": 40.5}, "real steps must be a whole"),
        ({"real_steps": 60}, "is not below dr"),
        ({"lift": 1}, "lift must lie"),
        ({"box": 1e300}, "and 1e6"),
        ({"box": 1e-320, "real_time": 3}, "between 1e-6"),
    ],
)
def test_bad_lattice_is_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        Lattice(**values)
