"""Parallel tempering: a ladder of chains that forgive wrong pools more and more.

Rung 0 is the posterior itself. Rung r caps every penalty at `caps[r]`, so one ladder serves
noisy and noiseless assays alike. Neighbouring rungs trade their sets.
"""

import math
from typing import NamedTuple

import numpy as np

from gt.arrays import (
    Bits,
    Bytes,
    Flags,
    Floats,
    Indices,
    Longs,
    Unsigned,
    inline_kernel,
    lean_kernel,
)

from .bitsets import BestSets, offer, place_of
from .clusters import Scratch, replace_cluster
from .moves import Chain, flip_all, size_excess, swap, sweep, uniform
from .problem import Problem, score_of


class Schedule(NamedTuple):
    """What every ladder does in a sweep. None of it depends on a chain's state."""

    caps: Floats  # (rungs,)
    gain: Floats  # (rungs, m)
    log_weight: Floats  # (rungs or 1, rows, 2)
    everyone: Unsigned  # Every step: visited once in `period` sweeps.
    likely: Unsigned  # The steps visited in the sweeps between.
    period: int
    swap_start: Longs  # Compressed rows of the likely members of each pool read positive.
    swap_steps: Unsigned
    swaps: int  # How many swaps a sweep.
    cluster_period: int  # A cluster is replaced once in so many sweeps.
    hot_period: int  # The rungs above 0 move once in so many sweeps.


class Ladder(NamedTuple):
    """The chains of one ladder; chain `at_rung[r]` is now on rung r."""

    at_rung: Longs
    value: Bytes
    bits: Bits
    state: Bytes
    cover: Indices
    size: Longs
    open_gain: Floats  # (m,) scratch
    held: Flags  # (m,) scratch
    scratch: Scratch
    random: Bits


class Library(NamedTuple):
    """The good sets that a chain jumps between."""

    best: BestSets  # Full, and sorted.
    cumulative: Floats  # The running sum of their weights.


class SweepSums(NamedTuple):
    """Sums over the sweeps of rung 0."""

    chances: Floats  # (n,) P(positive | the rest), over each step's visits
    held: Floats  # (m,)
    counts: Floats  # By the places below.


# Sweeps; those that visited every step; those that began on a set of the library.
SWEEPS, FULL_SWEEPS, IN_LIBRARY = range(3)


@inline_kernel
def _chain(schedule: Schedule, ladder: Ladder, rung: int) -> Chain:
    index, gain = ladder.at_rung[rung], schedule.gain[rung]
    for pool in range(len(gain)):
        ladder.open_gain[pool] = 0.0 if ladder.cover[index, pool] else gain[pool]
    return Chain(
        ladder.value[index],
        ladder.bits[index],
        ladder.state[index],
        ladder.cover[index],
        ladder.size[index],
        schedule.log_weight[min(rung, len(schedule.log_weight) - 1)],
        gain,
        ladder.open_gain,
        schedule.caps[rung],
        ladder.random,
    )


@lean_kernel
def place(problem: Problem, schedule: Schedule, ladder: Ladder, rung: int, bits: Bits) -> None:
    """Put a set on a rung, whose chain must so far be empty and untouched."""
    chain = _chain(schedule, ladder, rung)
    chain.state[0] = problem.lattice.start
    for step, base in enumerate(problem.lattice.row_start):
        chain.state[step + 1] = problem.lattice.child[base + chain.state[step], 0]
    flip_all(problem, chain, chain.bits, bits)


@inline_kernel
def _preference(
    problem: Problem, schedule: Schedule, ladder: Ladder, rung: int, index: int
) -> float:
    """How much higher chain `index` scores on `rung` than on the rung above."""
    caps = schedule.caps
    total = (caps[rung + 1] - caps[rung]) * size_excess(problem, ladder.size[index, 0])
    for pool in range(len(problem.cost)):
        if (ladder.cover[index, pool] > 0) != problem.wanted[pool]:
            total += abs(schedule.gain[rung + 1, pool]) - abs(schedule.gain[rung, pool])
    if len(schedule.log_weight) > 1:
        for step, base in enumerate(problem.lattice.row_start):
            row, bit = base + ladder.state[index, step], ladder.value[index, step]
            total += schedule.log_weight[rung, row, bit] - schedule.log_weight[rung + 1, row, bit]
    return float(total)


