"""Guards the calls against a prior that expects clusters where there are none.

Such a prior finds clusters by chance, and is sure of them. So the readout is also weighed under
the same prevalence with no clusters, and where that explains it far better, both must agree.
"""

import contextlib
import math

import numpy as np

from gt.arrays import Flags, Readings
from gt.decoding.answer import Answer, Task
from gt.decoding.calls import make_calls
from gt.decoding.default import best_answer
from gt.decoding.evidence import Evidence, gather
from gt.decoding.kernels.certain import FREE
from gt.decoding.kernels.scattered import draw_log_weights
from gt.decoding.reduced import reduce
from gt.decoding.result import Call
from gt.errors import InputError
from gt.notices import Notice
from gt.priors import independent

DOUBT_AT, REJECT_AT = 3, 30
"""Bayes factors. By Markov's inequality, a true prior gives B or more on at most 1 plate in B."""
MIN_DRAWS, MAX_DRAWS = 8, 256
DRAW_BUDGET = 5e6
"""In matrix entries, over all draws."""


def checked_calls(task: Task, answer: Answer) -> Readings:
    """(N,) a `Call` for each sample, less those that rest on a prior that the readout rejects."""
    evidence, options = task.evidence, task.options
    calls = make_calls(evidence, answer, options)
    clustered = evidence.prior.n_states > 1
    if not (options.check_prior and clustered) or answer.log_evidence is None:
        return calls
    at_stake = _rest_on_prior(evidence, calls)
    if not at_stake.any():
        return calls
    with task.clock.phase("posterior"):
        scattered = without_clusters(evidence)
        log_factor = log_evidence(scattered, options.seed) - answer.log_evidence
        log_factor += _log_range_probability(task, answer)
    rejected = log_factor >= math.log(REJECT_AT)
    if not rejected:
        at_stake &= calls == Call.POSITIVE
    if log_factor < math.log(DOUBT_AT) or not at_stake.any():
        return calls

    disputed = np.flatnonzero(at_stake & (_second_opinion(task, scattered) != calls))
    if len(disputed):
        task.notices.append(_notice(rejected, tuple(disputed.tolist())))
    if rejected:
        calls[disputed] = Call.RETEST
    return calls


def without_clusters(evidence: Evidence) -> Evidence:
    """The same plate, with each sample as likely as before but independent of the others."""
    matrix, tested = evidence.matrix, evidence.confirmed
    prior = independent(matrix.n_samples, evidence.prior.marginals.clip(1e-12, 1 - 1e-12))
    confirmed = {sample: bool(tested[sample]) for sample in np.flatnonzero(tested != FREE).tolist()}
    return gather(matrix, evidence.readings, prior, evidence.assay, confirmed)


def log_evidence(scattered: Evidence, seed: int) -> float:
    """An estimate of ln P(readout) under an independent prior. P is not too high on average."""
    reduced = reduce(scattered)
    problem, chances = reduced.problem, scattered.prior.marginals[reduced.samples]
    wanted = np.flatnonzero(problem.wanted)
    smallest_first = wanted[np.argsort(np.diff(problem.pool_start)[wanted], kind="stable")]
    work = 1 + reduced.n_steps + len(problem.step_pools)
    n_draws = int(min(max(DRAW_BUDGET / work, MIN_DRAWS), MAX_DRAWS))
    random = np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)
    weights = draw_log_weights(problem, chances / (1 - chances), smallest_first, n_draws, random)

    # The weights are measured from the fixed positives alone, with every open pool as wanted.
    held = reduced.held.copy()
    held[reduced.pools] = problem.wanted
    base = scattered.prior.log_probability(np.flatnonzero(reduced.positive))
    base += np.where(held, scattered.if_held, scattered.if_clear).sum()
    return float(base + np.logaddexp.reduce(weights)) - math.log(n_draws)


def _rest_on_prior(evidence: Evidence, calls: Readings) -> Flags:
    made: Flags = (calls != Call.RETEST) & (evidence.confirmed == FREE)
    return made & evidence.stage1.undecided if evidence.assay.noiseless else made


def _log_range_probability(task: Task, answer: Answer) -> float:
    """An enforced range is part of the prior, so its improbability is not held against it."""
    k_min, k_max = task.k_range
    if task.options.enforce_k_range and k_min <= len(answer.candidates[0].defectives) <= k_max:
        with contextlib.suppress(InputError):
            return math.log(max(1 - task.evidence.prior.tail_probability(k_min, k_max), 1e-12))
    return 0.0


def _second_opinion(task: Task, scattered: Evidence) -> Readings:
    other = Task(scattered, task.k_range, task.options, task.gamma, task.clock, task.list_size)
    try:
        return make_calls(scattered, best_answer(other), task.options)
    except InputError:
        return np.full(scattered.matrix.n_samples, Call.RETEST, np.int8)
    finally:
        task.search_nodes += other.search_nodes
        task.posterior_steps += other.posterior_steps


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
