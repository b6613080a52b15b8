"""The guard against a prior that expects clusters where there are none."""

import math
from dataclasses import replace

import numpy as np
import pytest

import gt
from gt import Call
from gt.decoding import prior_check
from gt.decoding.engines.binary import likelihood
from gt.decoding.observations import observe
from tests.gt.brute import KINDS, all_cohorts, random_case, warnings

RUNS = gt.gilbert_elliott(384, prevalence=0.01, mean_run=4)
SCATTERED = gt.independent(384, 0.01)
UNCHECKED = gt.DecoderOptions(check_prior=False)


@pytest.fixture(scope="module")
def matrix():
    return gt.overlapping(384, 40, pools_per_sample=4, shared_pools=1, seed=1)


def called(result, call=Call.POSITIVE):
    return set(np.flatnonzero(result.calls == call).tolist())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("noisy", [False, True])
def test_the_estimate_of_a_readouts_probability_is_unbiased_or_a_little_low(kind, noisy):
    for seed in range(12):
        case = random_case(kind, seed, noisy=noisy)
        observations = observe(case.matrix, case.readout, case.assay, case.confirmed)
        scattered = prior_check.without_clusters(case.prior)
        cohorts = all_cohorts(case.matrix.n_samples)
        rates = case.law @ cohorts
        flat = replace(case, law=np.where(cohorts, rates, 1 - rates).prod(axis=1))
        estimates = [
            math.exp(likelihood.log_evidence(observations, scattered, seed)) for seed in range(20)
        ]
        ratios = np.array(estimates) / flat.enumerate().joint.sum()
        margin = 4 * ratios.std() / math.sqrt(len(ratios)) + 1e-3
        assert (0.6 if case.assay.sensitivity < 1 else 1 - margin) < ratios.mean() < 1 + margin


def test_scattered_positives_under_a_prior_of_runs_get_retests_not_wrong_calls(matrix):
    rng, wrong_before, wrong_after = np.random.default_rng(1), 0, 0
    for _ in range(40):
        truth = SCATTERED.sample(rng, 6)
        before = gt.decode(matrix, matrix.outcome(truth), RUNS, options=UNCHECKED)
        after = gt.decode(matrix, matrix.outcome(truth), RUNS)
        assert np.array_equal(after.probabilities, before.probabilities)
        assert called(after) <= called(before)
        assert set(np.flatnonzero(after.stage1.definite)) <= called(after)
        said = warnings(after)
        withdrawn = said["prior_rejected"].samples if "prior_rejected" in said else ()
        assert set(withdrawn) == set(after.retest) - set(before.retest)
        doubted = said["prior_doubted"].samples if "prior_doubted" in said else ()
        assert set(doubted) <= called(after)
        wrong_before += len(called(before) - set(truth))
        wrong_after += len(called(after) - set(truth) - set(doubted))
    assert wrong_before >= 10
    assert wrong_after == 0


@pytest.mark.parametrize("enforce", [False, True])
def test_a_true_prior_keeps_its_calls(matrix, enforce):
    rng, resting_on_prior = np.random.default_rng(2), 0
    for _ in range(60):
        truth = RUNS.sample(rng, 6 if enforce else None)
        options = gt.DecoderOptions(enforce_k_range=enforce)
        result = gt.decode(matrix, matrix.outcome(truth), RUNS, k_range=(6, 6), options=options)
        assert "prior_rejected" not in warnings(result)
        assert called(result) == set(np.flatnonzero(result.probabilities >= 0.99))
        resting_on_prior += len(called(result)) - result.stage1.definite.sum()
    assert resting_on_prior > 50


def test_a_lone_positive_with_a_missed_pool_is_not_cleared_by_a_rejected_prior():
    matrix = gt.balanced(96, 24, pools_per_sample=3, seed=1)
    couples = gt.groups([at // 2 for at in range(96)], group_rate=0.02, attack_rate=0.9999)
    readout = matrix.outcome([10, 70])
    readout[np.setdiff1d(matrix.pools_of(70), matrix.pools_of(10))[0]] = 0
    plate = {"assay": gt.Assay(0.97, 0.995), "confirmed": {10: True, 11: False}}
    assert gt.decode(matrix, readout, couples, options=UNCHECKED, **plate).calls[70] == 0
    result = gt.decode(matrix, readout, couples, **plate)
    assert 70 in result.retest and 70 in warnings(result)["prior_rejected"].samples
    assert result.calls[[10, 11]].tolist() == [Call.POSITIVE, Call.NEGATIVE]
