"""Probabilities on a reduced problem, and the way from them to an `Answer`."""

import math
from dataclasses import dataclass

from gt.arrays import Floats
from gt.decoding.interface import Answer, Budget, finite_or_none
from gt.decoding.observations import Observations
from gt.decoding.result import Candidate, PosteriorMethod
from gt.notices import Notice
from gt.priors import Trellis

from .kernels.bitsets import TIE, BestSets, ranked
from .likelihood import log_joint
from .reduced import Reduced


@dataclass(frozen=True, eq=False)
class Posterior:
    method: PosteriorMethod
    log_total: float  # A set's posterior is exp(score - log_total).
    by_step: Floats
    by_pool: Floats | None = None  # P(holds a positive)
    error: float | None = None
    doubt: Floats | None = None  # By step: how far a call must clear its threshold.
    notices: tuple[Notice, ...] = ()


def answer_from(
    budget: Budget, reduced: Reduced, found: BestSets, optimal: bool, posterior: Posterior | None
) -> Answer:
    """Name the samples of the best sets. Tied sets get equal figures, and go in cohort order."""
    sets, scores = ranked(found)
    rows: list[tuple[float, tuple[int, ...]]] = []
    for bits, score in zip(sets[: budget.n_candidates], scores.tolist(), strict=False):
        tied = bool(rows) and rows[-1][0] - score <= TIE
        rows.append((rows[-1][0] if tied else score, reduced.positives(bits)))
    offset = log_joint(reduced.observations, reduced.prior, rows[0][1]) - rows[0][0]
    candidates = tuple(
        Candidate(
            positives,
            min(math.exp(score - posterior.log_total), 1.0) if posterior else None,
            finite_or_none(score + offset),
        )
        for score, positives in sorted(rows, key=lambda row: (-row[0], row[1]))
    )
    if posterior is None:
        return Answer(candidates=candidates, optimal=optimal)
    doubt, over_all_sets = posterior.doubt, posterior.method != "list"
    return Answer(
        candidates=candidates,
        optimal=optimal,
        true_probabilities=over_all_sets,
        method=posterior.method,
        error=posterior.error,
        probabilities=reduced.by_sample(posterior.by_step),
        doubt=None if doubt is None else reduced.by_sample(doubt) * ~reduced.positive,
        pool_held=None if posterior.by_pool is None else reduced.by_pool(posterior.by_pool),
        log_evidence=posterior.log_total + offset if over_all_sets else None,
        notices=posterior.notices,
    )


def single_set(observations: Observations, prior: Trellis, positives: tuple[int, ...]) -> Answer:
    """An answer that is one set, chosen as if every reading were right."""
    score = finite_or_none(log_joint(observations, prior, positives))
    return Answer(candidates=(Candidate(positives, None, score),), weighs_wrong_pools=False)
