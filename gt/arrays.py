"""Array types, and the one way kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from gt.kernel_cache import KernelCache

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.int32]
Unsigned = NDArray[np.uint32]
Longs = NDArray[np.int64]
Flags = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Readings = NDArray[np.int8]
Bits = NDArray[np.uint64]
Whole = int | np.integer[Any]
"""In a kernel, where the width and sign of an index decide its speed."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first call, cache on disk, and release the GIL while running."""
    return _compile(function, cache=True, nogil=True)


def lean_kernel(function: _Function) -> _Function:
    """A kernel that makes no arrays, and so skips the reference counting of its arguments."""
    return _compile(function, cache=True, nogil=True, _nrt=False)


def inner_kernel(function: _Function) -> _Function:
    """A lean kernel that only other kernels call, which makes it quicker to compile."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inline_kernel(function: _Function) -> _Function:
    """An inner kernel that is inlined into its callers."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def vector_kernel(function: _Function) -> _Function:
    """An inline kernel of finite numbers, whose sums may be reordered to run side by side."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True, fastmath=True)


def _compile(function: _Function, cache: bool = False, **options: Any) -> _Function:
    options.update(error_model="numpy", no_cfunc_wrapper=True)
    dispatcher: Any = numba.njit(**options)(function)
    if cache:
        dispatcher._cache = KernelCache(function)
    return cast(_Function, dispatcher)


def safe_log(values: Floats) -> Floats:
    """The natural log, with log(0) = -inf and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(values)


def listed(marked: Flags) -> tuple[int, ...]:
    """The indices of those that are marked."""
    return tuple(np.flatnonzero(marked).tolist())
