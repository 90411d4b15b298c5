"""How the paper's kernels are compiled: without fastmath, so that they can be checked to rounding error."""

import numba

kernel = numba.njit(cache=True, nogil=True, error_model="numpy")
