"""Guards the calls against a prior that expects clusters where there are none.

Such a prior finds clusters by chance, and is sure of them. So the readout is also weighed under
the same prevalence with no clusters, and where that explains it far better, both must agree.
"""

import contextlib
import math
from dataclasses import replace

import numpy as np

from gt.arrays import Flags, Readings
from gt.decoding.calls import make_calls
from gt.decoding.deductions import FREE
from gt.decoding.interface import Answer, Budget, Engine
from gt.decoding.observations import Observations
from gt.decoding.result import Call
from gt.errors import InputError
from gt.notices import Notice
from gt.priors import Trellis
from gt.priors.prevalence import without_clusters

DOUBT_AT, REJECT_AT = 3, 30
"""Bayes factors. By Markov's inequality, a true prior gives B or more on at most 1 plate in B."""


def checked_calls(
    engine: Engine, observations: Observations, prior: Trellis, budget: Budget, answer: Answer
) -> tuple[Readings, tuple[Notice, ...]]:
    """(N,) a `Call` for each sample, less those that rest on a rejected prior; and any warning."""
    options = budget.options
    calls = make_calls(observations, prior, answer, options)
    clustered = prior.n_states > 1
    if not (options.check_prior and clustered) or answer.log_evidence is None:
        return calls, ()
    at_stake = _rest_on_prior(observations, calls)
    if not at_stake.any():
        return calls, ()
    with budget.clock.phase("posterior"):
        scattered = without_clusters(prior)
        log_factor = (
            engine.log_evidence(observations, scattered, options.seed) - answer.log_evidence
        )
        log_factor += log_range_probability(prior, budget, answer)
    rejected = log_factor >= math.log(REJECT_AT)
    if not rejected:
        at_stake &= calls == Call.POSITIVE
    if log_factor < math.log(DOUBT_AT) or not at_stake.any():
        return calls, ()

    second_opinion = _second_opinion(engine, observations, scattered, budget)
    disputed = np.flatnonzero(at_stake & (second_opinion != calls))
    if rejected:
        calls[disputed] = Call.RETEST
    return calls, (_notice(rejected, tuple(disputed.tolist())),) if len(disputed) else ()


def _rest_on_prior(observations: Observations, calls: Readings) -> Flags:
    made: Flags = (calls != Call.RETEST) & (observations.confirmed == FREE)
    return made & observations.stage1.undecided if observations.assay.noiseless else made


def log_range_probability(prior: Trellis, budget: Budget, answer: Answer) -> float:
    """An enforced range is part of the prior, so its improbability is not held against it."""
    k_min, k_max = budget.k_range
    if budget.options.enforce_k_range and k_min <= len(answer.candidates[0].defectives) <= k_max:
        with contextlib.suppress(InputError):
            return math.log(max(1 - prior.tail_probability(k_min, k_max), 1e-12))
    return 0.0


def _second_opinion(
    engine: Engine, observations: Observations, scattered: Trellis, budget: Budget
) -> Readings:
    # The search and the posterior count as this decode's work; the rival's list is not its list.
    other = replace(budget)
    try:
        answer = engine.answer(observations, scattered, other)
        return make_calls(observations, scattered, answer, budget.options)
    except InputError:
        return np.full(scattered.n_samples, Call.RETEST, np.int8)
    finally:
        budget.search_nodes, budget.posterior_steps = other.search_nodes, other.posterior_steps


def _notice(rejected: bool, samples: tuple[int, ...]) -> Notice:
    if rejected:
        return Notice(
            "prior_rejected",
            "Scattered positives explain this readout far better than the clusters that the prior"
            " expects, so its probabilities are too sure. Check the prior and the order of the"
            " samples. Calls that rest on those clusters were changed to retest.",
            samples=samples,
        )
    return Notice(
        "prior_doubted",
        "Scattered positives explain this readout better than the clusters that the prior expects."
        " Confirm the positive calls that rest on those clusters before reporting them.",
        samples=samples,
    )
