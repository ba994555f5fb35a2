import pytest

from ttheta.engines.lag import Lag


@pytest.mark.parametrize(
    ("norms", "most_steps", "kept", "newton_steps"),
    [
        ([1, 0.5, 1e-2, 1e-6, 1e-8], 9, [False, False, False, True, True], 4),
        ([1e-2, 1e-5, 9e-6, 1e-8], 9, [False, True, False, True], 3),  # A kept step stalls.
        ([1e-2, 1e-5], 2, [False, False], 2),  # The last step allowed is a fresh one.
        ([1e-8, 1e200], 9, [False, False], 2),
    ],
)
def test_a_jacobian_is_kept_only_while_that_promises_to_converge(
    norms, most_steps, kept, newton_steps
):
    lag = Lag(1e-9, most_steps)
    assert [lag.keeps(norm) for norm in norms] == kept
    assert len(norms) - lag.saved == newton_steps
