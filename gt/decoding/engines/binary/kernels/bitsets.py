"""Bitsets, and the keeping of the best few of them."""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gt.arrays import Bits, Flags, Floats, Longs, inline_kernel, lean_kernel

ONE = np.uint64(1)
TIE = 1e-9
"""Log probabilities closer than this count as equal."""


class BestSets(NamedTuple):
    """The highest-scoring distinct sets offered so far. An empty place scores -inf."""

    sets: Bits  # (places, words)
    scores: Floats  # (places,)
    worst: Longs  # (1,) the place to overwrite next


def n_words(n_bits: int) -> int:
    return n_bits // 64 + 1


def new_best_sets(places: int, n_bits: int) -> BestSets:
    sets = np.zeros((places, n_words(n_bits)), np.uint64)
    return BestSets(sets, np.full(places, -np.inf), np.zeros(1, np.int64))


def ranked(best_sets: BestSets) -> tuple[Bits, Floats]:
    """The sets and their scores, best first."""
    scores = best_sets.scores
    order = (-scores).argsort(kind="stable")[: np.count_nonzero(scores > -np.inf)]
    return best_sets.sets[order], scores[order]


def offer_all(best_sets: BestSets, sets: Bits, scores: Floats) -> None:
    for bits, score in zip(sets, scores, strict=True):
        offer(best_sets, bits, score)


def pack(flags: Flags) -> Bits:
    padded = np.zeros(64 * n_words(len(flags)), np.bool_)
    padded[: len(flags)] = flags
    return np.packbits(padded, bitorder="little").view("<u8").astype(np.uint64)


def unpack(bits: Bits, n_bits: int) -> Flags:
    as_bytes = bits.astype("<u8").view(np.uint8)
    return np.unpackbits(as_bytes, count=n_bits, bitorder="little").astype(np.bool_)


@inline_kernel
def signed(value: Any) -> int:
    """A plain integer, from an unsigned index or a constant.

    numba would compile a kernel anew for each such type that it is called with.
    """
    return int(np.int64(value))


@inline_kernel
def bit_at(bits: Bits, index: int) -> int:
    return signed((bits[np.uint64(index) >> np.uint64(6)] >> np.uint64(index & 63)) & ONE)


@inline_kernel
def toggle(bits: Bits, index: int) -> None:
    bits[np.uint64(index) >> np.uint64(6)] ^= ONE << np.uint64(index & 63)


@inline_kernel
def lowest_bit(word: np.uint64) -> int:
    return signed(trailing_zeros(word))  # type: ignore[call-arg]


@inline_kernel
def scramble(word: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser: a hash, and on a counter a random generator."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inline_kernel
def place_of(best_sets: BestSets, bits: Bits) -> int:
    """The place that holds this set, or -1."""
    for place in range(len(best_sets.scores)):
        word = 0
        while word < len(bits) and best_sets.sets[place, word] == bits[word]:
            word += 1
        if word == len(bits) and best_sets.scores[place] > -np.inf:
            return place
    return -1


@inline_kernel
def score_to_beat(best_sets: BestSets) -> float:
    """The score that a set must beat to be kept."""
    return float(best_sets.scores[best_sets.worst[0]])


@lean_kernel
def offer(best_sets: BestSets, bits: Bits, score: float) -> None:
    if score <= score_to_beat(best_sets) + TIE or place_of(best_sets, bits) >= 0:
        return
    worst = best_sets.worst[0]
    for word in range(len(bits)):
        best_sets.sets[worst, word] = bits[word]
    best_sets.scores[worst] = score
    for place in range(len(best_sets.scores)):
        if best_sets.scores[place] < best_sets.scores[worst]:
            worst = place
    best_sets.worst[0] = worst
