"""The Markov chain's moves. Each leaves its chain's tempered posterior unchanged."""

import math
from typing import NamedTuple

import numpy as np

from gt.arrays import Bits, Bytes, Floats, Indices, Longs, Unsigned, inline_kernel, inner_kernel

from .bitsets import ONE, lowest_bit, scramble, signed, toggle
from .problem import Problem

UNSEEN = 20.0
"""A choice this far below another, in log weight, is never drawn."""


class Chain(NamedTuple):
    """One set of positives, and the weights of the temperature that it is now at."""

    value: Bytes  # (n + 1,) ending in a 0
    bits: Bits  # The same, as a bitset.
    state: Bytes  # (n + 1,) the prior's state before each step
    cover: Indices  # (m,) the positives in each pool
    size: Longs  # (1,)
    log_weight: Floats  # The prior's rows, made finite.
    gain: Floats  # (m,) the change in score when a pool comes to hold a positive
    open_gain: Floats  # (m,) `gain` where it holds none yet, otherwise 0
    size_cost: float  # The cost of each positive too many or too few.
    random: Bits  # (1,)


@inline_kernel
def uniform(random: Bits) -> float:
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    return float(np.int64(scramble(random[0]) >> np.uint64(11))) * 2.0**-53


@inline_kernel
def size_excess(problem: Problem, size: int) -> int:
    return max(problem.min_size - size, size - problem.max_size, 0)


@inline_kernel
def gain_in_size(problem: Problem, chain: Chain, change: int) -> float:
    size = int(chain.size[0])
    return chain.size_cost * (size_excess(problem, size) - size_excess(problem, size + change))


@inline_kernel
def gain_ahead(problem: Problem, chain: Chain, step: int, state: int) -> float:
    """The change in prior weight from `step` on, were it reached in `state`."""
    change, at = 0.0, np.uint64(step)
    while state != chain.state[at] and at < np.uint64(len(problem.reach)):
        base, bit = problem.lattice.row_start[at], chain.value[at]
        row = np.uint64(base + state)
        change += chain.log_weight[row, bit] - chain.log_weight[base + chain.state[at], bit]
        state, at = problem.lattice.child[row, bit], at + ONE
    return change


@inline_kernel
def gain_in_pools(problem: Problem, chain: Chain, step: int) -> float:
    total, at = 0.0, np.uint64(step)
    for entry in range(problem.step_start[at], problem.step_start[at + ONE]):
        total += chain.open_gain[problem.step_pools[entry]]
    return total


@inline_kernel
def _gain_if_added(problem: Problem, chain: Chain, step: int) -> float:
    """The change in score, size aside, if a negative step turned positive."""
    at = np.uint64(step)
    row = problem.lattice.row_start[at] + chain.state[at]
    change = (
        chain.log_weight[row, 1] - chain.log_weight[row, 0] + gain_in_pools(problem, chain, step)
    )
    return float(change) + gain_ahead(problem, chain, step + 1, problem.lattice.child[row, 1])


@inline_kernel
def gain_if_removed(problem: Problem, chain: Chain, step: int) -> float:
    """The change in score, size aside, if a positive step turned negative."""
    row = problem.lattice.row_start[step] + chain.state[step]
    change = chain.log_weight[row, 0] - chain.log_weight[row, 1]
    for entry in range(problem.step_start[step], problem.step_start[step + 1]):
        if chain.cover[problem.step_pools[entry]] == 1:
            change -= chain.gain[problem.step_pools[entry]]
    return float(change) + gain_ahead(problem, chain, step + 1, problem.lattice.child[row, 0])


@inner_kernel
def flip(problem: Problem, chain: Chain, step: int) -> None:
    chain.value[step] ^= 1
    toggle(chain.bits, step)
    change = 1 if chain.value[step] else -1
    chain.size[0] += change
    for entry in range(problem.step_start[step], problem.step_start[step + 1]):
        pool = problem.step_pools[entry]
        chain.cover[pool] += change
        chain.open_gain[pool] = 0.0 if chain.cover[pool] else chain.gain[pool]
    for at in range(step, len(problem.reach)):
        row = problem.lattice.row_start[at] + chain.state[at]
        following = problem.lattice.child[row, chain.value[at]]
        if following == chain.state[at + 1]:
            break
        chain.state[at + 1] = following


@inner_kernel
def flip_all(problem: Problem, chain: Chain, first: Bits, second: Bits) -> float:
    """Flip each step on which two sets differ; returns the change in score."""
    change = 0.0
    for index in range(len(first)):
        word = first[index] ^ second[index]
        while word:
            step = 64 * index + lowest_bit(word)
            if chain.value[step]:
                change += gain_if_removed(problem, chain, step) + gain_in_size(problem, chain, -1)
            else:
                change += _gain_if_added(problem, chain, step) + gain_in_size(problem, chain, 1)
            flip(problem, chain, step)
            word &= word - ONE
    return change


@inner_kernel
def sweep(problem: Problem, chain: Chain, steps: Unsigned, chances: Floats) -> None:
    """Redraw each of `steps` given the rest. Adds its chance to `chances`, unless that is empty."""
    growth = gain_in_size(problem, chain, 1)
    for stored in steps:
        step = signed(stored)
        was = chain.value[stored]
        if was:
            odds = -gain_if_removed(problem, chain, step) - gain_in_size(problem, chain, -1)
        else:
            odds = _gain_if_added(problem, chain, step) + growth
            if odds < -UNSEEN:
                continue
        draw = uniform(chain.random)
        # e^-5 is below 0.007, so most draws need no exponential.
        if not len(chances) and not was and odds < -5.0 and draw > 0.007:
            continue
        chance = 1 / (1 + math.exp(-odds))
        if len(chances):
            chances[stored] += chance
        if (draw < chance) != was:
            flip(problem, chain, step)
            growth = gain_in_size(problem, chain, 1)


@inline_kernel
def weigh(chain: Chain, score: float, top: float, total: float) -> tuple[bool, float, float]:
    """One option of a streamed draw by log weight: whether to hold it, the new top and total."""
    if score < top - UNSEEN:
        return False, top, total
    if score > top:
        top, total, weight = score, total * math.exp(top - score), 1.0
    else:
        weight = math.exp(score - top)
    return uniform(chain.random) * (total + weight) <= weight, top, total + weight


@inner_kernel
def swap(problem: Problem, chain: Chain, members: Unsigned) -> None:
    """Take one positive out of a pool's `members`, and redraw which of them it is."""
    chosen, seen = signed(-1), 0
    for step in members:
        if chain.value[step]:
            seen += 1
            if uniform(chain.random) * seen < 1:
                chosen = step
    if chosen < 0:
        return
    top, total = -gain_if_removed(problem, chain, chosen), 0.0
    flip(problem, chain, chosen)
    for step in members:
        if not chain.value[step]:
            take, top, total = weigh(
                chain, _gain_if_added(problem, chain, signed(step)), top, total
            )
            if take:
                chosen = step
    flip(problem, chain, chosen)
