import pytest

from ttheta import ConvergenceError
from ttheta.continuation.stepping import Stepper


def walk(newton_steps):
    stepper, remaining, lengths = Stepper(0.05, 1e-4, 0.3), 2.0, []
    while remaining:
        share = stepper.propose(remaining)
        lengths.append(share * remaining)
        remaining *= 1 - share
        stepper.accept(newton_steps)
    return lengths


def test_steps_follow_the_newton_count_and_land_exactly():
    easy, hard = walk(2), walk(7)
    assert easy[:4] == pytest.approx([0.05, 0.1, 0.2, 0.3])
    assert hard[1] < hard[0]
    assert sum(easy) == pytest.approx(2) == sum(hard)


def test_failures_end_with_their_cause():
    stepper = Stepper(0.05, 1e-4, 0.3)
    with pytest.raises(ConvergenceError, match="the cause"):
        for _ in range(10):
            stepper.propose(1.0)
            stepper.reject(ConvergenceError("the cause"))


def test_a_goal_that_recedes_ends_the_path():
    stepper = Stepper(0.05, 1e-4, 0.3)
    with pytest.raises(ConvergenceError, match="more than"):
        for _ in range(1000):
            stepper.propose(1.0)
            stepper.accept(3)
