"""Prevalence, against closed forms and against every outcome of a small survey."""

import itertools

import numpy as np
import pytest
from scipy.stats import binom, binomtest

from gt import InputError
from gt.analysis.prevalence import cohort_prevalence, pooled_prevalence


@pytest.mark.parametrize(("size", "tested"), [(1, 7), (5, 3), (200, 40), (10**6, 10**9)])
def test_pools_of_one_size_give_burrows_estimate_and_wilsons_ends(size, tested):
    def of_samples(share_of_pools):
        return 1 - (1 - share_of_pools) ** (1 / size)

    for positive in (0, tested // 2, tested):
        found = pooled_prevalence([size], [tested], [positive])
        assert found.value == pytest.approx(of_samples(positive / (tested + (1 - 1 / size) / 2)))
        wilson = binomtest(positive, tested).proportion_ci(method="wilson")
        if positive in (0, tested):
            ends = of_samples(wilson.low), of_samples(wilson.high)
            assert (found.low, found.high) == pytest.approx(ends, rel=1e-4)


def test_over_every_outcome_the_estimate_is_nearly_unbiased_and_the_interval_covers():
    sizes, tested = np.array([5, 25]), np.array([8, 8])
    outcomes = np.array(list(itertools.product(range(9), repeat=2)))
    found = [pooled_prevalence(sizes, tested, outcome) for outcome in outcomes]
    for truth in (0.01, 0.03, 0.08):
        chance = binom.pmf(outcomes, tested, 1 - (1 - truth) ** sizes).prod(axis=1)
        assert chance @ [each.value for each in found] == pytest.approx(truth, rel=0.02)
        assert chance @ [each.low <= truth <= each.high for each in found] > 0.93


@pytest.mark.parametrize(
    "counts", [([5], [1, 2], [0]), ([0], [1], [0]), ([5], [1], [2]), ([5], [0], [0])]
)
def test_impossible_counts_are_refused(counts):
    with pytest.raises(InputError):
        pooled_prevalence(*counts)


def test_the_interval_widens_for_cohorts_that_differ_by_more_than_chance():
    rng = np.random.default_rng(1)
    covered = np.zeros(2)
    for positives in 4 * rng.binomial(100, 0.02, (300, 20)):  # Whole households of four.
        total = [positives.sum()]
        apart = cohort_prevalence([400] * 20, positives, positives, positives)
        as_one = cohort_prevalence([8000], total, total, total)
        covered += [each.low <= 0.02 <= each.high for each in (apart, as_one)]
    assert covered[0] / 300 > 0.9 and covered[1] / 300 < 0.8
