"""Array types, and the one way kernels are compiled."""

import sys
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Unsigned = NDArray[np.uint32]
Longs = NDArray[np.int64]
Flags = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Readings = NDArray[np.int8]
Bits = NDArray[np.uint64]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_source_digests: dict[str, int] = {}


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


def _compile(function: _Function, **options: Any) -> _Function:
    # numba notices edits to a kernel's own file only, and names its cache after the kernel.
    # The suffix keeps an upgrade from running stale code inlined from another file.
    function.__qualname__ += f"_{_source_digest(function.__module__):08x}"
    options.update(error_model="numpy", no_cfunc_wrapper=True)
    return cast(_Function, numba.njit(**options)(function))


def _source_digest(module_name: str) -> int:
    """A checksum of a module and, in turn, of the kernel modules that it imports from."""
    if module_name not in _source_digests:
        module = sys.modules[module_name]
        used = {getattr(value, "__module__", None) for value in vars(module).values()}
        inherited = [digest for name, digest in sorted(_source_digests.items()) if name in used]
        source = Path(module.__file__ or "").read_bytes()
        _source_digests[module_name] = zlib.crc32(source + repr(inherited).encode())
    return _source_digests[module_name]


def safe_log(values: Floats) -> Floats:
    """The natural log, with log(0) = -inf and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(values)
