"""Matrices that are laid out with care: `balanced` and `overlapping`."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from gt.arrays import Floats, Indices
from gt.design import packing
from gt.design.classic import check_shape
from gt.errors import InputError
from gt.matrix import Matrix
from gt.priors import Trellis

_PLACE_BUDGET = 6e8  # inner-loop steps
_POLISH_BUDGET = 5e7
_POLISH_UP_TO = 2048  # samples: polishing holds a table of all pairs
_OVERLAP_BASE = 2.0  # a pool in common about doubles the chance that one sample hides another
_REACH = 48  # places in the cohort's order over which kinship is counted


@dataclass(frozen=True)
class PlacingOrder:
    """The samples to be pooled, in the order in which they are placed, and how they are related."""

    samples: Indices
    weight: Floats
    cluster: Indices
    affinity: Floats
    """By distance in the line, within a cluster: P(j | i positive) / P(j) − 1."""
    grouped: bool = False

    @classmethod
    def plain(cls, n_samples: int) -> "PlacingOrder":
        samples = np.arange(n_samples, dtype=np.int32)
        return cls(samples, np.ones(n_samples), np.zeros(n_samples, np.int32), np.zeros(0))

    @classmethod
    def of(cls, prior: Trellis, samples: Indices, *, keep_order: bool) -> "PlacingOrder":
        """For some of a prior's samples, given in the order of its trellis."""
        if prior.kind == "independent" and not keep_order:
            samples = samples[np.argsort(-prior.marginals[samples], kind="stable")]
        risks = prior.marginals[samples]
        mean = max(float(risks.mean()), 1e-12)
        # The floor keeps samples of no risk apart too. Rounding hides noise in the last bits.
        weight = np.round(0.25 + 0.75 * risks / mean, 6)
        cluster, follows = np.zeros(len(samples), np.int32), prior.follower_share
        if prior.group_of is not None and (largest := np.bincount(prior.group_of).max()) > 1:
            affinity = np.full(min(int(largest), _REACH), min(follows / mean, 1e3))
            return cls(samples, weight, prior.group_of[samples].astype(np.int32), affinity, True)
        affinity = np.minimum(follows ** np.arange(_REACH) / mean, 1e3) if follows else np.zeros(0)
        return cls(samples, weight, cluster, affinity[affinity > 0.1])


def _penalties(splits: int) -> Floats:
    """By pools in common, from 0; rises by 1 at first, and steeply where two samples coincide."""
    steps = _OVERLAP_BASE ** np.minimum(np.arange(splits + 2), 40)
    if splits > 1:
        steps[splits - 1 :] *= 50
    return np.concatenate(([0.0], np.cumsum(steps)))


def _separate_twins(pools_of: Indices, n_pools: int, rng: np.random.Generator) -> None:
    """Trade pools at random until no two samples have the same ones, where that is possible."""
    n_samples, splits = pools_of.shape
    if math.comb(n_pools, splits) < n_samples:
        return
    codes = rng.integers(2**62, size=n_pools)
    signature = np.zeros(n_samples, np.int64)
    for column in pools_of.T:
        signature ^= codes[column]
    marks, code = signature.tolist(), codes.tolist()
    count, tries = Counter(marks), min(150_000, 500 * n_samples)
    while tries > 0 and (twins := [i for i, mark in enumerate(marks) if count[mark] > 1]):
        tries -= n_samples // 200
        twins *= 1 + 50 // len(twins)
        picks = rng.integers([n_samples, splits, splits], size=(len(twins), 3)).tolist()
        for i, (j, mine, theirs) in zip(twins, picks, strict=True):
            tries -= 1
            if count[marks[i]] == 1:
                continue
            own, other = pools_of.item(i, mine), pools_of.item(j, theirs)
            if np.count_nonzero(pools_of[j] == own) or np.count_nonzero(pools_of[i] == other):
                continue
            change = code[own] ^ code[other]
            # A trade that only moves the clash elsewhere is taken too: it gets out of dead ends.
            if count[marks[i] ^ change] and count[marks[j] ^ change]:
                continue
            pools_of[i, mine], pools_of[j, theirs] = other, own
            for sample in (i, j):
                count[marks[sample]] -= 1
                marks[sample] ^= change
                count[marks[sample]] += 1


