"""How a scan's points are grouped into lines."""

from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ttheta.studies.scan.points import checked, grid, lines


def paths(requests, cut=20):
    return [[tuple(requests[index].values()) for index in line] for line in lines(requests, cut)]


def test_a_grid_runs_along_its_longer_side_from_the_easy_end():
    assert paths(grid({"energy": [16, 15], "particles": [5, 7, 6]})) == [
        [(15, 7), (15, 6), (15, 5)],
        [(16, 7), (16, 6), (16, 5)],
    ]
    assert paths(grid({"epsilon": [2, 1, 3], "suppression": 0.1})) == [
        [(1, 0.1), (2, 0.1), (3, 0.1)]
    ]
    assert paths(grid({"energy": 16, "theta": [1, 0]})) == [[(16, 0), (16, 1)]]


def test_a_long_line_is_cut_into_even_pieces():
    pieces = paths(grid({"energy": np.linspace(10, 20, 1000), "nu": 0.5}))
    assert {len(piece) for piece in pieces} == {62, 63}
    assert all(np.ptp(piece, axis=0)[0] < 0.63 for piece in pieces)


def test_a_shuffled_curve_is_walked_in_order():
    angles = np.random.default_rng(1).permutation(np.linspace(0, 1.5, 60))
    requests = checked({"energy": 20 + 9 * np.sin(a), "nu": np.cos(a)} for a in angles)
    for line in lines(requests, 20):
        assert all(0 < angles[b] - angles[a] < 0.03 for a, b in pairwise(line))


value = st.sampled_from([0.0, 1.0, 2.0]) | st.floats(-1e6, 1e6)
point = st.fixed_dictionaries({"energy": value, "nu": value}) | st.fixed_dictionaries(
    {"theta": value, "period": value}
)


@settings(derandomize=True, max_examples=40, deadline=None, database=None)
@given(st.lists(point, min_size=1, max_size=40))
def test_every_point_lies_on_one_line(points):
    assert sorted(i for line in lines(checked(points), 4) for i in line) == list(range(len(points)))
