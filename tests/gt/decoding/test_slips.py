"""The wrong plate, the weak positive and the empty tube."""

import itertools
import math

import numpy as np
import pytest

import gt
from gt.decoding.belief_propagation import Factors, propagate

PRIOR = gt.independent(384, 0.01)
NOISY = gt.Assay(0.97, 0.995)


def six_splits(seed):
    options = gt.MatrixOptions(method="balanced", pools_per_sample=6, seed=seed)
    return gt.build_matrix(PRIOR, PRIOR.k_range(), 72, options).matrix


@pytest.fixture(scope="module")
def matrix():
    return six_splits(1)


def warnings(result):
    return {notice.code: notice for notice in result.warnings}


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("clustered", [False, True])
def test_propagation_is_exact_where_the_pools_and_the_prior_form_a_tree(seed, clustered):
    rng = np.random.default_rng(seed)
    prior = gt.independent(6, rng.uniform(0.02, 0.4, 6))
    tree = gt.Matrix.from_pools(6, [[0, 1, 2], [2, 3], [3, 4, 5], [0], [5]])
    if clustered:
        prior = gt.groups(list("abcdaa"), group_rate=0.2, attack_rate=0.7)
        tree = gt.Matrix.from_pools(6, [[0, 1, 2], [2, 3], [4], [0], [5]])
    readings = rng.choice([1, 1, 0, -1], 5).astype(np.int8)
    shares, likelihood = np.array([1, 0.3, 0.7]), rng.uniform(0.02, 1, (5, 3))
    total, positive = 0.0, np.zeros(6)
    for levels in map(np.array, itertools.product(range(3), repeat=6)):
        weight = math.exp(prior.log_probability(np.flatnonzero(levels))) * shares[levels].prod()
        for pool, own in enumerate(likelihood):
            held = levels[tree.members(pool)]
            by_reading = {1: own[held.max()], 0: own[0] * (own[held] / own[0]).prod(), -1: 1}
            weight *= by_reading[readings[pool]]
        total += weight
        positive += weight * (levels > 0)
    trellis = prior.order, prior.table_of, prior.next_state, prior.probability[..., 1].copy()
    factors = Factors(*trellis, shares, tree.pool_start, tree.pool_members, readings, likelihood)
    log_evidence, probabilities = propagate(factors, 30)
    assert log_evidence == pytest.approx(math.log(total), abs=0.01)
    assert probabilities == pytest.approx(positive / total, abs=0.02)


@pytest.mark.parametrize("assay", [gt.Assay(), NOISY])
def test_another_designs_plates_are_rejected_and_right_ones_are_not(matrix, assay):
    rng, other = np.random.default_rng(0), six_splits(2)
    cohorts = [rng.choice(384, rng.integers(2, 7), replace=False) for _ in range(60)]

    def rejected(source):
        plates = (assay.read(source.outcome(cohort), rng) for cohort in cohorts)
        return sum(bool(gt.check_plate(matrix, each, PRIOR, assay=assay)) for each in plates)

    assert (rejected(matrix), rejected(other) >= 57) == (0, True)


def test_a_day_with_far_more_positives_than_expected_is_no_wrong_plate(matrix):
    rng = np.random.default_rng(1)
    for k in (12, 20, 40, 200):
        readout = NOISY.read(matrix.outcome(rng.choice(384, k, replace=False)), rng)
        assert gt.check_plate(matrix, readout, gt.independent(384, 0.002), assay=NOISY) is None


def test_no_pattern_of_dorfman_pools_is_rejected():
    pools = gt.Matrix.from_pools(40, np.split(np.arange(40), [1, 2, 10, 18, 26]))
    for readout in itertools.product((0, 1), repeat=6):
        turned = [("turned", readout[::-1])]
        assert not gt.check_plate(pools, readout, gt.independent(40, 0.001), misplaced=turned)


def test_a_plate_that_reads_all_negative_is_still_weighed_against_a_turn(matrix):
    turned = [("turned", matrix.outcome([5, 100, 300]))]
    rejection = gt.check_plate(matrix, [0] * matrix.n_pools, PRIOR, misplaced=turned)
    assert rejection and "was turned" in rejection.message


def test_a_rejected_plate_keeps_only_the_results_of_samples_tested_alone(matrix):
    readout = matrix.outcome([5, 100, 300])
    asked = {"confirmed": {7: True, 8: False}, "absent": [9], "assay": NOISY}
    result = gt.decode(matrix, readout[::-1], PRIOR, misplaced=[("turned", readout)], **asked)
    assert "was turned" in warnings(result)["plate_rejected"].message
    assert result.calls[7:10].tolist() == [gt.Call.POSITIVE, gt.Call.NEGATIVE, gt.Call.NOT_TESTED]
    assert (len(result.retest), result.defectives, result.probabilities) == (381, (7,), None)
    unchecked = gt.DecoderOptions(check_plate=False)
    assert "plate_rejected" not in warnings(
        gt.decode(matrix, readout[::-1], PRIOR, options=unchecked)
    )


@pytest.mark.parametrize("assay", [gt.Assay(), NOISY])
def test_a_positive_pool_is_never_dismissed_in_silence(matrix, assay):
    readout, own = matrix.outcome([]), matrix.pools_of(17).tolist()
    readout[own[0]] = 1
    result = gt.decode(matrix, readout, PRIOR, assay=assay)
    assert (warnings(result)["unexplained_pools"].pools, result.retest) == ((own[0],), ())
    readout[own[1]] = 1
    result = gt.decode(matrix, readout, PRIOR, assay=assay)
    assert warnings(result)["unexplained_pools"].pools == tuple(own[:2])
    assert 17 in result.retest and len(result.retest) < 5


def test_late_pools_withdraw_the_calls_that_a_missed_pool_could_overturn():
    # Sample 0 alone explains both pools, unless two weak positives each missed their other one.
    grid = np.arange(64).reshape(8, 8)
    array, prior = gt.Matrix.from_pools(64, [*grid, *grid.T]), gt.independent(64, 0.02)
    readout = array.outcome([0])
    assert gt.decode(array, readout, prior, late=[]).calls[0] == gt.Call.POSITIVE
    result = gt.decode(array, readout, prior, late=[0, 8])
    assert 0 in result.retest and 0 in warnings(result)["weak_positives"].samples
    assert 0.5 < result.probabilities[0] < 0.99
    assert "weak_positives" not in warnings(gt.decode(array, readout, prior, assay=NOISY, late=[0]))


def test_an_absent_sample_is_not_tested_and_is_in_no_set():
    homes = gt.groups([0, 0, 0, 1, 1, 1], group_rate=0.05, attack_rate=0.9)
    pools = gt.Matrix.from_pools(6, [[0, 3], [1, 4], [2, 5], [3, 4, 5]])
    result = gt.decode(pools, [1, 1, 0, 0], homes, absent=[2])
    assert result.calls.tolist() == [1, 1, gt.Call.NOT_TESTED, 0, 0, 0]
    assert [(each.defectives, round(each.posterior, 9)) for each in result.candidates] == [
        ((0, 1), 1)
    ]
    assert np.isnan(result.probabilities).tolist() == [False, False, True, False, False, False]
    alone = gt.decode(pools, [1, 1, 0, 0], homes, absent=[2], confirmed={2: True})
    assert (alone.defectives, alone.consistent) == ((0, 1, 2), True)
