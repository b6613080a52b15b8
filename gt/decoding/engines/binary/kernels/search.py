"""Branch and bound for the highest-scoring sets.

A node's bound replaces "this pool needs a positive" by a price that each positive member
collects and the set pays once. What is left is one Viterbi pass, and subgradient steps on the
prices tighten it. Pools read negative are left out of the bound until a member is fixed, but
rule out any sample that cannot afford its own.
"""

from typing import NamedTuple

import numpy as np

from gt.arrays import Bits, Floats, Longs, inline_kernel, inner_kernel, lean_kernel

from .bitsets import TIE, BestSets, n_words, offer, score_to_beat, signed, toggle
from .problem import Problem
from .tree import (
    N_FREE,
    NODES,
    ONES,
    START,
    TRAIL,
    WIDTH,
    WORK,
    Tree,
    backtrack,
    branch,
    fix,
    fold,
    is_open,
    may_end,
    set_rewards,
)

ROOT_ROUNDS = 30
NODE_ROUNDS = 6
MOMENTUM = 0.5
MAX_AIM = 6.0
"""How far below the best bound so far a subgradient step aims, at the most."""


class Search(NamedTuple):
    best_sets: BestSets
    slack: float  # Sets that score more than this below the best are not wanted.
    aspiration: float  # Nodes whose bound is no higher than this are not searched.
    best: Floats  # (2,) the best score so far, and the root's bound
    bits: Bits  # The set that attains the latest bound ...
    hits: Longs  # (m,) ... and how many of its free members each pool holds.
    direction: Floats  # (m,)
    best_price: Floats  # (m,)


def new_search(problem: Problem, best_sets: BestSets, slack: float, aspiration: float) -> Search:
    n_pools = len(problem.cost)
    bits = np.zeros(n_words(len(problem.reach)), np.uint64)
    best = np.array([best_sets.scores.max(), np.inf])
    hits = np.zeros(n_pools, np.int64)
    return Search(
        best_sets, slack, aspiration, best, bits, hits, np.zeros(n_pools), np.zeros(n_pools)
    )


@inline_kernel
def _wanted_above(search: Search) -> float:
    """The score that a set must beat to be of interest."""
    return max(score_to_beat(search.best_sets), float(search.best[0]) - search.slack) + TIE


@inline_kernel
def _cutoff(search: Search) -> float:
    return max(_wanted_above(search), search.aspiration)


@inner_kernel
def _bound(problem: Problem, tree: Tree) -> float:
    """The best priced score of the free steps, leaving the backward pass in `ahead`."""
    paid = set_rewards(problem, tree)
    n_free, width, ahead = tree.counters[N_FREE], tree.counters[WIDTH], tree.ahead
    shift = np.uint64(tree.counting)
    for state in range(problem.n_states):
        for count in range(width + tree.counting):
            ahead[n_free, state, count] = 0.0 if may_end(problem, tree, count) else -np.inf
    for index in range(n_free - 1, -1, -1):
        for state in range(problem.n_states):
            zero, one = tree.weight[index, state, 0], tree.weight[index, state, 1]
            one += tree.reward[index]
            after_zero = ahead[index + 1, tree.child[index, state, 0]]
            after_one = ahead[index + 1, tree.child[index, state, 1]]
            here = ahead[index, state]
            for count in range(np.uint64(width)):
                by_zero, by_one = zero + after_zero[count], one + after_one[count + shift]
                here[count] = by_one if by_one > by_zero else by_zero
            if shift:
                here[width] = -np.inf
    tree.counters[WORK] += n_free * problem.n_states * (4 + width)
    return float(ahead[0, tree.counters[START], 0]) - paid


@inner_kernel
def _trace(problem: Problem, tree: Tree, search: Search, settled: float) -> None:
    """Follow the path that attains the bound, count its `hits`, and offer its set."""
    for pool in range(len(search.hits)):
        search.hits[pool] = 0
    for word in range(len(search.bits)):
        search.bits[word] = 0
    state, count, size, score = tree.counters[START], 0, tree.counters[ONES], settled
    for index in range(tree.counters[N_FREE]):
        by_zero = tree.weight[index, state, 0]
        by_zero += tree.ahead[index + 1, tree.child[index, state, 0], count]
        bit = int(by_zero < tree.ahead[index, state, count])
        score += tree.weight[index, state, bit]
        state = tree.child[index, state, bit]
        if bit:
            count, size, step = count + tree.counting, size + 1, tree.steps[index]
            toggle(search.bits, step)
            for entry in range(problem.step_start[step], problem.step_start[step + 1]):
                search.hits[problem.step_pools[entry]] += 1
    for pool in range(len(search.hits)):
        undecided = tree.ones_in[pool] == 0 and tree.free_in[pool] > 0
        if undecided and (search.hits[pool] > 0) != problem.wanted[pool]:
            score -= problem.cost[pool]
    tree.counters[WORK] += 4 * (tree.counters[N_FREE] + len(search.hits))
    if problem.min_size <= size <= problem.max_size and score > _wanted_above(search):
        for step in tree.trail[: tree.counters[TRAIL]]:
            if tree.value[step]:
                toggle(search.bits, step)
        offer(search.best_sets, search.bits, score)
        search.best[0] = max(search.best[0], score)
        tree.counters[WORK] += tree.counters[TRAIL] + 2 * len(search.best_sets.scores)


