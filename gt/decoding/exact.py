"""The exact engines, run under step budgets. A step is roughly a nanosecond of work."""

import math
from collections.abc import Callable

import numpy as np

from gt.arrays import Bits, Floats
from gt.decoding.answer import Posterior, Task
from gt.decoding.kernels import frontier, search, summation
from gt.decoding.kernels.bitsets import Shelf
from gt.decoding.kernels.list_viterbi import list_viterbi
from gt.decoding.kernels.model import Problem
from gt.decoding.kernels.tree import NODES, WORK, Tree, limits_size, new_tree

CLOCK_INTERVAL = 5_000_000
"""Steps between two looks at the clock."""
SHARE_OF_TIME = 0.6
"""The rest of the time limit is kept for the sampler."""
STEPS_PER_NODE = 100


def all_pools_certain(problem: Problem) -> bool:
    return bool(np.isinf(problem.cost).all())


def search_best(task: Task, problem: Problem, shelf: Shelf, slack: float, budget: float) -> bool:
    """Fill the shelf with the best sets within `slack` of the best. True if that is proven."""
    tree = new_tree(problem)
    if tree is None:
        return False
    state = search.new_search(problem, shelf, slack)
    finished = _walk(task, tree, budget, lambda limit: search.walk(problem, tree, state, limit))
    task.search_nodes += int(tree.counters[NODES])
    return finished


def sum_over_tree(
    task: Task, problem: Problem, best_score: float, budget: float
) -> Posterior | None:
    """The exact posterior of a noiseless problem, if its weight lies on few enough covers."""
    tree = new_tree(problem)
    if tree is None or (limits_size(problem) and not tree.counting):
        return None
    sums = summation.new_sums(problem, best_score)
    finished = _walk(task, tree, budget, lambda limit: summation.walk(problem, tree, sums, limit))
    task.posterior_steps += int(tree.counters[WORK])
    summed, skipped = sums.totals
    if not (finished and summed < np.inf and skipped <= summation.TOLERANCE * summed * 1.001):
        return None
    held = np.ones(len(problem.cost))
    return Posterior("exact", best_score + math.log(summed), sums.weight_of / summed, held)


def frontier_size(problem: Problem) -> float:
    """The most nodes that `sum_over_frontier` can need."""
    return float(frontier.layer_limits(problem, limits_size(problem)).sum())


def sum_over_frontier(
    task: Task, problem: Problem, max_nodes: int
) -> tuple[Posterior, Bits, Floats] | None:
    """The exact posterior and the best sets; None past `max_nodes`, or if there is no set."""
    pool_bit = frontier.mask_bits(problem)
    lattice, masks, usable = frontier.expand(
        problem, pool_bit, int(limits_size(problem)), max_nodes
    )
    task.posterior_steps += STEPS_PER_NODE * int(lattice.node_start.max())
    if not usable:
        return None
    log_total, by_step, by_pool = frontier.forward_backward(problem, lattice, masks, pool_bit)
    return Posterior("exact", log_total, by_step, by_pool), *list_viterbi(
        lattice, task.n_candidates
    )


def _walk(task: Task, tree: Tree, budget: float, walk: Callable[[int], bool]) -> bool:
    steps = task.budget(budget)
    while not walk(min(int(tree.counters[WORK]) + CLOCK_INTERVAL, steps)):
        if tree.counters[WORK] >= steps or task.clock.must_stop(SHARE_OF_TIME):
            return False
    return True
