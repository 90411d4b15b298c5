"""The paper's kernels size their scratch arrays at run time, which those of `detectors.compiled` cannot."""

import numba

from detectors.compiled import Function, cached


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached."""
    return cached(numba.njit(nogil=True, error_model="numpy")(function))


def allocating(function: Function) -> Function:
    """Compile a function that only kernels call, and that makes arrays."""
    return numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)