def arrange(
    order: PlacingOrder,
    n_pools: int,
    splits: int,
    shared: int,
    max_pool_size: int | None,
    seed: int,
) -> tuple[Indices, Indices]:
    """The (pool, sample) entries of a balanced matrix, or of an overlapping one if `shared`."""
    n_samples = len(order.samples)
    entries = n_samples * splits
    if not 1 <= splits <= n_pools:
        raise InputError(
            f"pools_per_sample is {splits}; it must be from 1 to the {n_pools} pools",
            "pools_per_sample",
        )
    if not 0 <= shared < splits:
        raise InputError("shared_pools must be from 0 to pools_per_sample − 1", "shared_pools")
    if max_pool_size and entries > n_pools * max_pool_size:
        raise InputError(
            f"{n_pools} pools of at most {max_pool_size} cannot hold {n_samples} samples"
            f" {splits} times each; raise max_pool_size or n_pools, or lower pools_per_sample",
            "max_pool_size",
        )
    if shared:
        capacity = np.full(n_pools, min(max_pool_size or n_samples, n_samples), np.int32)
    else:
        capacity = (entries // n_pools + (np.arange(n_pools) < entries % n_pools)).astype(np.int32)
    rng = np.random.default_rng(seed)
    energy = packing.Energy(order.weight, order.cluster, order.affinity, _penalties(splits))
    window = int(min(2 * entries // n_pools + 8, _PLACE_BUDGET // (entries * splits)))
    scan = int(max(32, _PLACE_BUDGET // (4 * entries)))
    placing = packing.Placing(capacity, splits, shared, order.grouped, window, scan)
    pools_of = packing.place(placing, energy, rng)
    if not shared and splits > 1:
        if n_samples <= _POLISH_UP_TO and splits < 200:
            step = 3 * n_samples + entries + 2 * (entries / n_pools) ** 2 + 4 * n_pools
            steps = int(min(_POLISH_BUDGET / step, 10 * entries))
            packing.polish(pools_of, n_pools, energy, steps, rng)
        _separate_twins(pools_of, n_pools, rng)
    placed = pools_of.ravel() >= 0
    return pools_of.ravel()[placed], np.repeat(order.samples, splits)[placed]


def overlapping(
    n_samples: int,
    n_pools: int,
    *,
    pools_per_sample: int,
    shared_pools: int,
    seed: int = 0,
    max_pool_size: int | None = None,
    prior: Trellis | None = None,
) -> Matrix:
    """Neighbours keep `shared_pools` pools in common, so that a cluster lights fewer pools.

    Along a chain, each sample keeps the newest pools of the one before it. Under a `groups`
    prior, all members of a group have the same ones in common. A full pool is not kept.

    >>> matrix = overlapping(100, 24, pools_per_sample=6, shared_pools=4)
    >>> len(set(matrix.pools_of(50)) & set(matrix.pools_of(51)))
    4
    """
    check_shape(n_samples, n_pools)
    if prior is None:
        order = PlacingOrder.plain(n_samples)
    elif prior.n_samples != n_samples:
        raise InputError(f"the prior is for {prior.n_samples} samples, not {n_samples}", "prior")
    else:
        order = PlacingOrder.of(prior, prior.order, keep_order=shared_pools > 0)
    entries = arrange(order, n_pools, pools_per_sample, shared_pools, max_pool_size, seed)
    return Matrix.from_entries(n_samples, n_pools, *entries)


def balanced(
    n_samples: int,
    n_pools: int,
    *,
    pools_per_sample: int,
    seed: int = 0,
    prior: Trellis | None = None,
) -> Matrix:
    """Equal splits, pool sizes within one of each other, and little overlap between samples.

    With a `prior`, risk is spread over the pools and related samples are kept apart.

    >>> matrix = balanced(384, 48, pools_per_sample=5)
    >>> set(matrix.splits.tolist()), set(matrix.pool_sizes.tolist())
    ({5}, {40})
    """
    return overlapping(
        n_samples,
        n_pools,
        pools_per_sample=pools_per_sample,
        shared_pools=0,
        seed=seed,
        prior=prior,
    )
