"""Exact posteriors by summing over a tree, for problems whose pools all need a positive.

Branching on the members of an unexplained pool splits the sets into disjoint parts. Once every
pool is explained, one forward-backward pass sums a whole part. Above that, pricing the pools as
the search does bounds a part's weight, so that negligible parts are skipped and accounted for.
"""

import math
from typing import NamedTuple

import numpy as np

from gt.arrays import Floats, inline_kernel, lean_kernel
from gt.decoding.kernels.model import Problem
from gt.decoding.kernels.tree import (
    N_FREE,
    NODES,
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

# Places in `Sums.totals`.
SUMMED, SKIPPED = range(2)
TOLERANCE = 5e-7
"""The share of the posterior that may be skipped."""
FLOOR = 1e-200
"""Added to every backward value, so that underflow can only raise a bound."""
ROOT_ROUNDS = 12
NODE_ROUNDS = 2
MAX_PRICE = 25.0


class Sums(NamedTuple):
    """Weights are relative to the best known set, whose score is `reference`."""

    reference: float
    totals: Floats
    weight_of: Floats  # (n,) of the summed sets that hold each step
    edge: Floats  # (n, states, 2) scaled edge weights of the latest pass
    hits: Floats  # (m,) a pool's expected number of positives under the prices


def new_sums(problem: Problem, reference: float) -> Sums:
    n = len(problem.joined)
    edge = np.zeros((n, problem.n_states, 2))
    return Sums(reference, np.zeros(2), np.zeros(n), edge, np.zeros(len(problem.cost)))


@inline_kernel
def _leave_logs(problem: Problem, tree: Tree) -> float:
    """Turn the node's log weights into weights of at most 1; returns the log of the factor."""
    taken_out = 0.0
    for index in range(tree.counters[N_FREE]):
        top = -1e300
        for state in range(problem.n_states):
            top = max(top, tree.weight[index, state, 0], tree.weight[index, state, 1])
        for state in range(problem.n_states):
            for bit in range(2):
                tree.weight[index, state, bit] = math.exp(tree.weight[index, state, bit] - top)
        taken_out += top
    tree.counters[WORK] += 16 * tree.counters[N_FREE] * problem.n_states
    return taken_out


@lean_kernel
def _log_weight(problem: Problem, tree: Tree, sums: Sums) -> float:
    """The log of the priced weight of the free steps, leaving the backward pass in `ahead`."""
    log_total = -set_rewards(problem, tree)
    n_free, width, ahead = tree.counters[N_FREE], tree.counters[WIDTH], tree.ahead
    shift, scale = np.uint64(tree.counting), 1.0
    for state in range(problem.n_states):
        for count in range(width + tree.counting):
            ahead[n_free, state, count] = 1.0 if may_end(problem, tree, count) else 0.0
    for index in range(n_free - 1, -1, -1):
        discount = math.exp(-tree.reward[index]) if tree.reward[index] else 1.0
        log_total += tree.reward[index]
        mass = 0.0
        for state in range(problem.n_states):
            zero = sums.edge[index, state, 0] = tree.weight[index, state, 0] * discount * scale
            one = sums.edge[index, state, 1] = tree.weight[index, state, 1] * scale
            after_zero = ahead[index + 1, tree.child[index, state, 0]]
            after_one = ahead[index + 1, tree.child[index, state, 1]]
            here = ahead[index, state]
            for count in range(np.uint64(width)):
                here[count] = zero * after_zero[count] + one * after_one[count + shift] + FLOOR
                mass += here[count]
            if shift:
                here[width] = 0.0
        # The next layer's edges carry the factor that brings this layer back to about 1.
        scale = 1.0
        if index and not 1e-20 < mass < 1e20:
            scale = 1 / mass
            log_total += math.log(mass)
    tree.counters[WORK] += n_free * (8 + problem.n_states * (6 + width))
    return log_total + math.log(ahead[0, tree.counters[START], 0])


@lean_kernel
def _shares(problem: Problem, tree: Tree, sums: Sums) -> bool:
    """Set each free step's `merit` to its priced probability. False if underflow spoilt that."""
    n_free, width, behind = tree.counters[N_FREE], tree.counters[WIDTH], tree.behind
    shift = np.uint64(tree.counting)
    for state in range(problem.n_states):
        for count in range(width):
            behind[0, state, count] = 0.0
    behind[0, tree.counters[START], 0] = 1 / tree.ahead[0, tree.counters[START], 0]
    for index in range(n_free):
        here, following = behind[index & 1], behind[1 - (index & 1)]
        for state in range(problem.n_states):
            for count in range(width + tree.counting):
                following[state, count] = 0.0
        share = 0.0
        for state in range(problem.n_states):
            zero, one = sums.edge[index, state, 0], sums.edge[index, state, 1]
            to_zero, to_one = tree.child[index, state, 0], tree.child[index, state, 1]
            for count in range(np.uint64(width)):
                by_one = here[state, count] * one
                following[to_zero, count] += here[state, count] * zero
                following[to_one, count + shift] += by_one
                share += by_one * tree.ahead[index + 1, to_one, count + shift]
        tree.merit[tree.steps[index]] = share
    arrived = 0.0
    for state in range(problem.n_states):
        for count in range(width):
            arrived += behind[n_free & 1, state, count] * tree.ahead[n_free, state, count]
    tree.counters[WORK] += n_free * problem.n_states * (8 + 2 * width)
    return abs(arrived - 1) < 1e-9


@inline_kernel
def _reprice(problem: Problem, tree: Tree, sums: Sums) -> None:
    """Move each open pool's price toward one expected positive, where the bound is least."""
    for pool in range(len(sums.hits)):
        sums.hits[pool] = 1e-30
    spread, positives = 1e-30, 1e-30
    for step in tree.steps[: tree.counters[N_FREE]]:
        n_open = 0
        for entry in range(problem.step_start[step], problem.step_start[step + 1]):
            sums.hits[problem.step_pools[entry]] += tree.merit[step]
            n_open += int(tree.ones_in[problem.step_pools[entry]] == 0)
        spread += tree.merit[step] * n_open**2
        positives += tree.merit[step] * n_open
        tree.counters[WORK] += 12
    # A sample feels the prices of all its open pools at once, so each moves by that much less.
    stride = 0.7 * positives / spread
    for pool in range(len(sums.hits)):
        if is_open(problem, tree, pool):
            move = min(max(-math.log(sums.hits[pool]), -3.0), 3.0)
            tree.price[pool] = min(max(tree.price[pool] + stride * move, 0.0), MAX_PRICE)
            tree.counters[WORK] += 12


@inline_kernel
def _spare(sums: Sums) -> float:
    """The weight that one part may have and be skipped: a slice of the tolerance still unused."""
    return float(TOLERANCE * max(1.0, sums.totals[SUMMED]) - sums.totals[SKIPPED]) / 2000


@lean_kernel
def _visit(problem: Problem, tree: Tree, sums: Sums) -> bool:
    """Sum the node or skip it, and return True; or set the merits to branch by."""
    settled = fold(problem, tree) - sums.reference
    if settled == -np.inf:
        return True
    settled += _leave_logs(problem, tree)
    is_leaf = True
    for pool in range(len(problem.cost)):
        is_leaf &= tree.ones_in[pool] > 0
    weight = 0.0
    for turn in range(ROOT_ROUNDS if tree.counters[NODES] == 1 else NODE_ROUNDS):
        if turn:
            _reprice(problem, tree, sums)
        weight = math.exp(settled + _log_weight(problem, tree, sums))
        if weight <= _spare(sums):
            sums.totals[SKIPPED] += weight
            return True
        sound = _shares(problem, tree, sums)
        if is_leaf and not sound:
            sums.totals[SKIPPED] += weight
            return True
        if is_leaf:
            sums.totals[SUMMED] += weight
            for step in tree.trail[: tree.counters[TRAIL]]:
                sums.weight_of[step] += weight * tree.value[step]
            for step in tree.steps[: tree.counters[N_FREE]]:
                sums.weight_of[step] += weight * tree.merit[step]
            return True
        if not sound:
            return False
    for step in tree.steps[: tree.counters[N_FREE]]:
        if weight * tree.merit[step] <= _spare(sums) / 8:
            sums.totals[SKIPPED] += weight * tree.merit[step]
            fix(problem, tree, step, 0)
    return False


@lean_kernel
def walk(problem: Problem, tree: Tree, sums: Sums, work_limit: int) -> bool:
    """Sum on until the tree's work reaches the limit. True once every part is accounted for."""
    while tree.counters[WORK] < work_limit:
        if not _visit(problem, tree, sums):
            branch(problem, tree)
        elif not backtrack(problem, tree):
            return True
    return False
