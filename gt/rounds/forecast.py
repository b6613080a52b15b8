"""What a first round leads to: tests, transfers and sensitivity, up to the last result."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from gt.arrays import Floats
from gt.assays import Assay
from gt.matrix import Matrix
from gt.rounds.cohorts import Cohorts
from gt.rounds.policy import Policy
from gt.rounds.propagation import N_BINS, Rules, call_samples, later_work

Scheme = Literal["poolwise", "dorfman", "array", "single"]

INCONCLUSIVE_COST = 4.0
"""In tests: with one round, such a sample needs a new batch, and its owner waits."""
_PASSES = 4
_DEDUCED = 1e6  # the odds of a noiseless pool's only suspect
_MIDDLE_LOSS = 0.3  # of the positives that a middle round's pool misses, those that stay lost
_TESTS, _TRANSFERS, _OPEN = range(3)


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
    for cohorts in analytes:
        fates = call_samples(
            matrix.pool_start,
            matrix.pool_members,
            *cohorts.read(matrix, rng),
            cohorts.prior_odds,
            cohorts.positive,
            alone,
            _rules(cohorts.assay, policy),
            doubt,
        )
        tested_alone = int(cohorts.positive[:, alone].sum())
        found.append(_sensitivity(fates, tested_alone, cohorts.assay, policy))
    positive = np.bitwise_or.reduce([cohorts.positive for cohorts in analytes])
    later = later_work(doubt, positive, _later_table(policy)) / n_samples
    tests = matrix.n_pools / n_samples + later[:, _TESTS]
    transfers = matrix.n_entries / n_samples + later[:, _TRANSFERS]
    cost = tests + policy.transfer_cost * transfers
    if policy.max_rounds == 1:
        cost, later = cost + INCONCLUSIVE_COST * later[:, _OPEN], 0 * later
    sensitivity, error = (1.0, 0.0) if alone.all() else min(found)
    return Trial(tests, transfers, later[:, _OPEN], cost, sensitivity, error)


def _rules(assay: Assay, policy: Policy) -> Rules:
    closes = policy.max_rounds == 1 or not policy.confirm_positives
    if assay.noiseless:
        passes = _PASSES if closes or policy.max_rounds > 2 else 0
        return Rules(math.inf, math.inf, _DEDUCED if closes else math.inf, passes)
    chances = (policy.negative_at, policy.unsuspected_at, policy.positive_at if closes else 1)
    low, quiet, high = (chance / (1 - chance) if chance < 1 else math.inf for chance in chances)
    return Rules(low, quiet, high, _PASSES)


def _sensitivity(fates: Floats, alone: int, assay: Assay, policy: Policy) -> tuple[float, float]:
    """With its standard error. A positive that reaches its single test counts as found."""
    _, left_open, called = fates.tolist()
    kept = (1 - _MIDDLE_LOSS * (1 - assay.sensitivity)) ** max(policy.max_rounds - 2, 0)
    found = alone + called / assay.sensitivity + left_open * kept * (policy.max_rounds > 1)
    # One more positive, found as by one pool, speaks for cohorts that held none.
    total = alone + float(fates.sum()) + 1
    share = min(1.0, (found + assay.sensitivity) / total)
    return share, math.sqrt(share * (1 - share) / total)


@lru_cache(maxsize=16)
def _later_table(policy: Policy) -> Floats:
    """(negative or positive, bins, figures): the later rounds' work on one open sample."""
    doubt = ((np.arange(N_BINS) + 0.5) / N_BINS) ** 2
    table = np.ones((2, N_BINS, 3))
    if policy.max_rounds == 1:
        table[..., :_OPEN] = 0
    elif policy.max_rounds > 2:
        tests, transfers = _pooled_work(doubt, policy.max_rounds - 1, policy)
        # A positive takes its own single test, and the negatives share the rest.
        table[0, :, _TESTS] = (tests - doubt * policy.confirm_positives) / (1 - doubt)
        table[1, :, _TESTS] = np.where(tests < 1, policy.confirm_positives, 1)
        table[0, tests >= 1, _TESTS] = 1
        table[..., _TRANSFERS] = transfers
    return table


def _pooled_work(doubt: Floats, rounds: int, policy: Policy) -> tuple[Floats, Floats]:
    """Tests and transfers a sample, in the best regular scheme for many of this probability."""
    if rounds == 1:
        return np.ones_like(doubt), np.ones_like(doubt)
    size = np.unique(np.geomspace(1, min(policy.max_pool_size or 256, 256), 24).round())[:, None]
    options = [_pooled_work(doubt, rounds - 1, policy)]
    for splits in range(1, min(policy.max_pools_per_sample or 4, 4) + 1):
        left = doubt + (1 - doubt) * (1 - (1 - doubt) ** (size - 1)) ** splits
        after = [np.interp(doubt / left, doubt, figure) for figure in options[0]]
        if not policy.confirm_positives:  # About half of the positives are then deduced.
            after[0] = after[0] - doubt / left / 2 * (splits > 1)
        options += zip(splits / size + left * after[0], splits + left * after[1], strict=True)
    tests, transfers = np.moveaxis(np.array(options), 1, 0)
    best = (tests + policy.transfer_cost * transfers).argmin(axis=0), np.arange(len(doubt))
    return tests[best], transfers[best]
