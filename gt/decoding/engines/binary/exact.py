"""The exact methods, run under step budgets. A step is roughly a nanosecond of work."""

import math
from collections.abc import Callable

import numpy as np

from gt.decoding.interface import Budget

from .kernels import frontier, search, summation
from .kernels.bitsets import BestSets, new_best_sets, offer_all, ranked
from .kernels.list_viterbi import list_viterbi
from .kernels.problem import Problem
from .kernels.tree import NODES, WORK, Tree, limits_size, new_tree
from .posterior import Posterior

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


def search_best(budget: Budget, problem: Problem, best: BestSets, steps: float) -> bool:
    """Put the best set in `best`, which has one place. True if it is proven the best.

    With a poor set in hand, depth-first search can sink into a hopeless branch. So after a short
    try, it is restarted to look only just below the root's bound, and then further and further.
    """
    finished, root_bound, spent = _search(
        budget, problem, best, 0.0, -np.inf, min(FIRST_TRY, steps)
    )
    for depth in DEPTHS:
        if (
            finished
            or spent >= steps
            or root_bound == np.inf
            or budget.clock.must_stop(SHARE_OF_TIME)
        ):
            break
        aspiration = root_bound - depth
        exhausted, _, more = _search(budget, problem, best, 0.0, aspiration, steps - spent)
        finished, spent = exhausted and best.scores[0] >= aspiration, spent + more
    return bool(finished)


def add_runners_up(
    budget: Budget, problem: Problem, found: BestSets, places: int, slack: float, steps: float
) -> bool:
    """Add up to `places` sets within `slack` of the best. True if no better one was missed."""
    near = new_best_sets(places, len(problem.reach))
    offer_all(near, *ranked(found))
    complete = _search(budget, problem, near, slack, -np.inf, steps)[0]
    offer_all(found, *ranked(near))
    return complete


def _search(
    budget: Budget,
    problem: Problem,
    best: BestSets,
    slack: float,
    aspiration: float,
    steps: float,
) -> tuple[bool, float, float]:
    """Whether the tree was exhausted, its root's bound, and how many of `steps` it spent."""
    tree = new_tree(problem)
    if tree is None:
        return False, np.inf, 0.0
    state = search.new_search(problem, best, slack, aspiration)
    finished = _walk(budget, tree, steps, lambda limit: search.walk(problem, tree, state, limit))
    budget.search_nodes += int(tree.counters[NODES])
    spent = float(tree.counters[WORK]) / budget.options.effort
    return finished, float(state.best[1]), spent if finished else max(spent, steps)


def sum_over_tree(budget: Budget, problem: Problem, best_score: float) -> Posterior | None:
    """The posterior of a noiseless problem, if its weight lies on few enough covers.

    A rough sum comes first. It shows whether the exact one is affordable, and otherwise stands,
    with the weight that it skipped as its error.
    """
    options = budget.options
    tolerance = min(ROUGH, options.negative_at / 5, (1 - options.positive_at) / 5)
    before = budget.posterior_steps
    rough = _sum_to(budget, problem, best_score, max(tolerance, EXACT), ROUGH_BUDGET)
    if rough and rough.error and budget.posterior_steps - before <= budget.steps(EXACT_BUDGET / 6):
        return _sum_to(budget, problem, best_score, EXACT, EXACT_BUDGET) or rough
    return rough


def _sum_to(
    budget: Budget, problem: Problem, best_score: float, tolerance: float, steps: float
) -> Posterior | None:
    tree = new_tree(problem)
    if tree is None or (limits_size(problem) and not tree.counting):
        return None
    sums = summation.new_sums(problem, tree, best_score, tolerance)
    finished = _walk(budget, tree, steps, lambda limit: summation.walk(problem, tree, sums, limit))
    budget.posterior_steps += int(tree.counters[WORK])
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
    budget: Budget, problem: Problem, found: BestSets, max_nodes: int
) -> Posterior | None:
    """The exact posterior; None past `max_nodes`, or if there is no set. Adds to `found`."""
    pool_bit = frontier.mask_bits(problem)
    lattice, masks, usable = frontier.expand(
        problem, pool_bit, int(limits_size(problem)), max_nodes
    )
    budget.posterior_steps += STEPS_PER_NODE * int(lattice.node_start.max())
    if not usable:
        return None
    log_total, by_step, by_pool = frontier.forward_backward(problem, lattice, masks, pool_bit)
    offer_all(found, *list_viterbi(lattice, budget.n_candidates))
    return Posterior("exact", log_total, by_step, by_pool)


def _walk(budget: Budget, tree: Tree, steps: float, walk: Callable[[int], bool]) -> bool:
    limit = budget.steps(steps)
    while not walk(min(int(tree.counters[WORK]) + CLOCK_INTERVAL, limit)):
        if tree.counters[WORK] >= limit or budget.clock.must_stop(SHARE_OF_TIME):
            return False
    return True
