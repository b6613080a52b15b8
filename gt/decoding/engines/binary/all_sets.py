"""The default decoder: the paper's list, then exact search, then posteriors over all sets."""

from dataclasses import replace

import numpy as np

from gt.decoding.interface import Answer, Budget
from gt.decoding.observations import Observations, ruled_out
from gt.errors import InputError
from gt.notices import Notice
from gt.priors import Trellis

from . import exact
from .kernels.bitsets import TIE, BestSets, new_best_sets, offer, offer_all, ranked
from .posterior import Posterior, answer_from
from .reduced import Reduced, reduce, reduce_as_read
from .sampler import Sampler
from .two_stage import Trajectories, list_trajectories, score_combinations

# Budgets, in steps. Under noise a proof is often out of reach, and the sampler searches too.
NOISELESS_SEARCH = 1.5e9
NOISY_SEARCH = 2e7
NOISY_SEARCH_PER_ENTRY = 2000
RUNNERS_UP = 1e7
SEED_SUBSETS = 2000
EXPLORING_SWEEPS = 128

SMALL_FRONTIER = 20_000
MAX_FRONTIER = 6_000_000
LIBRARY_SIZE = 128
EXACT_SLACK = 16.0
"""Candidates are listed down to about 1e-7 of the best, where posteriors are exact."""
LIBRARY_SLACK = 8.0
NO_SET_FOUND = (
    "no set of positives was found that both the prior and the readout allow; use a prior"
    " with no probabilities of exactly 0 or 1, or a longer time limit"
)
HELD_IN_RANGE = Notice(
    "k_out_of_range",
    "The readout points to a number of positives outside k_min to k_max, and this answer is held"
    " inside that range. Decode again without enforce_k_range.",
)


def best_answer(observations: Observations, prior: Trellis, budget: Budget) -> Answer:
    with budget.clock.phase("stage1"):
        reduced = reduce(observations, prior)
        as_read = reduced if observations.assay.noiseless else reduce_as_read(observations, prior)
    listed = list_trajectories(budget, as_read) if as_read else None

    # No bound on the number of positives may make a positive out of an all-negative plate.
    if budget.options.enforce_k_range and not (observations.all_negative and budget.k_range[0] > 0):
        bounded = reduced.within(budget.k_range)
        if bounded.problem.min_size <= bounded.problem.max_size:
            answer, _ = _solve(budget, bounded, listed, budget.k_range)
            if answer:
                return answer
    answer, proven = _solve(budget, reduced, listed, (0, prior.n_samples))
    if answer:
        return answer
    if proven:
        raise ruled_out([])
    raise InputError(NO_SET_FOUND, "readout")


def _solve(
    budget: Budget, reduced: Reduced, listed: Trajectories | None, sizes: tuple[int, int]
) -> tuple[Answer | None, bool]:
    """The answer, if any set is found, and whether the search was exhaustive."""
    with budget.clock.phase("search"):
        best = new_best_sets(1, reduced.n_steps)
        proven = listed is not None and _seed(budget, reduced, listed, sizes, best)
        if not proven:
            proven = exact.search_best(budget, reduced.problem, best, _search_budget(reduced))
        if proven and best.scores[0] == -np.inf:
            return None, True
        if budget.options.posterior == "none" and not proven:
            Sampler(budget, reduced, best, proven).explore(EXPLORING_SWEEPS)

    found, posterior = best, None
    if budget.options.posterior != "none":
        with budget.clock.phase("posterior"):
            found = new_best_sets(max(LIBRARY_SIZE, budget.n_candidates), reduced.n_steps)
            offer_all(found, *ranked(best))
            posterior, proven = _posterior(budget, reduced, found, proven)
    if found.scores.max() == -np.inf:
        return None, proven
    with budget.clock.phase("posterior" if posterior else "search"):
        answer = answer_from(budget, reduced, found, proven, posterior)
    notices = (*(listed.notices if listed else ()), *answer.notices)
    noisy = not reduced.observations.assay.noiseless
    if budget.options.enforce_k_range and noisy and _range_overrules(budget, reduced, found):
        notices += (HELD_IN_RANGE,)
    return replace(answer, notices=notices), proven


