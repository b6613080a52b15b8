"""The default decoder: the paper's list, then exact search, then posteriors over all sets."""

import numpy as np

from gt.decoding import exact
from gt.decoding.answer import Answer, Posterior, Task, answer_from
from gt.decoding.evidence import ruled_out
from gt.decoding.kernels.bitsets import TIE, Shelf, new_shelf, offer, ranked
from gt.decoding.reduced import Reduced, reduce, reduce_as_read
from gt.decoding.sampler import Sampler
from gt.decoding.two_stage import Listing, list_trajectories, score_combinations
from gt.errors import InputError
from gt.notices import Notice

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


def best_answer(task: Task) -> Answer:
    evidence = task.evidence
    with task.clock.phase("stage1"):
        reduced = reduce(evidence)
        as_read = reduced if evidence.assay.noiseless else reduce_as_read(evidence)
    listing = list_trajectories(task, as_read) if as_read else None

    # No bound on the number of positives may make a positive out of an all-negative plate.
    if task.options.enforce_k_range and not (evidence.all_negative and task.k_range[0] > 0):
        bounded = reduced.within(task.k_range)
        if bounded.problem.low <= bounded.problem.high:
            answer, _ = _solve(task, bounded, listing, task.k_range)
            if answer:
                return answer
    answer, proven = _solve(task, reduced, listing, (0, evidence.matrix.n_samples))
    if answer:
        return answer
    if proven:
        raise ruled_out([])
    raise InputError(
        "no set of positives was found that both the prior and the readout allow; use a prior"
        " with no probabilities of exactly 0 or 1, or a longer time limit",
        "readout",
    )


def _solve(
    task: Task, reduced: Reduced, listing: Listing | None, sizes: tuple[int, int]
) -> tuple[Answer | None, bool]:
    """The answer, if any set is found, and whether the search was exhaustive."""
    with task.clock.phase("search"):
        best = new_shelf(1, reduced.n_steps)
        proven = listing is not None and _seed(task, reduced, listing, sizes, best)
        if not proven:
            proven = exact.search_best(task, reduced.problem, best, _search_budget(reduced))
        if proven and best.scores[0] == -np.inf:
            return None, True
        if task.options.posterior == "none" and not proven:
            Sampler(task, reduced, best, proven).explore(EXPLORING_SWEEPS)

    found, posterior = best, None
    if task.options.posterior != "none":
        with task.clock.phase("posterior"):
            found = new_shelf(max(LIBRARY_SIZE, task.n_candidates), reduced.n_steps)
            _copy(best, found)
            posterior, proven = _posterior(task, reduced, found, proven)
    sets, scores = ranked(found)
    if not len(sets):
        return None, proven
    if task.options.enforce_k_range and not task.evidence.assay.noiseless:
        _check_pull_on_range(task, reduced, found)
    with task.clock.phase("posterior" if posterior else "search"):
        return answer_from(task, reduced, sets, scores, proven, posterior), proven


def _seed(
    task: Task, reduced: Reduced, listing: Listing, sizes: tuple[int, int], best: Shelf
) -> bool:
    """Put the list's best set on the shelf. True if that is already proven the best of all."""
    first = listing.first_explaining(sizes)
    if first is not None:
        task.candidates_scored += 1
        sets = listing.sets[first : first + 1]
    else:
        sets, _ = ranked(score_combinations(task, listing, task.k_range, SEED_SUBSETS)[0])
    for listed in sets[:1]:
        bits = reduced.bits(listing.reduced.positives(listed))
        offer(best, bits, reduced.score(bits))
    return first is not None and task.evidence.assay.noiseless


def _search_budget(reduced: Reduced) -> float:
    if exact.all_pools_certain(reduced.problem):
        return NOISELESS_SEARCH
    entries = len(reduced.problem.step_pools)
    return min(NOISY_SEARCH + NOISY_SEARCH_PER_ENTRY * entries, NOISELESS_SEARCH / 4)


def _copy(source: Shelf, target: Shelf) -> None:
    for bits, score in zip(*ranked(source), strict=True):
        offer(target, bits, score)


def _posterior(
    task: Task, reduced: Reduced, found: Shelf, proven: bool
) -> tuple[Posterior | None, bool]:
    """The posterior by the cheapest engine that can give it, and whether the best set is proven.

    Leaves the best sets on `found`.
    """
    if task.options.posterior == "auto" or not reduced.n_steps:
        posterior = _summed_posterior(task, reduced, found, proven)
        if posterior:
            return posterior, True
    searched = proven and _add_runners_up(
        task, reduced, found, len(found.scores), LIBRARY_SLACK, RUNNERS_UP
    )
    sampler = Sampler(task, reduced, found, proven)
    posterior = sampler.estimate(searched)
    task.posterior_steps += int(sampler.steps)
    return posterior, proven


def _summed_posterior(task: Task, reduced: Reduced, found: Shelf, proven: bool) -> Posterior | None:
    problem, posterior = reduced.problem, None
    size = exact.frontier_size(problem)
    if size > SMALL_FRONTIER and proven and exact.all_pools_certain(problem):
        posterior = exact.sum_over_tree(task, problem, float(found.scores.max()))
    limit = min(task.budget(MAX_FRONTIER), MAX_FRONTIER)
    worth_trying = 0.0
    if posterior is None:
        # `size` is an upper limit, so with nothing in hand a larger frontier is worth a try.
        worth_trying = 2 * limit
    elif posterior.method != "exact":
        worth_trying = limit / 2
    if size <= SMALL_FRONTIER or (size <= worth_trying and not task.clock.must_stop(0.5)):
        solved = exact.sum_over_frontier(task, problem, int(min(size, max(limit, SMALL_FRONTIER))))
        if solved:
            posterior, sets, scores = solved
            _copy(Shelf(sets, scores, np.zeros(1, np.int64)), found)
            return posterior
    if posterior:
        _add_runners_up(task, reduced, found, task.n_candidates, EXACT_SLACK, 5 * RUNNERS_UP)
    return posterior


def _add_runners_up(
    task: Task, reduced: Reduced, found: Shelf, places: int, slack: float, budget: float
) -> bool:
    shelf = new_shelf(places, reduced.n_steps)
    _copy(found, shelf)
    complete = exact.search_near_best(task, reduced.problem, shelf, slack, budget)
    _copy(shelf, found)
    return complete


def _check_pull_on_range(task: Task, reduced: Reduced, found: Shelf) -> None:
    """Under noise any size is possible, so warn where the range overrules the readout."""
    free = reduced.within((0, task.evidence.matrix.n_samples))
    better = new_shelf(1, reduced.n_steps)
    # A stand-in that only a set a thousand times as probable can displace.
    better.sets[0] = ~np.uint64(0)
    better.scores[0] = floor = found.scores.max() + np.log(1000)
    with task.clock.phase("search"):
        exact.search_best(task, free.problem, better, RUNNERS_UP)
    if better.scores[0] > floor + TIE:
        task.notices.append(
            Notice(
                "k_out_of_range",
                "The readout points to a number of positives outside k_min to k_max, and this"
                " answer is held inside that range. Decode again without enforce_k_range.",
            )
        )
