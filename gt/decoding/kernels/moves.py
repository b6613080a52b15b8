"""The Markov chain's moves. Each leaves its chain's tempered posterior unchanged."""

import math
from typing import NamedTuple

import numpy as np

from gt.arrays import Bits, Bytes, Floats, Indices, Longs, Unsigned, inline_kernel, lean_kernel
from gt.decoding.kernels.bitsets import ONE, lowest_bit, scramble, toggle
from gt.decoding.kernels.model import Problem

MAX_RUN = 48
UNSEEN = 20.0
"""A choice this far below another, in log weight, is never drawn."""
HOPELESS_RUN = -8.0
"""A run is not grown further once its pools have cost this much."""


class Chain(NamedTuple):
    """One set of positives, and the weights of the temperature that it is now at."""

    value: Bytes  # (n + 1,) ending in a 0
    bits: Bits  # The same, as a bitset.
    state: Bytes  # (n + 1,) the prior's state before each step
    cover: Indices  # (m,) the positives in each pool
    size: Longs  # (1,)
    log_weight: Floats  # The prior's rows, made finite.
    gain: Floats  # (m,) the change in score when a pool comes to hold a positive
    pull: Floats  # (m,) `gain` where it holds none yet, otherwise 0
    wall: float  # The cost of each positive too many or too few.
    random: Bits  # (1,)


@inline_kernel
def uniform(random: Bits) -> float:
    random[0] += np.uint64(0x9E3779B97F4A7C15)
    return float(np.int64(scramble(random[0]) >> np.uint64(11))) * 2.0**-53


@inline_kernel
def misfit(problem: Problem, size: int) -> int:
    return max(problem.low - size, size - problem.high, 0)


@inline_kernel
def _resize(problem: Problem, chain: Chain, change: int) -> float:
    size = int(chain.size[0])
    return chain.wall * (misfit(problem, size) - misfit(problem, size + change))


@inline_kernel
def _rejoin(problem: Problem, chain: Chain, step: int, state: int) -> float:
    """The change in prior weight from `step` on, were it reached in `state`."""
    change, at = 0.0, np.uint64(step)
    while state != chain.state[at] and at < np.uint64(len(problem.joined)):
        base, bit = problem.lattice.row_start[at], chain.value[at]
        row = np.uint64(base + state)
        change += chain.log_weight[row, bit] - chain.log_weight[base + chain.state[at], bit]
        state, at = problem.lattice.child[row, bit], at + ONE
    return change


@inline_kernel
def _pull(problem: Problem, chain: Chain, step: int) -> float:
    total, at = 0.0, np.uint64(step)
    for entry in range(problem.step_start[at], problem.step_start[at + ONE]):
        total += chain.pull[problem.step_pools[entry]]
    return total


@inline_kernel
def _rise(problem: Problem, chain: Chain, step: int) -> float:
    """The change in score, size aside, if a negative step turned positive."""
    at = np.uint64(step)
    row = problem.lattice.row_start[at] + chain.state[at]
    change = chain.log_weight[row, 1] - chain.log_weight[row, 0] + _pull(problem, chain, step)
    return float(change) + _rejoin(problem, chain, step + 1, problem.lattice.child[row, 1])


@inline_kernel
def _fall(problem: Problem, chain: Chain, step: int) -> float:
    """The change in score, size aside, if a positive step turned negative."""
    row = problem.lattice.row_start[step] + chain.state[step]
    change = chain.log_weight[row, 0] - chain.log_weight[row, 1]
    for entry in range(problem.step_start[step], problem.step_start[step + 1]):
        if chain.cover[problem.step_pools[entry]] == 1:
            change -= chain.gain[problem.step_pools[entry]]
    return float(change) + _rejoin(problem, chain, step + 1, problem.lattice.child[row, 0])


@lean_kernel
def flip(problem: Problem, chain: Chain, step: int) -> None:
    chain.value[step] ^= 1
    toggle(chain.bits, step)
    change = 1 if chain.value[step] else -1
    chain.size[0] += change
    for entry in range(problem.step_start[step], problem.step_start[step + 1]):
        pool = problem.step_pools[entry]
        chain.cover[pool] += change
        chain.pull[pool] = 0.0 if chain.cover[pool] else chain.gain[pool]
    for at in range(step, len(problem.joined)):
        row = problem.lattice.row_start[at] + chain.state[at]
        following = problem.lattice.child[row, chain.value[at]]
        if following == chain.state[at + 1]:
            break
        chain.state[at + 1] = following


@lean_kernel
def flip_all(problem: Problem, chain: Chain, first: Bits, second: Bits) -> float:
    """Flip each step on which two sets differ; returns the change in score."""
    change = 0.0
    for index in range(len(first)):
        word = first[index] ^ second[index]
        while word:
            step = 64 * index + lowest_bit(word)
            if chain.value[step]:
                change += _fall(problem, chain, step) + _resize(problem, chain, -1)
            else:
                change += _rise(problem, chain, step) + _resize(problem, chain, 1)
            flip(problem, chain, step)
            word &= word - ONE
    return change


