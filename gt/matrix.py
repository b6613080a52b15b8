"""The pooling matrix, held sparsely by pool and by sample."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gt.arrays import Flags, Indices, Longs, Readings
from gt.errors import InputError


def as_indices(values: ArrayLike, size: int, field: str) -> Indices:
    """Check that `values` are whole numbers in 0 … size − 1."""
    array = np.asarray(values).ravel()
    if array.size and array.dtype.kind not in "iu":
        raise InputError(f"{field} must be whole-number indices", field)
    if array.size and (array.min() < 0 or array.max() >= size):
        raise InputError(f"{field} must be indices from 0 to {size - 1}", field)
    return array.astype(np.int32)


def row_starts(rows: Indices, n_rows: int) -> Indices:
    """The compressed-row offsets (n_rows + 1,) of entries that lie in the given rows."""
    starts = np.zeros(n_rows + 1, np.int32)
    np.cumsum(np.bincount(rows, minlength=n_rows), out=starts[1:])
    return starts


@dataclass(frozen=True, eq=False, repr=False)
class Matrix:
    """Which samples go into which pools: the paper's X, of T pools by N samples.

    Pool t holds `pool_members[pool_start[t]:pool_start[t + 1]]`, in rising order. Build one
    with `from_pools`, `from_entries` or `from_dense`, and treat its arrays as read-only.

    >>> matrix = Matrix.from_pools(3, [[0, 1], [1, 2]])
    >>> matrix.outcome([2]).tolist()
    [0, 1]
    """

    n_samples: int
    pool_start: Indices
    pool_members: Indices

    @classmethod
    def from_entries(
        cls, n_samples: int, n_pools: int, pools: ArrayLike, samples: ArrayLike
    ) -> "Matrix":
        """From parallel arrays of (pool, sample) pairs, in any order. Repeats count once."""
        if n_samples < 1 or n_pools < 1:
            raise InputError("a matrix needs at least one sample and one pool", "matrix")
        rows = as_indices(pools, n_pools, "pools")
        columns = as_indices(samples, n_samples, "samples")
        if rows.size != columns.size:
            raise InputError("pools and samples must be equally long", "pools")
        keys = rows.astype(np.int64) * n_samples + columns
        keys.sort()
        if keys.size:
            keys = keys[np.concatenate(([True], keys[1:] != keys[:-1]))]
        starts = np.searchsorted(keys, np.arange(n_pools + 1, dtype=np.int64) * n_samples)
        return cls(int(n_samples), starts.astype(np.int32), (keys % n_samples).astype(np.int32))

    @classmethod
    def from_pools(cls, n_samples: int, pools: Iterable[Sequence[int] | Indices]) -> "Matrix":
        """From the samples of each pool."""
        members = [as_indices(pool, n_samples, "samples") for pool in pools]
        rows = np.repeat(np.arange(len(members)), [len(pool) for pool in members])
        return cls.from_entries(
            n_samples, len(members), rows, np.concatenate(members) if members else []
        )

    @classmethod
    def from_dense(cls, dense: ArrayLike) -> "Matrix":
        """From a 0/1 array of shape (pools, samples)."""
        array = np.asarray(dense)
        if array.ndim != 2 or not np.isin(array, (0, 1)).all():
            raise InputError("a dense matrix has two dimensions and holds only 0 and 1", "matrix")
        pools, samples = np.nonzero(array)
        return cls.from_entries(array.shape[1], array.shape[0], pools, samples)

    @classmethod
    def stack(cls, parts: Sequence["Matrix"]) -> "Matrix":
        """The pools of each part in turn. All are over the same samples."""
        sizes = np.concatenate([[0], *(part.pool_sizes for part in parts)])
        members = np.concatenate([part.pool_members for part in parts])
        return cls(parts[0].n_samples, np.cumsum(sizes, dtype=np.int32), members)

    @property
    def n_pools(self) -> int:
        return len(self.pool_start) - 1

    @property
    def n_entries(self) -> int:
        return len(self.pool_members)

    @property
    def pool_sizes(self) -> Indices:
        """(T,) the number of samples in each pool."""
        return np.diff(self.pool_start)

    @property
    def splits(self) -> Indices:
        """(N,) the number of pools that each sample goes into."""
        return np.diff(self.sample_start)

    @property
    def entry_pools(self) -> Indices:
        """The pool of each entry of `pool_members`."""
        return np.repeat(np.arange(self.n_pools, dtype=np.int32), self.pool_sizes)

    @cached_property
    def sample_start(self) -> Indices:
        """(N + 1,) offsets into `sample_pools`."""
        return row_starts(self.pool_members, self.n_samples)

    @cached_property
    def sample_pools(self) -> Indices:
        """The pools of each sample in turn, in rising order."""
        return self.entry_pools[np.argsort(self.pool_members, kind="stable")]

    def members(self, pool: int) -> Indices:
        return self.pool_members[self.pool_start[pool] : self.pool_start[pool + 1]]

    def pools_of(self, sample: int) -> Indices:
        return self.sample_pools[self.sample_start[sample] : self.sample_start[sample + 1]]

    def count_pools(self, marked: Flags) -> Longs:
        """(N,) how many of the `marked` pools (T,) each sample is in."""
        members = self.pool_members[np.repeat(marked, self.pool_sizes)]
        return np.bincount(members, minlength=self.n_samples)

    def count_members(self, marked: Flags) -> Longs:
        """(T,) how many of the `marked` samples (N,) each pool holds."""
        return np.bincount(self.entry_pools[marked[self.pool_members]], minlength=self.n_pools)

    def outcome(self, positives: ArrayLike) -> Readings:
        """(T,) the noiseless readout: 1 for each pool that holds one of the `positives`."""
        result = np.zeros(self.n_pools, np.int8)
        for sample in as_indices(positives, self.n_samples, "positives").tolist():
            result[self.pools_of(sample)] = 1
        return result

    def first_samples(self, n_samples: int) -> "Matrix":
        """The same pools with only the first `n_samples` samples; some pools may be empty."""
        if not 1 <= n_samples <= self.n_samples:
            raise InputError(f"the matrix has room for 1 to {self.n_samples} samples", "n_samples")
        kept = self.pool_members < n_samples
        starts = row_starts(self.entry_pools[kept], self.n_pools)
        return Matrix(n_samples, starts, self.pool_members[kept])

    def without(self, samples: ArrayLike) -> "Matrix":
        """The same pools and numbering, with those samples in no pool."""
        gone = as_indices(samples, self.n_samples, "absent")
        if not gone.size:
            return self
        kept = ~np.isin(self.pool_members, gone)
        starts = row_starts(self.entry_pools[kept], self.n_pools)
        return Matrix(self.n_samples, starts, self.pool_members[kept])

    def with_pools_of(self, pools: Mapping[int, Iterable[int]]) -> "Matrix":
        """The same, but that each sample given is in exactly the pools given."""
        if not pools:
            return self
        rest = self.without(list(pools))
        added = [(pool, sample) for sample, own in pools.items() for pool in own]
        rows, columns = np.array(added, np.int32).reshape(-1, 2).T
        return Matrix.from_entries(
            self.n_samples,
            self.n_pools,
            np.concatenate((rest.entry_pools, rows)),
            np.concatenate((rest.pool_members, columns)),
        )

    def to_dense(self) -> Flags:
        """(T, N)."""
        dense = np.zeros((self.n_pools, self.n_samples), np.bool_)
        dense[self.entry_pools, self.pool_members] = True
        return dense

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Matrix)
            and self.n_samples == other.n_samples
            and np.array_equal(self.pool_start, other.pool_start)
            and np.array_equal(self.pool_members, other.pool_members)
        )

    def __hash__(self) -> int:
        return hash((self.n_samples, self.n_pools, self.n_entries))

    def __repr__(self) -> str:
        return f"Matrix({self.n_pools} pools × {self.n_samples} samples)"
