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
FIRST_TRY = 5e5
DEPTHS = (3, 4.5, 7, 10, 15, 23, 35, 50, math.inf)
EXACT, EXACT_BUDGET = 5e-7, 4e7
ROUGH, ROUGH_BUDGET = 1e-3, 5e7
"""The share of the posterior that a sum may skip, and the steps that it may take."""


def all_pools_certain(problem: Problem) -> bool:
    return bool(np.isinf(problem.cost).all())


def search_best(task: Task, problem: Problem, shelf: Shelf, budget: float) -> bool:
    """Put the best set on a shelf of one place. True if it is proven the best.

    With a poor set in hand, depth-first search can sink into a hopeless branch. So after a short
    try, it is restarted to look only just below the root's bound, and then further and further.
    """
    finished, root_bound, spent = _search(
        task, problem, shelf, 0.0, -np.inf, min(FIRST_TRY, budget)
    )
    for depth in DEPTHS:
        if (
            finished
            or spent >= budget
            or root_bound == np.inf
            or task.clock.must_stop(SHARE_OF_TIME)
        ):
            break
        aspiration = root_bound - depth
        exhausted, _, steps = _search(task, problem, shelf, 0.0, aspiration, budget - spent)
        finished, spent = exhausted and shelf.scores[0] >= aspiration, spent + steps
    return bool(finished)


def search_near_best(
    task: Task, problem: Problem, shelf: Shelf, slack: float, budget: float
) -> bool:
    """Fill the shelf with the best sets within `slack` of the best. True if none was missed."""
    return _search(task, problem, shelf, slack, -np.inf, budget)[0]


def _search(
    task: Task, problem: Problem, shelf: Shelf, slack: float, aspiration: float, budget: float
) -> tuple[bool, float, float]:
    """Whether the tree was exhausted, its root's bound, and the part of the budget spent."""
    tree = new_tree(problem)
    if tree is None:
        return False, np.inf, 0.0
    state = search.new_search(problem, shelf, slack, aspiration)
    finished = _walk(task, tree, budget, lambda limit: search.walk(problem, tree, state, limit))
    task.search_nodes += int(tree.counters[NODES])
    spent = float(tree.counters[WORK]) / task.options.effort
    return finished, float(state.best[1]), spent if finished else max(spent, budget)


def sum_over_tree(task: Task, problem: Problem, best_score: float) -> Posterior | None:
    """The posterior of a noiseless problem, if its weight lies on few enough covers.

    A rough sum comes first. It shows whether the exact one is affordable, and otherwise stands,
    with the weight that it skipped as its error.
    """
    options = task.options
    tolerance = min(ROUGH, options.negative_at / 5, (1 - options.positive_at) / 5)
    before = task.posterior_steps
    rough = _sum_to(task, problem, best_score, max(tolerance, EXACT), ROUGH_BUDGET)
    if rough and rough.error and task.posterior_steps - before <= task.budget(EXACT_BUDGET / 6):
        return _sum_to(task, problem, best_score, EXACT, EXACT_BUDGET) or rough
    return rough


def _sum_to(
    task: Task, problem: Problem, best_score: float, tolerance: float, budget: float
) -> Posterior | None:
    tree = new_tree(problem)
    if tree is None or (limits_size(problem) and not tree.counting):
        return None
    sums = summation.new_sums(problem, tree, best_score, tolerance)
    finished = _walk(task, tree, budget, lambda limit: summation.walk(problem, tree, sums, limit))
    task.posterior_steps += int(tree.counters[WORK])
    summed, skipped = sums.totals.tolist()
    if not (finished and 0 < summed < np.inf and skipped <= tolerance * summed * 1.001):
        return None
    error = skipped / summed if skipped > EXACT * summed * 1.001 else None
    return Posterior(
        "sampled" if error else "exact",
        best_score + math.log(summed),
        sums.weight_of / summed,
        np.ones(len(problem.cost)),
        error,
    )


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