@inline_kernel
def _reprice(problem: Problem, tree: Tree, search: Search, drop: float, momentum: float) -> bool:
    """Step the prices so as to lower the bound by about `drop`. False if they are optimal."""
    length, optimal = 0.0, True
    for pool in range(len(tree.price)):
        slope = 1.0 - search.hits[pool]
        room = tree.price[pool] if slope < 0 else problem.cost[pool] - tree.price[pool]
        if room <= 0 or not is_open(problem, tree, pool):
            slope = 0.0
        optimal &= slope == 0
        search.direction[pool] = slope + momentum * search.direction[pool]
        length += search.direction[pool] ** 2
    if optimal or length < 1e-9:
        return False
    for pool in range(len(tree.price)):
        moved = tree.price[pool] + drop / length * search.direction[pool]
        tree.price[pool] = min(max(moved, 0.0), problem.cost[pool])
    tree.counters[WORK] += 8 * len(tree.price)
    return True


@inner_kernel
def _tighten(problem: Problem, tree: Tree, search: Search, settled: float) -> float:
    """The node's bound at the best prices found, whose backward pass is left in `ahead`."""
    rounds = ROOT_ROUNDS if tree.counters[NODES] == 1 else NODE_ROUNDS
    least, bound, stride, stalled = np.inf, np.inf, 1.0, 0
    for turn in range(rounds):
        bound = settled + _bound(problem, tree)
        if bound <= _cutoff(search):
            return bound
        _trace(problem, tree, search, settled)
        stalled += 1
        if bound < least:
            least, stalled = bound, 0
            for pool in range(len(tree.price)):
                search.best_price[pool] = tree.price[pool]
        elif stalled == 3:
            stride, stalled = stride / 2, 0
        aim = max(_cutoff(search) - 1.0, least - MAX_AIM)
        if turn == rounds - 1 or not _reprice(
            problem, tree, search, stride * (bound - aim), MOMENTUM if turn else 0.0
        ):
            break
    if bound > least:
        for pool in range(len(tree.price)):
            tree.price[pool] = search.best_price[pool]
        _bound(problem, tree)
    return least


@inner_kernel
def _fix_by_bound(problem: Problem, tree: Tree, bound: float, cutoff: float) -> int:
    """Fix each free step for which only one value can beat the cutoff, and set its `merit`.

    Returns how many were fixed, or -1 if some step has no such value.
    """
    width, shift, behind = tree.counters[WIDTH], np.uint64(tree.counting), tree.behind
    n_free, n_fixed = tree.counters[N_FREE], 0
    tree.counters[WORK] += n_free * problem.n_states * (12 + 3 * width)
    for state in range(problem.n_states):
        for count in range(width):
            behind[0, state, count] = -np.inf
    behind[0, tree.counters[START], 0] = bound - tree.ahead[0, tree.counters[START], 0]
    for index in range(n_free):
        here, following = behind[index & 1], behind[1 - (index & 1)]
        for state in range(problem.n_states):
            for count in range(width + tree.counting):
                following[state, count] = -np.inf
        if_zero, if_one = -np.inf, -np.inf
        for state in range(problem.n_states):
            zero, one = tree.weight[index, state, 0], tree.weight[index, state, 1]
            one += tree.reward[index]
            to_zero, to_one = tree.child[index, state, 0], tree.child[index, state, 1]
            for count in range(np.uint64(width)):
                by_zero, by_one = here[state, count] + zero, here[state, count] + one
                following[to_zero, count] = max(following[to_zero, count], by_zero)
                following[to_one, count + shift] = max(following[to_one, count + shift], by_one)
                if_zero = max(if_zero, by_zero + tree.ahead[index + 1, to_zero, count])
                if_one = max(if_one, by_one + tree.ahead[index + 1, to_one, count + shift])
        step = signed(tree.steps[index])
        for entry in range(problem.step_start[step], problem.step_start[step + 1]):
            pool = problem.step_pools[entry]
            if not problem.wanted[pool] and tree.ones_in[pool] == 0:
                if_one -= problem.cost[pool]
        if max(if_zero, if_one) <= cutoff:
            return -1
        tree.merit[step] = if_one - if_zero
        if min(if_zero, if_one) <= cutoff:
            fix(problem, tree, step, signed(if_one > cutoff))
            n_fixed += 1
    return n_fixed


@lean_kernel
def walk(problem: Problem, tree: Tree, search: Search, work_limit: int) -> bool:
    """Search on until the tree's work reaches the limit. True once nothing better can exist."""
    while tree.counters[WORK] < work_limit:
        n_fixed = -1
        bound = fold(problem, tree)
        if bound > -np.inf:
            bound = _tighten(problem, tree, search, bound)
        if tree.counters[NODES] == 1:
            search.best[1] = bound
        if bound > _cutoff(search) and tree.counters[N_FREE]:
            n_fixed = _fix_by_bound(problem, tree, bound, _cutoff(search))
        if n_fixed < 0:
            if not backtrack(problem, tree):
                return True
        elif 2 * n_fixed < tree.counters[N_FREE]:
            branch(problem, tree)
    return False
