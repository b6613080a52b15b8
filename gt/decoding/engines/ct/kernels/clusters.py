"""The birth or death of a whole cluster, for priors under which a lone positive is too rare."""

import math

import numpy as np

from gt.arrays import Unsigned, inline_kernel
from gt.decoding.engines.binary.kernels.moves import uniform

from .moves import ADD, WEIGH, Chain, Problem, Scratch, Sums, pour, visit
from .prior import flip, forward_odds, log_odds_of

LEAST_CHANCE = 1e-9


@inline_kernel
def _clear(problem: Problem, chain: Chain, scratch: Scratch, window: Unsigned) -> None:
    """Their levels stay behind."""
    for member in window:
        if chain.path.value[member]:
            pour(problem, chain, np.int64(member), -1)
            flip(problem.prior, chain.path, scratch.detours, np.int64(member))


@inline_kernel
def birth_or_death(
    problem: Problem, chain: Chain, scratch: Scratch, window: Unsigned, sums: Sums
) -> None:
    """Grow a cluster from the first step of an empty `window`, or clear one that begins there.

    It grows a step at a time, guided by the prior and the readings, and is kept by its
    Rosenbluth weight. To weigh a death, the cluster is cleared and grown again as it was.
    """
    prior, path, was = problem.prior, chain.path, scratch.statuses
    dying = path.value[window[0]]
    for place in range(len(window)):
        was[place] = path.value[window[place]]
        if was[place] and not dying:
            return
    _clear(problem, chain, scratch, window)
    log_weight = 0.0
    for place in range(len(window)):
        step, only = np.int64(window[place]), window[place : place + 1]
        log_odds = log_odds_of(prior, path, scratch.detours, step, chain.penalty)
        visit(problem, chain, scratch, only, sums, WEIGH, log_odds)
        ratio, now = scratch.odds[0], True
        if place:
            odds = ratio * forward_odds(prior, path, step)
            chance = min(max(odds / (1 + odds), LEAST_CHANCE), 1 - LEAST_CHANCE)
            now = was[place] > 0 if dying else uniform(scratch.random) < chance
            log_weight -= math.log(chance if now else 1 - chance)
        if now:
            log_weight += log_odds + math.log(ratio)
            if dying:
                flip(prior, path, scratch.detours, step)
                pour(problem, chain, step, 1)
            else:
                visit(problem, chain, scratch, only, sums, ADD, log_odds)
    luck = 0.0 if chain.greedy else math.log(1 - uniform(scratch.random))
    if log_weight < (-luck if dying else luck):
        _clear(problem, chain, scratch, window)
