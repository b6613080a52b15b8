"""A depth-first tree that fixes samples one at a time; the search and the summation share it.

All of its state is in arrays, so a walk can pause for the clock and resume.
"""

from typing import NamedTuple

import numpy as np

from gt.arrays import Floats, Longs, Readings, Unsigned, inline_kernel, inner_kernel
from gt.decoding.deductions import FREE

from .bitsets import signed
from .problem import Problem

# Places in `Tree.counters`.
TRAIL, DEPTH, ONES, NODES, WORK, N_FREE, START, WIDTH = range(8)
SAVED_DEPTHS = 64
MAX_CELLS = 4_000_000


class Tree(NamedTuple):
    value: Readings  # (n,) 1, 0 or FREE
    ones_in: Longs  # (m,) a pool's members fixed at 1
    free_in: Longs  # (m,) its members still free
    trail: Longs  # (n,) the fixed steps, in order
    branch_at: Longs  # (n,) by depth, the trail place of a step whose 0 branch is still to come
    price: Floats  # (m,) the Lagrange multiplier of "this pool holds a positive"
    saved_price: Floats  # (SAVED_DEPTHS, m) as it stood at each branching
    counters: Longs
    # The prior over the node's free steps alone, as `fold` leaves it.
    steps: Unsigned  # (n,)
    child: Unsigned  # (n, states, 2)
    weight: Floats  # (n, states, 2)
    reward: Floats  # (n,) the prices that a free step collects by being positive
    merit: Floats  # (n,) how promising a free step looks as a positive
    # Passes over that prior. The last axis counts positives where `counting` is 1.
    ahead: Floats  # (n + 1, states, counts)
    behind: Floats  # (2, states, counts)
    counting: int


def limits_size(problem: Problem) -> bool:
    return problem.min_size > 0 or problem.max_size < len(problem.reach)


def new_tree(problem: Problem) -> Tree | None:
    """A tree at its root; None if too large. It counts positives if that is needed and fits."""
    n_steps, n_pools, states = len(problem.reach), len(problem.cost), problem.n_states
    if n_steps * states > MAX_CELLS:
        return None
    counting = limits_size(problem) and n_steps * states * (problem.max_size + 1) <= MAX_CELLS
    counts = problem.max_size + 2 if counting else 1
    return Tree(
        value=np.full(n_steps, FREE, np.int8),
        ones_in=np.zeros(n_pools, np.int64),
        free_in=np.diff(problem.pool_start).astype(np.int64),
        trail=np.zeros(n_steps, np.int64),
        branch_at=np.zeros(n_steps, np.int64),
        price=np.zeros(n_pools),
        saved_price=np.zeros((SAVED_DEPTHS, n_pools)),
        counters=np.zeros(8, np.int64),
        steps=np.zeros(n_steps, np.uint32),
        child=np.zeros((n_steps, states, 2), np.uint32),
        weight=np.zeros((n_steps, states, 2)),
        reward=np.zeros(n_steps),
        merit=np.zeros(n_steps),
        ahead=np.zeros((n_steps + 1, states, counts)),
        behind=np.zeros((2, states, counts)),
        counting=int(counting),
    )


@inline_kernel
def is_open(problem: Problem, tree: Tree, pool: int) -> bool:
    """Whether the pool reads positive, is unexplained, and can still be explained."""
    return bool(problem.wanted[pool] and tree.ones_in[pool] == 0 and tree.free_in[pool] > 0)


@inline_kernel
def fix(problem: Problem, tree: Tree, step: int, bit: int) -> None:
    tree.value[step] = bit
    tree.trail[tree.counters[TRAIL]] = step
    tree.counters[TRAIL] += 1
    tree.counters[ONES] += bit
    for entry in range(problem.step_start[step], problem.step_start[step + 1]):
        tree.free_in[problem.step_pools[entry]] -= 1
        tree.ones_in[problem.step_pools[entry]] += bit
    tree.counters[WORK] += 2 * np.int64(problem.step_start[step + 1] - problem.step_start[step])


@inner_kernel
def branch(problem: Problem, tree: Tree) -> None:
    """Go down, making positive the best member of the open pool with the fewest free members.

    With no open pool, take the best free step. `merit` must be set for all free steps.
    """
    tightest = -1
    for pool in range(len(problem.cost)):
        if is_open(problem, tree, pool) and (
            tightest < 0 or tree.free_in[pool] < tree.free_in[tightest]
        ):
            tightest = pool
    choices = tree.steps[: tree.counters[N_FREE]]
    if tightest >= 0:
        choices = problem.pool_steps[
            problem.pool_start[tightest] : problem.pool_start[tightest + 1]
        ]
    best = signed(-1)
    for step in choices:
        if tree.value[step] == FREE and (best < 0 or tree.merit[step] > tree.merit[best]):
            best = step
    if best < 0:
        return
    depth = tree.counters[DEPTH]
    if depth < SAVED_DEPTHS:
        for pool in range(len(tree.price)):
            tree.saved_price[depth, pool] = tree.price[pool]
    tree.branch_at[depth] = tree.counters[TRAIL]
    tree.counters[DEPTH] += 1
    fix(problem, tree, best, signed(1))


