"""What a first round leads to: tests, transfers and sensitivity, up to the last result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gt.arrays import Bytes, Flags, Floats
from gt.assays import Assay
from gt.matrix import Matrix
from gt.rounds.analyte import pool_sensitivity
from gt.rounds.cohorts import LANES, Cohorts
from gt.rounds.later_cost import OPEN, TESTS, TRANSFERS, alone_from, later_table
from gt.rounds.policy import Policy
from gt.rounds.propagation import ALONE, CALLED, LEFT_OPEN, Rules, call_samples, later_work

Scheme = Literal["poolwise", "dorfman", "array", "single"]

INCONCLUSIVE_COST = 4.0
"""In tests: with one round, such a sample needs a new batch, and its owner waits."""
_PASSES, _MOST_ENTRIES = 4, 2_000_000
_DEDUCED = 1e6  # the odds of a noiseless pool's only suspect
_WEAK_AT = 0.025  # up to about this, Cts clear whoever could only be a weak positive
_MIDDLE_LOSS = 0.3  # of the positives that a middle round's pool misses, those that stay lost
_WEAK_LOSS = 0.2  # the same, of those too weak for it
_MIDDLE_SIZE = 0.5  # of its pools, beside the first round's


@dataclass(frozen=True)
class Range:
    """The mean, and the range that holds nine cohorts in ten."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Forecast:
    """One way to take a cohort to its final results.

    Attributes:
        n_pools: Of round 1.
        pool_size: The largest of round 1.
        final_after_first_round: The share of samples.
        sensitivity: The share of positives found, of those that testing singly would find. Of
            several analytes, the lowest.
    """

    scheme: Scheme
    max_rounds: int
    n_pools: int
    pool_size: int
    tests_per_sample: Range
    transfers_per_sample: float
    final_after_first_round: float
    sensitivity: float


@dataclass(frozen=True, eq=False)
class Trial:
    """A matrix on simulated cohorts. The arrays have a figure a sample for each cohort."""

    tests: Floats
    transfers: Floats
    still_open: Floats
    cost: Floats
    sensitivity: float
    sensitivity_error: float

    def forecast(self, scheme: Scheme, max_rounds: int, matrix: Matrix) -> Forecast:
        mean = float(self.tests.mean())
        low, high = np.quantile(self.tests, [0.05, 0.95], method="inverted_cdf").tolist()
        return Forecast(
            scheme,
            max_rounds,
            matrix.n_pools,
            int(matrix.pool_sizes.max()),
            Range(round(mean, 12), min(low, round(mean, 12)), max(high, round(mean, 12))),
            round(float(self.transfers.mean()), 12),
            round(1 - float(self.still_open.mean()), 12),
            self.sensitivity,
        )


def try_matrix(matrix: Matrix, analytes: Sequence[Cohorts], policy: Policy) -> Trial:
    n_samples, rng = matrix.n_samples, np.random.default_rng(policy.seed)
    alone = np.zeros(n_samples, np.bool_)
    alone[matrix.pool_members[matrix.pool_start[:-1][matrix.pool_sizes == 1]]] = True
    doubt, found = np.zeros(analytes[0].positive.shape), []
    pooled_below = min(alone_from(cohorts.assay, policy) for cohorts in analytes)
    for cohorts in analytes:
        readings, ratio, luck = cohorts.read(matrix, rng)
        fates = call_samples(
            matrix.pool_start,
            matrix.pool_members,
            readings,
            ratio,
            cohorts.prior_odds,
            cohorts.seen_factor(readings),
            alone,
            _rules(cohorts.assay, matrix, policy),
            doubt,
        )
        at = tuple(cohorts.places.T)
        worth = _worth(fates[at], doubt[at] < pooled_below, cohorts, matrix, policy)
        found.append(_sensitivity(worth - luck * (fates[at] != ALONE), cohorts, matrix))
    positive = np.bitwise_or.reduce([cohorts.positive for cohorts in analytes])
    later = later_work(doubt, positive, later_table(policy, pooled_below)) / n_samples
    tests = matrix.n_pools / n_samples + later[:, TESTS]
    transfers = matrix.n_entries / n_samples + later[:, TRANSFERS]
    cost = tests + policy.transfer_cost * transfers
    if policy.max_rounds == 1:
        cost, later = cost + INCONCLUSIVE_COST * later[:, OPEN], 0 * later
    sensitivity, error = (1.0, 0.0) if alone.all() else min(found)
    return Trial(tests, transfers, later[:, OPEN], cost, sensitivity, error)


def _rules(assay: Assay, matrix: Matrix, policy: Policy) -> Rules:
    if matrix.n_entries > _MOST_ENTRIES:  # Any negative pool clears, which understates sensitivity.
        return Rules(math.inf, math.inf, math.inf, 0)
    closes = policy.pools_prove_positives
    if assay.noiseless:
        passes = _PASSES if closes or policy.max_rounds > 2 else 0
        return Rules(math.inf, math.inf, _DEDUCED if closes else math.inf, passes)
    suspected_at = max(policy.suspected_at, _WEAK_AT if assay.ct else 0)
    chances = (suspected_at, policy.unsuspected_at, policy.positive_at if closes else 1)
    low, quiet, high = (chance / (1 - chance) if chance < 1 else math.inf for chance in chances)
    return Rules(low, quiet, high, _PASSES)


def _worth(
    fates: Bytes, pooled_again: Flags, cohorts: Cohorts, matrix: Matrix, policy: Policy
) -> Floats:
    """How much of each positive is found. One that reaches its single test counts as 1."""
    assay, size = cohorts.assay, matrix.n_entries / matrix.n_pools
    too_weak = np.exp(-cohorts.copies / cohorts.dilution(max(2, _MIDDLE_SIZE * size)))
    lost = (_MIDDLE_LOSS * (1 - assay.sensitivity) + _WEAK_LOSS * too_weak) * pooled_again
    kept = (1 - lost) ** min(policy.max_rounds - 2, 1.5) if policy.max_rounds > 1 else 0.0
    return np.select(
        [fates == ALONE, fates == CALLED, fates == LEFT_OPEN], [1, 1 / assay.sensitivity, kept]
    )


def _sensitivity(worth: Floats, cohorts: Cohorts, matrix: Matrix) -> tuple[float, float]:
    """With its standard error."""
    # One more positive, found as by one pool, speaks for cohorts that held none.
    usual = float(pool_sensitivity(cohorts.assay, matrix.pool_sizes).min())
    share = min(1.0, (float(worth.sum()) + usual) / (len(worth) + 1))
    # The positives of one cohort share their fate, so the error is taken over cohorts.
    by_cohort = np.bincount(cohorts.places[:, 0] * LANES + cohorts.places[:, 2], worth - share)
    # With their luck taken off, a few positives can all agree and still prove little.
    unseen = math.sqrt(1 - usual) if cohorts.assay.ct else usual - share
    return share, math.hypot(float(np.linalg.norm(by_cohort)), unseen) / (len(worth) + 1)
