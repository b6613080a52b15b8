"""Array types, and the one way kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Longs = NDArray[np.int64]
Flags = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Readings = NDArray[np.int8]
Bits = NDArray[np.uint64]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first call, cache on disk, and release the GIL while running."""
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inline_kernel(function: _Function) -> _Function:
    """A kernel that is pasted into its callers, for the innermost loops."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


def safe_log(values: Floats) -> Floats:
    """The natural log, with log(0) = -inf and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(values)
