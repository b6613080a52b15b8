"""Algorithm 1's last steps: test the listed trajectories, and score their subsets.

Every pool of the problem is taken to need a positive member.
"""

import math

import numpy as np

from gt.arrays import Bits, Floats, Longs, inline_kernel, kernel

from .bitsets import ONE, BestSets, lowest_bit, offer, scramble, toggle
from .problem import Problem, path_weight


@inline_kernel
def _cover(problem: Problem, cover: Longs, step: int, change: int) -> int:
    """Add a member (+1) or remove one (-1); returns the change in the unexplained pools."""
    unexplained = 0
    for entry in range(problem.step_start[step], problem.step_start[step + 1]):
        pool = problem.step_pools[entry]
        unexplained -= int(cover[pool] == 0)
        cover[pool] += change
        unexplained += int(cover[pool] == 0)
    return unexplained


@inline_kernel
def _load(problem: Problem, bits: Bits, cover: Longs, members: Longs) -> tuple[int, int]:
    """Fill `cover` and `members` from a set; returns its size and its unexplained pools."""
    for pool in range(len(cover)):
        cover[pool] = 0
    size, unexplained = 0, len(cover)
    for index, word in enumerate(bits):
        while word:
            members[size] = 64 * index + lowest_bit(word)
            unexplained += _cover(problem, cover, members[size], 1)
            size += 1
            word &= word - ONE
    return size, unexplained


@kernel
def measure(problem: Problem, sets: Bits) -> tuple[Longs, Longs]:
    """The size of each set, and how many pools it leaves unexplained."""
    sizes, unexplained = np.empty(len(sets), np.int64), np.empty(len(sets), np.int64)
    cover, members = np.empty(len(problem.cost), np.int64), np.empty(len(problem.reach), np.int64)
    for index in range(len(sets)):
        sizes[index], unexplained[index] = _load(problem, sets[index], cover, members)
    return sizes, unexplained


@inline_kernel
def _is_new(seen: Bits, bits: Bits) -> bool:
    """Record a set's 64-bit hash in an open-addressed table that is never full."""
    key = ONE
    for word in bits:
        key = scramble(key + word) | ONE
    place = np.int64(key >> ONE) % len(seen)
    while seen[place] and seen[place] != key:
        place = (place + 1) % len(seen)
    new = seen[place] == 0
    seen[place] = key
    return bool(new)


@kernel
def score_subsets(
    problem: Problem, trajectories: Bits, best_sets: BestSets, max_visits: int
) -> tuple[float, Floats, int, bool]:
    """Score, once each, the subsets of allowed size that explain every pool.

    The `trajectories` each explain every pool. Members are dropped depth first, and a branch
    ends as soon as a pool is unexplained. Returns the log of the total weight, each step's share
    of it, the number scored, and whether all were reached within `max_visits`.
    """
    n_steps = len(problem.reach)
    cover, members = np.empty(len(problem.cost), np.int64), np.empty(n_steps, np.int64)
    dropped, seen = np.empty(n_steps + 1, np.int64), np.zeros(2 * max_visits + 1, np.uint64)
    shares, total, scale = np.zeros(n_steps), 0.0, -np.inf
    scored, visits = 0, 0
    for trajectory in trajectories:
        bits = trajectory.copy()
        size, _ = _load(problem, bits, cover, members)
        depth, following, fresh = 0, 0, True
        while visits < max_visits:
            visits += fresh
            if (
                fresh
                and problem.min_size <= size - depth <= problem.max_size
                and _is_new(seen, bits)
            ):
                scored += 1
                score = path_weight(problem.lattice, bits)
                offer(best_sets, bits, score)
                if score > scale:
                    total *= math.exp(scale - score)
                    shares *= math.exp(scale - score)
                    scale = score
                weight = math.exp(score - scale) if score > -np.inf else 0.0
                total += weight
                for index in range(size):
                    shares[members[index]] += weight
                for index in range(depth):
                    shares[members[dropped[index]]] -= weight
            fresh = False
            # The members before `following` are settled, and must not already be too many.
            if (
                following < size
                and size - depth > problem.min_size
                and following - depth <= problem.max_size
            ):
                if _cover(problem, cover, members[following], -1):
                    _cover(problem, cover, members[following], 1)
                else:
                    toggle(bits, members[following])
                    dropped[depth], depth, fresh = following, depth + 1, True
                following += 1
            elif depth:
                depth -= 1
                following = dropped[depth] + 1
                _cover(problem, cover, members[dropped[depth]], 1)
                toggle(bits, members[dropped[depth]])
            else:
                break
    if total > 0:
        shares /= total
    return scale + np.log(total), shares, scored, visits < max_visits
