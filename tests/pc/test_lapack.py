"""The width of LAPACK's integers."""

import ctypes

import numpy as np
import pytest
from scipy.linalg import cython_lapack, lu_factor

from ttheta.linear.sweep import lapack


@pytest.mark.parametrize(
    ("blas", "size"),
    [
        ({}, 4),
        ({"has ilp64": False, "cython blas ilp64": False}, 4),
        ({"has ilp64": True, "cython blas ilp64": False}, 4),
        ({"has ilp64": True, "cython blas ilp64": True}, 8),
    ],
)
def test_the_integer_follows_the_build_of_scipy(blas, size):
    assert ctypes.sizeof(lapack.integer_type({"Build Dependencies": {"blas": blas}})) == size


def test_the_pivots_have_the_width_that_the_routine_declares():
    narrow = '"void (int *' in repr(cython_lapack.__pyx_capi__["dgetrf"])
    matrix = np.asfortranarray(np.random.default_rng(0).standard_normal((7, 7)))
    expected, pivots = lu_factor(matrix)[1], lapack.empty_pivots(7)
    assert pivots.itemsize == (4 if narrow else 8)
    lapack.factor(matrix, pivots)
    assert list(pivots - 1) == list(expected)