@inline_kernel
def _trade(problem: Problem, schedule: Schedule, ladder: Ladder, parity: int) -> None:
    for rung in range(parity, len(schedule.caps) - 1, 2):
        lower, upper = ladder.at_rung[rung], ladder.at_rung[rung + 1]
        change = _preference(problem, schedule, ladder, rung, upper)
        change -= _preference(problem, schedule, ladder, rung, lower)
        if change >= 0 or uniform(ladder.random) < math.exp(change):
            ladder.at_rung[rung], ladder.at_rung[rung + 1] = upper, lower


@inline_kernel
def _draw(cumulative: Floats, random: Bits) -> int:
    target, index = uniform(random) * cumulative[-1], 0
    while index < len(cumulative) - 1 and cumulative[index] <= target:
        index += 1
    return index


@inline_kernel
def _jump(problem: Problem, chain: Chain, library: Library) -> bool:
    """Cross between known good sets, however far apart. Returns whether it ends on one.

    First the difference of two library sets is tried as a move; then, if the chain is on a
    library set, it is redrawn among them by their exact weights.
    """
    sets, cumulative = library.best.sets, library.cumulative
    if not len(cumulative):
        return False
    first = sets[_draw(cumulative, chain.random)]
    second = sets[int(uniform(chain.random) ** 2 * len(cumulative))]
    if uniform(chain.random) >= math.exp(min(flip_all(problem, chain, first, second), 0.0)):
        flip_all(problem, chain, first, second)
    if place_of(library.best, chain.bits) < 0:
        return False
    flip_all(problem, chain, chain.bits, sets[_draw(cumulative, chain.random)])
    return True


@lean_kernel
def advance(
    problem: Problem,
    schedule: Schedule,
    ladder: Ladder,
    library: Library,
    found: BestSets,
    sums: SweepSums,
    turns: tuple[int, int],
) -> int:
    """Sweep the ladder, adding to `sums` and `found`. Returns the number of steps weighed."""
    weighed, n_swap_pools = 0, len(schedule.swap_start) - 1
    for turn in range(turns[0], turns[1]):
        hot = turn % schedule.hot_period == 0
        for rung in range(len(schedule.caps) if hot else 1):
            own_turn = turn // schedule.hot_period if rung else turn
            full = own_turn % schedule.period == 0
            steps = schedule.everyone if full else schedule.likely
            chain, chances = _chain(schedule, ladder, rung), sums.chances[:0]
            for _ in range(schedule.swaps if n_swap_pools else 0):
                pool = int(uniform(chain.random) * n_swap_pools)
                first, end = schedule.swap_start[pool], schedule.swap_start[pool + 1]
                swap(problem, chain, schedule.swap_steps[first:end])
                weighed += end - first + 8
            if own_turn % schedule.cluster_period == 0:
                weighed += len(steps) // 2 + replace_cluster(problem, chain, steps, ladder.scratch)
            if rung == 0:
                in_library = _jump(problem, chain, library)
                score = score_of(problem, chain.bits, ladder.held)
                weighed += 20 + len(schedule.everyone) // 4
                if score > -np.inf:
                    offer(found, chain.bits, score)
                    chances = sums.chances
                    sums.counts[SWEEPS] += 1
                    sums.counts[FULL_SWEEPS] += full
                    sums.counts[IN_LIBRARY] += in_library
                    for pool in range(len(ladder.held)):
                        sums.held[pool] += ladder.held[pool]
            sweep(problem, chain, steps, chances)
            weighed += len(steps) + len(problem.cost) // 4 + 4
        if hot:
            _trade(problem, schedule, ladder, 0)
            _trade(problem, schedule, ladder, 1)
    return weighed
