"""Pools that clear as many doubtful samples as they can, over draws from the posterior.

A sample is cleared in a draw if one of its pools holds no positive there. A pool is worth the
samples that it alone clears, summed over the draws, less its price. Sets of draws are bitsets.
"""

import math
from typing import NamedTuple

import numpy as np

from gt.arrays import Bits, Flags, Floats, Indices, inline_kernel, inner_kernel, kernel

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


class Hand(NamedTuple):
    """The one pool that is being changed."""

    members: Indices  # (samples + 1,) with their number last
    clean: Bits  # (words,) where none of them is positive
    once: Bits  # (words,) where exactly one is
    wanted: Bits  # (digits, words) how many of them are waiting, in binary
    scratch: Bits  # (words,)


@inline_kernel
def _common(one: Bits, other: Bits) -> int:
    """The bits that are set in both. The compiler makes one instruction of each word's count."""
    total, pairs = np.uint64(0), np.uint64(0x3333333333333333)
    for at in range(len(one)):
        word = one[at] & other[at]
        word -= word >> _ONE & np.uint64(0x5555555555555555)
        word = (word & pairs) + (word >> np.uint64(2) & pairs)
        word = word + (word >> np.uint64(4)) & np.uint64(0x0F0F0F0F0F0F0F0F)
        total += word * np.uint64(0x0101010101010101) >> np.uint64(56)
    return int(np.int64(total))


@inner_kernel
def _share(task: Task, cover: Cover, hand: Hand, sample: int, member: bool) -> float:
    """What the pool is worth with this sample, less what it is worth without."""
    positive, others = task.positive[sample], hand.once if member else hand.clean
    for word in range(len(positive)):
        hand.scratch[word] = positive[word] & others[word]
    spoiled, digit = 0, 0
    while hand.members[-1] >> digit:
        spoiled += _common(hand.scratch, hand.wanted[digit]) << digit
        digit += 1
    return _common(cover.waiting[sample], hand.clean) - spoiled - task.transfer_price


@inline_kernel
def _spoil(hand: Hand, positive: Bits) -> None:
    for word in range(len(positive)):
        hand.once[word] = hand.once[word] & ~positive[word] | hand.clean[word] & positive[word]
        hand.clean[word] &= ~positive[word]


@inner_kernel
def _toggle(task: Task, cover: Cover, hand: Hand, pool: int, sample: int) -> None:
    """Add a sample to the pool in hand, or take it out."""
    leaving, size, carry = cover.holds[pool, sample], hand.members[-1], hand.scratch
    cover.holds[pool, sample] = not leaving
    cover.splits[sample] += 1 - 2 * leaving
    hand.members[-1] += 1 - 2 * leaving
    for word in range(len(carry)):
        carry[word] = cover.waiting[sample, word]
    borrow = ~np.uint64(0) if leaving else np.uint64(0)
    for digit in hand.wanted:
        for word in range(len(carry)):
            before = digit[word]
            digit[word] ^= carry[word]
            carry[word] &= before ^ borrow
    if not leaving:
        hand.members[size] = sample
        _spoil(hand, task.positive[sample])
        return
    hand.clean[:], hand.once[:] = ~np.uint64(0), 0
    for at in range(size - 1):
        if hand.members[at] == sample:
            hand.members[at] = hand.members[size - 1]
        _spoil(hand, task.positive[hand.members[at]])


@inner_kernel
def _lift(task: Task, cover: Cover, hand: Hand, pool: int) -> None:
    """Take a pool in hand, as if it were not yet tested."""
    cover.negative[pool], hand.wanted[:], hand.members[-1] = 0, 0, 0
    hand.clean[:], hand.once[:] = ~np.uint64(0), 0
    for sample in range(len(cover.splits)):
        if cover.holds[pool, sample]:
            cover.holds[pool, sample] = False
            cover.splits[sample] -= 1
            waiting, other, found = cover.waiting[sample], 0, 0
            for word in range(len(waiting)):
                waiting[word] = ~task.positive[sample, word]
            while found < cover.splits[sample]:
                if cover.holds[other, sample]:
                    found += 1
                    for word in range(len(waiting)):
                        waiting[word] &= ~cover.negative[other, word]
                other += 1
            _toggle(task, cover, hand, pool, sample)


@inner_kernel
def _lay(task: Task, cover: Cover, hand: Hand, pool: int) -> bool:
    """Put the pool back if it is worth its price, and otherwise empty it."""
    members, worth = hand.members[: hand.members[-1]], -task.pool_price
    for sample in members:
        worth += _common(cover.waiting[sample], hand.clean) - task.transfer_price
    for sample in members:
        if worth > 0:
            for word in range(len(hand.clean)):
                cover.negative[pool, word] = hand.clean[word]
                cover.waiting[sample, word] &= ~hand.clean[word]
        else:
            cover.holds[pool, sample] = False
            cover.splits[sample] -= 1
    return worth > 0


@inline_kernel
def _has_room(task: Task, cover: Cover, hand: Hand, sample: int) -> bool:
    return bool(hand.members[-1] < task.max_size and cover.splits[sample] < task.max_splits)


@inner_kernel
def _fill(task: Task, cover: Cover, hand: Hand, pool: int) -> None:
    """Add the best newcomer for as long as one adds to the pool's worth."""
    while True:
        best, most = -1, 0.0
        for sample in range(len(cover.splits)):
            if not cover.holds[pool, sample] and _has_room(task, cover, hand, sample):
                share = _share(task, cover, hand, sample, False)
                if share > most:
                    best, most = sample, share
        if best < 0:
            return
        _toggle(task, cover, hand, pool, best)


@kernel
def choose_pools(task: Task, first: Indices, heats: Floats, rng: np.random.Generator) -> Flags:
    """(places, samples). From each sample's `first` pool, or -1, pools are added greedily.

    Each sweep then anneals one pool at a time, at the next of the `heats`.
    """
    n_samples, n_words = task.positive.shape
    cover = Cover(
        np.zeros((n_samples, n_samples), np.bool_),
        np.zeros((n_samples, n_words), np.uint64),
        np.zeros(n_samples, np.int32),
        ~task.positive,
    )
    words = np.zeros((4 + int(math.log2(task.max_size)), n_words), np.uint64)
    hand = Hand(np.zeros(n_samples + 1, np.int32), words[0], words[1], words[3:], words[2])
    used = np.zeros(n_samples, np.bool_)
    for sample, pool in enumerate(first):
        if pool >= 0:
            cover.holds[pool, sample], cover.splits[sample], used[pool] = True, 1, True
    for pool in range(n_samples):
        if used[pool]:
            _lift(task, cover, hand, pool)
            used[pool] = _lay(task, cover, hand, pool)
    for sweep, heat in enumerate(heats):
        growing = sweep % 4 == 0
        for pool in range(n_samples):
            if not (used[pool] or growing):
                continue
            _lift(task, cover, hand, pool)
            if not used[pool]:
                _fill(task, cover, hand, pool)
                growing = used[pool] = _lay(task, cover, hand, pool)
                continue
            start = int(rng.random() * n_samples)
            for turn in range(n_samples):
                sample = (start + turn) % n_samples
                member = cover.holds[pool, sample]
                if member or _has_room(task, cover, hand, sample):
                    gain = _share(task, cover, hand, sample, member) * (1 - 2 * member)
                    if gain > 0 or (gain > -8 * heat and rng.random() < math.exp(gain / heat)):
                        _toggle(task, cover, hand, pool, sample)
            _fill(task, cover, hand, pool)
            used[pool] = _lay(task, cover, hand, pool)
    return cover.holds
