"""The two random matrices of the paper."""

import math

import numpy as np

from gt.errors import InputError
from gt.matrix import Matrix


def check_shape(n_samples: int, n_pools: int) -> None:
    for name, value in (("n_samples", n_samples), ("n_pools", n_pools)):
        if value < 1:
            raise InputError(f"{name} is {value}; it must be at least 1", name)


def usual_splits(n_pools: int, k: int) -> float:
    """T·ln 2 / k: the splits at which `k` positives light about half of the pools."""
    return n_pools * math.log(2) / max(k, 1)


def bernoulli(
    n_samples: int, n_pools: int, *, k: int, seed: int = 0, pools_per_sample: float | None = None
) -> Matrix:
    """Each sample joins each pool independently, with probability ln 2 / `k`.

    `pools_per_sample` sets the mean number of pools of a sample in place of `k`.

    >>> bernoulli(500, 40, k=3, seed=1)
    Matrix(40 pools × 500 samples)
    """
    check_shape(n_samples, n_pools)
    rng = np.random.default_rng(seed)
    chance = min(1.0, (pools_per_sample or usual_splits(n_pools, k)) / n_pools)
    sizes = rng.binomial(n_samples, chance, n_pools)
    pools = [rng.choice(n_samples, size, replace=False).astype(np.int32) for size in sizes]
    return Matrix.from_pools(n_samples, pools)


def near_constant(
    n_samples: int, n_pools: int, *, k: int, seed: int = 0, pools_per_sample: int | None = None
) -> Matrix:
    """Each sample draws T·ln 2 / `k` pools (or `pools_per_sample`), with replacement.

    >>> int(near_constant(1024, 80, k=8, seed=1).splits.max())
    7
    """
    check_shape(n_samples, n_pools)
    draws = pools_per_sample or max(1, round(usual_splits(n_pools, k)))
    pools = np.random.default_rng(seed).integers(n_pools, size=n_samples * draws, dtype=np.int32)
    samples = np.repeat(np.arange(n_samples, dtype=np.int32), draws)
    return Matrix.from_entries(n_samples, n_pools, pools, samples)
