"""Exact posteriors by summing over a tree, for problems whose pools all need a positive.

Branching on the members of an unexplained pool splits the sets into disjoint parts. Once few
pools are open, one forward-backward pass that tracks them sums a whole part. Above that, pricing
the pools as the search does bounds a part's weight: negligible parts are skipped, and counted.
"""

import math
from typing import NamedTuple

import numpy as np

from gt.arrays import Bits, Floats, inline_kernel, inner_kernel, lean_kernel

from .bitsets import ONE, signed
from .problem import Problem
from .tree import (
    MAX_CELLS,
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
FLOOR = 1e-200
"""Added to every backward value, so that underflow can only raise a bound."""
ROOT_ROUNDS = 20
NODE_ROUNDS = 4
MAX_PRICE = 25.0
LEAF_CELLS = 256


class Sums(NamedTuple):
    """Weights are relative to the best known set, whose score is `reference`."""

    reference: float
    tolerance: float  # The share of the posterior that may be skipped.
    totals: Floats
    weight_of: Floats  # (n,) of the summed sets that hold each step
    hits: Floats  # (m,) a pool's expected number of positives under the prices
    # The latest pass. A cell is a count of positives, then one bit for each pool tracked.
    joins: Bits  # (n,) the bits of each step's tracked pools
    edge: Floats  # (n, states, 2) scaled weights
    ahead: Floats  # Read as (free steps + 1, states, cells).
    behind: Floats  # Read as (2, states, cells).
    leaf_cells: int


def new_sums(problem: Problem, tree: Tree, reference: float, tolerance: float) -> Sums:
    n_steps, states = len(problem.reach), problem.n_states
    leaf_cells = min(LEAF_CELLS, MAX_CELLS // (states * (n_steps + 1)))
    cells = max(2 * leaf_cells, tree.ahead.shape[2])
    return Sums(
        reference=reference,
        tolerance=tolerance,
        totals=np.zeros(2),
        weight_of=np.zeros(n_steps),
        hits=np.zeros(len(problem.cost)),
        joins=np.zeros(n_steps, np.uint64),
        edge=np.zeros((n_steps, states, 2)),
        ahead=np.empty((n_steps + 1) * states * cells),
        behind=np.empty(2 * states * cells),
        leaf_cells=leaf_cells,
    )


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


@inline_kernel
def _track(problem: Problem, tree: Tree, sums: Sums, n_tracked: int) -> None:
    """Track every open pool, which then needs no price; or, if `n_tracked` is 0, none."""
    for step in tree.steps[: tree.counters[N_FREE]]:
        sums.joins[step] = 0
    bit = ONE
    for pool in range(len(problem.cost) if n_tracked else 0):
        if is_open(problem, tree, pool):
            tree.price[pool] = 0.0
            for entry in range(problem.pool_start[pool], problem.pool_start[pool + 1]):
                sums.joins[problem.pool_steps[entry]] |= bit
            bit <<= ONE


@inline_kernel
def _layout(tree: Tree, n_tracked: int) -> tuple[np.uint64, np.uint64, np.uint64]:
    """The live cells of a state, how far one more positive moves a cell, and the two summed."""
    live = np.uint64(tree.counters[WIDTH] << n_tracked)
    shift = np.uint64(tree.counting << n_tracked)
    return live, shift, live + shift


@inner_kernel
def _log_weight(problem: Problem, tree: Tree, sums: Sums, n_tracked: int) -> float:
    """The log of the priced weight of the free steps, leaving the backward pass in `ahead`."""
    log_total, scale = -set_rewards(problem, tree), 1.0
    n_free, ahead, states = tree.counters[N_FREE], sums.ahead, problem.n_states
    live, shift, stride = _layout(tree, n_tracked)
    explained = (1 << n_tracked) - 1
    for state in range(states):
        last = np.uint64(n_free * states + state) * stride
        for cell in range(signed(stride)):
            ends = cell & explained == explained and may_end(problem, tree, cell >> n_tracked)
            ahead[last + np.uint64(cell)] = 1.0 if ends else 0.0
    for index in range(n_free - 1, -1, -1):
        discount = math.exp(-tree.reward[index]) if tree.reward[index] else 1.0
        log_total += tree.reward[index]
        joins, mass = sums.joins[tree.steps[index]], 0.0
        for state in range(states):
            zero = sums.edge[index, state, 0] = tree.weight[index, state, 0] * discount * scale
            one = sums.edge[index, state, 1] = tree.weight[index, state, 1] * scale
            here = np.uint64(index * states + state) * stride
            to_zero = np.uint64((index + 1) * states + tree.child[index, state, 0]) * stride
            to_one = np.uint64((index + 1) * states + tree.child[index, state, 1]) * stride + shift
            for live_cell in range(live):
                at = np.uint64(live_cell)
                value = zero * ahead[to_zero + at] + one * ahead[to_one + (at | joins)] + FLOOR
                ahead[here + at] = value
            for spare in range(live, stride):
                ahead[here + np.uint64(spare)] = 0.0
            # A count's largest value is in its cell with every pool explained.
            for count in range(tree.counters[WIDTH]):
                mass += ahead[here + np.uint64(count << n_tracked | explained)]
        # The next layer's edges carry the factor that brings this layer back to about 1.
        scale = 1.0
        if index and not 1e-20 < mass < 1e20:
            scale = 1 / mass
            log_total += math.log(mass)
    tree.counters[WORK] += n_free * (8 + states * (8 + signed(live)))
    return log_total + math.log(ahead[np.uint64(tree.counters[START]) * stride])


@inner_kernel
def _shares(problem: Problem, tree: Tree, sums: Sums, n_tracked: int) -> bool:
    """Set each free step's `merit` to its priced probability. False if underflow spoilt that."""
    n_free, ahead, behind, states = tree.counters[N_FREE], sums.ahead, sums.behind, problem.n_states
    live, shift, stride = _layout(tree, n_tracked)
    layer = np.uint64(states) * stride
    for cell in range(layer):
        behind[cell] = 0.0
    start = np.uint64(tree.counters[START]) * stride
    behind[start] = 1 / ahead[start]
    for index in range(n_free):
        current, following = np.uint64(index & 1) * layer, np.uint64(1 - (index & 1)) * layer
        for cell in range(layer):
            behind[following + np.uint64(cell)] = 0.0
        joins, share, later = sums.joins[tree.steps[index]], 0.0, np.uint64(index + 1) * layer
        for state in range(states):
            zero, one = sums.edge[index, state, 0], sums.edge[index, state, 1]
            here = current + np.uint64(state) * stride
            to_zero = tree.child[index, state, 0] * stride
            to_one = tree.child[index, state, 1] * stride + shift
            for live_cell in range(live):
                at = np.uint64(live_cell)
                mass = behind[here + at]
                if mass:
                    behind[following + to_zero + at] += mass * zero
                    behind[following + to_one + (at | joins)] += mass * one
                    share += mass * one * ahead[later + to_one + (at | joins)]
        tree.merit[tree.steps[index]] = share
    arrived, last = 0.0, np.uint64(n_free) * layer
    for cell in range(layer):
        at = np.uint64(cell)
        arrived += behind[np.uint64(n_free & 1) * layer + at] * ahead[last + at]
    tree.counters[WORK] += n_free * states * (10 + 2 * signed(live))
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
    stride = 2.0 * positives / spread
    for pool in range(len(sums.hits)):
        if is_open(problem, tree, pool):
            move = min(max(-math.log(sums.hits[pool]), -3.0), 3.0)
            tree.price[pool] = min(max(tree.price[pool] + stride * move, 0.0), MAX_PRICE)
            tree.counters[WORK] += 12


@inline_kernel
def _spare(sums: Sums) -> float:
    """The weight that one part may have and be skipped: a slice of the tolerance still unused."""
    return float(sums.tolerance * max(1.0, sums.totals[SUMMED]) - sums.totals[SKIPPED]) / 300


@inline_kernel
def _sum_leaf(problem: Problem, tree: Tree, sums: Sums, settled: float, n_open: int) -> None:
    _track(problem, tree, sums, n_open)
    weight = math.exp(settled + _log_weight(problem, tree, sums, n_open))
    if weight <= _spare(sums) or not _shares(problem, tree, sums, n_open):
        sums.totals[SKIPPED] += weight
        return
    sums.totals[SUMMED] += weight
    for step in tree.trail[: tree.counters[TRAIL]]:
        sums.weight_of[step] += weight * tree.value[step]
    for step in tree.steps[: tree.counters[N_FREE]]:
        sums.weight_of[step] += weight * tree.merit[step]


@inner_kernel
def _visit(problem: Problem, tree: Tree, sums: Sums) -> bool:
    """Sum the node or skip it, and return True; or set the merits to branch by."""
    settled = fold(problem, tree) - sums.reference
    if settled == -np.inf:
        return True
    settled += _leave_logs(problem, tree)
    n_open = none = signed(0)
    for pool in range(len(problem.cost)):
        n_open += int(tree.ones_in[pool] == 0)
    is_leaf = n_open == 0 or (n_open < 20 and tree.counters[WIDTH] << n_open <= sums.leaf_cells)
    _track(problem, tree, sums, none)
    weight = np.inf
    # A cheap leaf is summed at once. A dear one first gets one try at being skipped.
    rounds = ROOT_ROUNDS if tree.counters[NODES] == 1 else NODE_ROUNDS
    for turn in range(int(n_open > 2) if is_leaf else rounds):
        if turn:
            _reprice(problem, tree, sums)
        before, weight = weight, math.exp(settled + _log_weight(problem, tree, sums, none))
        if weight <= _spare(sums):
            sums.totals[SKIPPED] += weight
            return True
        if not is_leaf and not _shares(problem, tree, sums, none):
            return False
        # Stop repricing where two more rounds like the last would not get the node skipped.
        if rounds == NODE_ROUNDS and weight * (weight / before) ** 2 > _spare(sums):
            break
    if is_leaf:
        _sum_leaf(problem, tree, sums, settled, n_open)
        return True
    for step in tree.steps[: tree.counters[N_FREE]]:
        if weight * tree.merit[step] <= _spare(sums) / 64:
            sums.totals[SKIPPED] += weight * tree.merit[step]
            fix(problem, tree, signed(step), signed(0))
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
