"""How the inner loops are compiled."""

import numba

#: A kernel cannot allocate. In return it counts no references, which costs more than a short row.
kernel = numba.njit(cache=True, fastmath={"contract"}, error_model="numpy", _nrt=False)
#: A kernel that may also reorder its sums.
summing_kernel = numba.njit(
    cache=True, fastmath={"contract", "reassoc"}, error_model="numpy", _nrt=False
)
inlined = numba.njit(inline="always")