def _seed(
    budget: Budget, reduced: Reduced, listed: Trajectories, sizes: tuple[int, int], best: BestSets
) -> bool:
    """Offer the list's best set to `best`. True if that is already proven the best of all."""
    first = listed.first_explaining(sizes)
    if first is not None:
        budget.candidates_scored += 1
        sets = listed.sets[first : first + 1]
    else:
        sets, _ = ranked(score_combinations(budget, listed, budget.k_range, SEED_SUBSETS)[0])
    for first_set in sets[:1]:
        bits = reduced.bits(listed.reduced.positives(first_set))
        offer(best, bits, reduced.score(bits))
    return first is not None and reduced.observations.assay.noiseless


def _search_budget(reduced: Reduced) -> float:
    if exact.all_pools_certain(reduced.problem):
        return NOISELESS_SEARCH
    entries = len(reduced.problem.step_pools)
    return min(NOISY_SEARCH + NOISY_SEARCH_PER_ENTRY * entries, NOISELESS_SEARCH / 4)


def _posterior(
    budget: Budget, reduced: Reduced, found: BestSets, proven: bool
) -> tuple[Posterior | None, bool]:
    """The posterior by the cheapest method that can give it, and whether the best set is proven.

    Leaves the best sets in `found`.
    """
    if budget.options.posterior == "auto" or not reduced.n_steps:
        posterior = _summed_posterior(budget, reduced, found, proven)
        if posterior:
            return posterior, True
    searched = proven and exact.add_runners_up(
        budget, reduced.problem, found, len(found.scores), LIBRARY_SLACK, RUNNERS_UP
    )
    sampler = Sampler(budget, reduced, found, proven)
    posterior = sampler.estimate(searched)
    budget.posterior_steps += int(sampler.steps)
    return posterior, proven


def _summed_posterior(
    budget: Budget, reduced: Reduced, found: BestSets, proven: bool
) -> Posterior | None:
    problem, posterior = reduced.problem, None
    size = exact.frontier_size(problem)
    if size > SMALL_FRONTIER and proven and exact.all_pools_certain(problem):
        posterior = exact.sum_over_tree(budget, problem, float(found.scores.max()))
    limit = min(budget.steps(MAX_FRONTIER), MAX_FRONTIER)
    worth_trying = 0.0
    if posterior is None:
        # `size` is an upper limit, so with nothing in hand a larger frontier is worth a try.
        worth_trying = 2 * limit
    elif posterior.method != "exact":
        worth_trying = limit / 2
    if size <= SMALL_FRONTIER or (size <= worth_trying and not budget.clock.must_stop(0.5)):
        max_nodes = int(min(size, max(limit, SMALL_FRONTIER)))
        if summed := exact.sum_over_frontier(budget, problem, found, max_nodes):
            return summed
    if posterior:
        exact.add_runners_up(
            budget, problem, found, budget.n_candidates, EXACT_SLACK, 5 * RUNNERS_UP
        )
    return posterior


def _range_overrules(budget: Budget, reduced: Reduced, found: BestSets) -> bool:
    """Under noise any size is possible, so the range may hide a far better set."""
    free = reduced.within((0, reduced.prior.n_samples))
    better = new_best_sets(1, reduced.n_steps)
    # A stand-in that only a set a thousand times as probable can displace.
    better.sets[0] = ~np.uint64(0)
    better.scores[0] = floor = found.scores.max() + np.log(1000)
    with budget.clock.phase("search"):
        exact.search_best(budget, free.problem, better, RUNNERS_UP)
    return bool(better.scores[0] > floor + TIE)