@lean_kernel
def sweep(problem: Problem, chain: Chain, steps: Unsigned, chances: Floats) -> None:
    """Redraw each of `steps` given the rest. Adds its chance to `chances`, unless that is empty."""
    growth = _resize(problem, chain, 1)
    for step in steps:
        was = chain.value[step]
        if was:
            odds = -_fall(problem, chain, step) - _resize(problem, chain, -1)
        else:
            odds = _rise(problem, chain, step) + growth
            if odds < -UNSEEN:
                continue
        draw = uniform(chain.random)
        # e^-5 is below 0.007, so most draws need no exponential.
        if not len(chances) and not was and odds < -5.0 and draw > 0.007:
            continue
        chance = 1 / (1 + math.exp(-odds))
        if len(chances):
            chances[step] += chance
        if (draw < chance) != was:
            flip(problem, chain, step)
            growth = _resize(problem, chain, 1)


@inline_kernel
def _weigh(chain: Chain, score: float, top: float, total: float) -> tuple[bool, float, float]:
    """One option of a streamed draw by log weight: whether to hold it, the new top and total."""
    if score < top - UNSEEN:
        return False, top, total
    if score > top:
        top, total, weight = score, total * math.exp(top - score), 1.0
    else:
        weight = math.exp(score - top)
    return uniform(chain.random) * (total + weight) <= weight, top, total + weight


@lean_kernel
def swap(problem: Problem, chain: Chain, members: Unsigned) -> None:
    """Take one positive out of a pool's `members`, and redraw which of them it is."""
    chosen, seen = -1, 0
    for step in members:
        if chain.value[step]:
            seen += 1
            if uniform(chain.random) * seen < 1:
                chosen = step
    if chosen < 0:
        return
    top, total = -_fall(problem, chain, chosen), 0.0
    flip(problem, chain, chosen)
    for step in members:
        if not chain.value[step]:
            take, top, total = _weigh(chain, _rise(problem, chain, step), top, total)
            if take:
                chosen = step
    flip(problem, chain, chosen)


@inline_kernel
def _runs_on(problem: Problem, step: int) -> bool:
    return step < len(problem.joined) and bool(problem.joined[step])


@inline_kernel
def _pick_run(problem: Problem, chain: Chain) -> tuple[int, int, int]:
    """One of the chain's runs, or none, all alike: its first step, its end, and the runs left."""
    first, n_runs = 0, 0
    picked = False
    for index, word in enumerate(chain.bits):
        while word:
            step = 64 * index + lowest_bit(word)
            word &= word - ONE
            if not (problem.joined[step] and chain.value[step - 1]):
                n_runs += 1
                if uniform(chain.random) * (n_runs + 1) < 1:
                    first, picked = step, True
    end = first + int(picked)
    while picked and _runs_on(problem, end) and chain.value[end]:
        end += 1
    return first, end, n_runs - int(picked)


@inline_kernel
def _set_pull(problem: Problem, chain: Chain, step: int, spent: bool) -> None:
    for entry in range(problem.step_start[step], problem.step_start[step + 1]):
        pool = problem.step_pools[entry]
        chain.pull[pool] = 0.0 if spent or chain.cover[pool] else chain.gain[pool]


@lean_kernel
def replace_run(problem: Problem, chain: Chain, starts: Unsigned) -> int:
    """Take out one run of positives, or none, and draw any run, or none, in its place.

    This shifts, resizes, moves, makes and removes whole clusters. New runs begin at one of
    `starts`. Returns how many runs were weighed.
    """
    old_first, old_end, n_runs = _pick_run(problem, chain)
    if old_end - old_first > MAX_RUN:
        return 0
    # An option also weighs the chance that `_pick_run` would take it out again.
    repick = math.log((n_runs + 1) / (n_runs + 2))
    old_score = repick if old_end > old_first else 0.0
    for step in range(old_first, old_end):
        old_score -= _fall(problem, chain, step) + _resize(problem, chain, -1)
        flip(problem, chain, step)
    _, top, total = _weigh(chain, 0.0, old_score, 0.0)
    new_first, new_end, reversible, weighed = 0, 0, old_end == old_first, 0
    longest = min(MAX_RUN, max(problem.high - chain.size[0], 0) + 2)
    for start in starts:
        first = np.int64(start)
        if chain.value[first] or (problem.joined[first] and chain.value[first - 1]):
            continue
        step, state, prior, pools = first, np.int64(chain.state[first]), repick, 0.0
        while not (_runs_on(problem, step + 1) and chain.value[step + 1]):
            base = problem.lattice.row_start[step]
            prior += chain.log_weight[base + state, 1]
            prior -= chain.log_weight[base + chain.state[step], 0]
            state = np.int64(problem.lattice.child[base + state, 1])
            pools += _pull(problem, chain, step)
            score = prior + pools + _rejoin(problem, chain, step + 1, state)
            score += _resize(problem, chain, step + 1 - first)
            take, top, total = _weigh(chain, score, top, total)
            if take:
                new_first, new_end = first, step + 1
            reversible |= first == old_first and step + 1 == old_end
            weighed += 1
            if not _runs_on(problem, step + 1) or step + 1 - first == longest:
                break
            if pools < HOPELESS_RUN:
                break
            _set_pull(problem, chain, step, True)
            step += 1
        for spent in range(first, step):
            _set_pull(problem, chain, spent, False)
    if not reversible:
        new_first, new_end = old_first, old_end
    for step in range(new_first, new_end):
        flip(problem, chain, step)
    return weighed
