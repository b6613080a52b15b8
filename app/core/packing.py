"""How documents and matrices are stored. Each blob's first byte is its format version.

A release that changes a format writes a new version, and keeps reading the old ones.
"""

import struct
import zlib

import numpy as np

import gt

VERSION = 1
_SHAPE = struct.Struct("<II")


def pack(content: bytes) -> bytes:
    return bytes([VERSION]) + zlib.compress(content, 3)


def unpack(blob: bytes) -> bytes:
    if blob[0] != VERSION:
        raise ValueError(f"format version {blob[0]} was written by a later release")
    return zlib.decompress(memoryview(blob)[1:])


def pack_matrix(matrix: gt.Matrix) -> bytes:
    """The shape, then pool sizes and the gaps between members as 32-bit byte planes."""
    numbers = np.concatenate((matrix.pool_sizes, np.diff(matrix.pool_members, prepend=0)))
    planes = numbers.astype("<i4").view(np.uint8).reshape(-1, 4).T
    return pack(_SHAPE.pack(matrix.n_samples, matrix.n_pools) + planes.tobytes())


def unpack_matrix(blob: bytes) -> gt.Matrix:
    content = unpack(blob)
    n_samples, n_pools = _SHAPE.unpack_from(content)
    planes = np.frombuffer(content, np.uint8, offset=_SHAPE.size).reshape(4, -1)
    numbers = planes.T.copy().view("<i4").ravel()
    starts = np.concatenate(([0], np.cumsum(numbers[:n_pools]))).astype(np.int32)
    return gt.Matrix(n_samples, starts, np.cumsum(numbers[n_pools:], dtype=np.int32))
