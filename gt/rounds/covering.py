"""Pools that clear as many doubtful samples as they can, over draws from the posterior.

A sample is cleared in a draw if one of its pools holds no positive there. A pool is worth the
samples that it alone clears, summed over the draws, less its price. Sets of draws are bitsets.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gt.arrays import Bits, Flags, Indices, inline_kernel, inner_kernel, kernel

_ONE = np.uint64(1)


class Task(NamedTuple):
    positive: Bits  # (samples, words)
    pool_price: float  # in samples cleared × draws
    transfer_price: float
    max_size: int
    max_splits: int


class Cover(NamedTuple):
    holds: Flags  # (places for pools, samples)
    negative: Bits  # (places, words); empty for a place without a pool
    splits: Indices  # (samples,)
    waiting: Bits  # (samples, words): negative, and cleared by no pool
    wanted: Indices  # (draws,) members of the pool in hand that are waiting
    clean: Bits  # (words,) where that pool is negative


@inline_kernel
def _count(word: np.uint64) -> int:
    """The set bits. The compiler makes one instruction of this."""
    word = word - (word >> _ONE & np.uint64(0x5555555555555555))
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + (word >> np.uint64(2) & pairs)
    word = word + (word >> np.uint64(4)) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64(word * np.uint64(0x0101010101010101) >> np.uint64(56))  # type: ignore[return-value]


@inline_kernel
def _common(one: Bits, other: Bits) -> int:
    total = 0
    for word in range(len(one)):
        total += _count(one[word] & other[word])
    return total


@inline_kernel
def _spoiled(positive: Bits, cover: Cover) -> int:
    """What the pool in hand clears in the draws where a newcomer is positive."""
    total = 0
    for word in range(len(positive)):
        bits = positive[word] & cover.clean[word]
        while bits:
            total += cover.wanted[64 * word + np.int64(trailing_zeros(bits))]  # type: ignore[call-arg]
            bits &= bits - _ONE
    return total


@inner_kernel
def _toggle(task: Task, cover: Cover, pool: int, sample: int) -> None:
    """Add a sample to the pool in hand, or take it out."""
    sign = -1 if cover.holds[pool, sample] else 1
    cover.holds[pool, sample] = sign > 0
    cover.splits[sample] += sign
    for word in range(len(cover.clean)):
        bits = cover.waiting[sample, word]
        for bit in range(64):
            cover.wanted[64 * word + bit] += sign * np.int32(bits >> np.uint64(bit) & _ONE)
        cover.clean[word] &= ~task.positive[sample, word]
    if sign < 0:
        cover.clean[:] = ~np.uint64(0)
        for member in range(len(cover.splits)):
            if cover.holds[pool, member]:
                for word in range(len(cover.clean)):
                    cover.clean[word] &= ~task.positive[member, word]


@inner_kernel
def _worth(task: Task, cover: Cover, pool: int) -> float:
    worth = -task.pool_price
    for sample in range(len(cover.splits)):
        if cover.holds[pool, sample]:
            worth += _common(cover.waiting[sample], cover.clean) - task.transfer_price
    return worth


@inner_kernel
def _lift(task: Task, cover: Cover, pool: int, members: Indices) -> int:
    """Take a pool in hand, as if it were not yet tested. Lists its members, and counts them."""
    cover.negative[pool] = 0
    cover.wanted[:] = 0
    cover.clean[:] = ~np.uint64(0)
    size = 0
    for sample in range(len(cover.splits)):
        if cover.holds[pool, sample]:
            members[size], size = sample, size + 1
            cover.holds[pool, sample] = False
            cover.splits[sample] -= 1
            waiting = cover.waiting[sample]
            for word in range(len(waiting)):
                waiting[word] = ~task.positive[sample, word]
            for other in range(len(cover.holds)):
                if cover.holds[other, sample]:
                    for word in range(len(waiting)):
                        waiting[word] &= ~cover.negative[other, word]
    for at in range(size):
        _toggle(task, cover, pool, int(members[at]))
    return size


@inner_kernel
def _lay(cover: Cover, pool: int) -> None:
    for sample in range(len(cover.splits)):
        if cover.holds[pool, sample]:
            for word in range(len(cover.clean)):
                cover.negative[pool, word] = cover.clean[word]
                cover.waiting[sample, word] &= ~cover.clean[word]


@inner_kernel
def _fill(task: Task, cover: Cover, pool: int, size: int) -> None:
    """Add the best newcomer for as long as one adds to the pool's worth."""
    for _ in range(size, task.max_size):
        best, most = -1, task.transfer_price
        for sample in range(len(cover.splits)):
            if not cover.holds[pool, sample] and cover.splits[sample] < task.max_splits:
                gain = _common(cover.waiting[sample], cover.clean)
                if gain > most:
                    gain -= _spoiled(task.positive[sample], cover)
                    if gain > most:
                        best, most = sample, gain
        if best < 0:
            return
        _toggle(task, cover, pool, best)


@inner_kernel
def _empty(task: Task, cover: Cover, pool: int) -> None:
    for sample in range(len(cover.splits)):
        if cover.holds[pool, sample]:
            _toggle(task, cover, pool, sample)


@kernel
def choose_pools(task: Task, sweeps: int, rng: np.random.Generator) -> Flags:
    """(places, samples). Pools are added greedily, and then each in turn is partly made anew."""
    n_samples, n_words = task.positive.shape
    cover = Cover(
        np.zeros((n_samples, n_samples), np.bool_),
        np.zeros((n_samples, n_words), np.uint64),
        np.zeros(n_samples, np.int32),
        ~task.positive,
        np.zeros(64 * n_words, np.int32),
        np.zeros(n_words, np.uint64),
    )
    members = np.zeros(n_samples, np.int32)
    for _ in range(sweeps):
        growing = True
        for pool in range(n_samples):
            if not growing and not cover.negative[pool].any():
                continue
            size = _lift(task, cover, pool, members)
            before, kept = _worth(task, cover, pool), size
            for _ in range(min(size, 3)):
                leaving = int(members[int(rng.random() * size)])
                if cover.holds[pool, leaving]:
                    _toggle(task, cover, pool, leaving)
                    kept -= 1
            _fill(task, cover, pool, kept)
            after = _worth(task, cover, pool)
            if after < before or after <= 0:
                _empty(task, cover, pool)
                for at in range(size * (before > 0)):
                    _toggle(task, cover, pool, int(members[at]))
                growing = growing and size > 0
            _lay(cover, pool)
    return cover.holds