@inner_kernel
def backtrack(problem: Problem, tree: Tree) -> bool:
    """Move to the latest 0 branch not yet taken. False if there is none: the walk is over."""
    if tree.counters[DEPTH] == 0:
        return False
    tree.counters[DEPTH] -= 1
    depth = tree.counters[DEPTH]
    while tree.counters[TRAIL] > tree.branch_at[depth]:
        tree.counters[TRAIL] -= 1
        step = tree.trail[tree.counters[TRAIL]]
        bit = tree.value[step]
        tree.value[step] = FREE
        tree.counters[ONES] -= bit
        for entry in range(problem.step_start[step], problem.step_start[step + 1]):
            tree.free_in[problem.step_pools[entry]] += 1
            tree.ones_in[problem.step_pools[entry]] -= bit
    if depth < SAVED_DEPTHS:
        for pool in range(len(tree.price)):
            tree.price[pool] = tree.saved_price[depth, pool]
    fix(problem, tree, tree.trail[tree.counters[TRAIL]], signed(0))
    return True


@inline_kernel
def _settle_pools(problem: Problem, tree: Tree) -> float:
    """Fix the sole candidate of each pool that must be explained; returns the costs now owed."""
    owed = 0.0
    for pool in range(len(problem.cost)):
        if problem.cost[pool] == np.inf and tree.ones_in[pool] == 0 and tree.free_in[pool] == 1:
            for entry in range(problem.pool_start[pool], problem.pool_start[pool + 1]):
                if tree.value[problem.pool_steps[entry]] == FREE:
                    fix(problem, tree, signed(problem.pool_steps[entry]), signed(1))
    for pool in range(len(problem.cost)):
        if not is_open(problem, tree, pool):
            tree.price[pool] = 0.0
            if (tree.ones_in[pool] > 0) != problem.wanted[pool]:
                owed += problem.cost[pool]
    return owed


@inner_kernel
def fold(problem: Problem, tree: Tree) -> float:
    """Enter a node: fold its fixed steps into the prior, and return the score they settle."""
    tree.counters[NODES] += 1
    tree.counters[WORK] += 100 + 4 * len(problem.cost)
    settled = -_settle_pools(problem, tree)
    if settled == -np.inf or tree.counters[ONES] > problem.max_size:
        return -np.inf
    lattice, n_steps, n_free = problem.lattice, len(tree.value), 0
    start, step = lattice.start, 0
    while step < n_steps and tree.value[step] != FREE:
        row, bit = lattice.row_start[step] + start, tree.value[step]
        settled += lattice.log_weight[row, bit]
        start, step = lattice.child[row, bit], step + 1
    # Until the next pass, `behind` is scratch for where each state leaves a fixed stretch.
    through = tree.behind
    while step < n_steps:
        end = step + 1
        while end < n_steps and tree.value[end] != FREE:
            end += 1
        for entry in range(problem.n_states):
            state, total = entry, 0.0
            for later in range(step + 1, end):
                row, bit = lattice.row_start[later] + state, tree.value[later]
                total += lattice.log_weight[row, bit]
                state = lattice.child[row, bit]
            through[0, entry, 0], through[1, entry, 0] = state, total
        for state in range(problem.n_states):
            row = lattice.row_start[step] + state
            for bit in range(2):
                entry = lattice.child[row, bit]
                tree.child[n_free, state, bit] = through[0, entry, 0]
                tree.weight[n_free, state, bit] = (
                    lattice.log_weight[row, bit] + through[1, entry, 0]
                )
        tree.steps[n_free] = step
        n_free, step = n_free + 1, end
    tree.counters[N_FREE], tree.counters[START] = n_free, start
    room = min(problem.max_size - tree.counters[ONES], n_free)
    tree.counters[WIDTH] = 1 + room * tree.counting
    tree.counters[WORK] += 3 * n_steps * problem.n_states
    return settled


@inline_kernel
def set_rewards(problem: Problem, tree: Tree) -> float:
    """Give each free step the prices of its pools; returns the sum of all prices."""
    work = len(tree.price)
    for index in range(tree.counters[N_FREE]):
        step, reward = tree.steps[index], 0.0
        for entry in range(problem.step_start[step], problem.step_start[step + 1]):
            reward += tree.price[problem.step_pools[entry]]
            work += 1
        tree.reward[index] = reward
    total = 0.0
    for price in tree.price:
        total += price
    tree.counters[WORK] += work
    return total


@inline_kernel
def may_end(problem: Problem, tree: Tree, count: int) -> bool:
    """Whether `count` more positives give a set of allowed size, as far as the tree counts."""
    return not tree.counting or (
        count < tree.counters[WIDTH] and tree.counters[ONES] + count >= problem.min_size
    )
