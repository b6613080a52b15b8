import itertools
import math

import numpy as np
import pytest

import gt
from gt.design import (
    MatrixOptions,
    balanced,
    bernoulli,
    build_matrix,
    near_constant,
    overlapping,
    review_design,
)

HOUSEHOLDS = gt.groups([i // 4 for i in range(96)], group_rate=0.02, attack_rate=0.5)
RUNS = gt.gilbert_elliott(200, prevalence=0.015, mean_run=4)


def build(prior, n_pools=None, **options):
    return build_matrix(prior, prior.k_range(), n_pools, MatrixOptions(**options))


def overlaps(matrix):
    dense = matrix.to_dense().astype(int)
    return np.triu(dense.T @ dense, 1)


def codes(matrix, prior, k_range=None):
    return {n.code: n for n in review_design(matrix, prior, k_range or prior.k_range())}


def test_a_bernoulli_matrix_has_the_papers_density():
    matrix = bernoulli(2000, 100, k=5, seed=1)
    assert matrix.n_entries / 200_000 == pytest.approx(math.log(2) / 5, rel=0.02)
    assert matrix.splits.var() == pytest.approx(100 * 0.1386 * (1 - 0.1386), rel=0.15)


def test_a_near_constant_matrix_draws_with_replacement():
    splits = near_constant(2000, 80, k=8, seed=1).splits
    assert splits.max() == 7
    assert splits.mean() == pytest.approx(80 * (1 - (79 / 80) ** 7), rel=0.01)


@pytest.mark.parametrize("seed", range(30))
def test_a_balanced_matrix_has_equal_splits_and_even_pools(seed):
    rng = np.random.default_rng(seed)
    n_samples, n_pools = int(rng.integers(1, 120)), int(rng.integers(1, 30))
    splits = int(rng.integers(1, min(n_pools, 8) + 1))
    matrix = balanced(n_samples, n_pools, pools_per_sample=splits, seed=seed)
    assert set(matrix.splits.tolist()) == {splits}
    assert np.ptp(matrix.pool_sizes) <= 1


@pytest.mark.parametrize(("n_pools", "splits"), [(6, 2), (7, 3), (16, 2), (10, 4)])
def test_no_two_samples_share_all_pools_even_when_every_combination_is_needed(n_pools, splits):
    matrix = balanced(math.comb(n_pools, splits), n_pools, pools_per_sample=splits)
    assert overlaps(matrix).max() == splits - 1


def test_a_cohort_too_large_to_polish_is_still_even_and_free_of_twins():
    matrix = balanced(3000, 30, pools_per_sample=3)
    assert np.ptp(matrix.pool_sizes) == 0
    assert len(np.unique(matrix.sample_pools.reshape(-1, 3), axis=0)) == 3000


def test_a_balanced_matrix_overlaps_far_less_than_a_random_one():
    assert overlaps(balanced(96, 32, pools_per_sample=3)).max() == 1
    assert overlaps(near_constant(96, 32, k=1, pools_per_sample=3)).max() > 1


def test_members_of_a_group_are_kept_apart_wherever_they_stand_in_the_cohort():
    labels = [i % 24 for i in range(96)]
    prior = gt.groups(labels, group_rate=0.02, attack_rate=0.5)
    common = overlaps(balanced(96, 24, pools_per_sample=4, prior=prior))
    assert not common[np.equal.outer(labels, labels)].any()


def test_neighbours_in_an_overlapping_matrix_share_exactly_what_was_asked():
    matrix = overlapping(200, 30, pools_per_sample=7, shared_pools=5, prior=RUNS)
    assert set(np.diag(overlaps(matrix), 1).tolist()) == {5}
    assert matrix.outcome(range(50, 54)).sum() == 7 + 3 * 2


def test_a_group_shares_the_same_pools_throughout():
    matrix = overlapping(96, 24, pools_per_sample=5, shared_pools=2, prior=HOUSEHOLDS)
    assert set(matrix.to_dense().reshape(24, 24, 4).all(axis=2).sum(axis=0).tolist()) == {2}


@pytest.mark.parametrize("prior", [gt.independent(96, 0.02), HOUSEHOLDS, RUNS])
@pytest.mark.parametrize("method", ["auto", "balanced", "overlapping"])
@pytest.mark.parametrize(("n_pools", "size", "splits"), [(None, 12, 3), (25, 16, 9), (24, 9, 1)])
def test_the_labs_limits_are_kept(prior, method, n_pools, size, splits):
    limits = {"max_pool_size": size, "max_pools_per_sample": splits}
    matrix = build(prior, n_pools, method=method, **limits).matrix
    assert matrix.pool_sizes.max() <= size
    assert 1 <= matrix.splits.min() <= matrix.splits.max() <= splits


@pytest.mark.parametrize(
    "method", ["auto", "bernoulli", "near_constant", "balanced", "overlapping"]
)
@pytest.mark.parametrize("prior", [HOUSEHOLDS, RUNS, gt.independent(60, [0.6] * 2 + [0.01] * 58)])
def test_resolved_options_give_the_same_matrix_and_another_seed_another(method, prior):
    built = build(prior, method=method, seed=5)
    n_pools = built.matrix.n_pools
    assert built.options.method != "auto"
    assert build_matrix(prior, prior.k_range(), n_pools, built.options) == built
    assert build(prior, n_pools, method=method, seed=6).matrix != built.matrix


def test_auto_overlaps_under_runs_and_not_under_independence():
    assert build(RUNS, 30).options.method == "overlapping"
    assert build(gt.independent(200, 0.015), 30).options.method == "balanced"


def test_auto_tests_a_very_likely_positive_alone():
    risks = np.full(120, 0.005)
    risks[[7, 80]] = 0.5, 0.9
    matrix = build(gt.independent(120, risks), 24).matrix
    for sample in (7, 80):
        (pool,) = matrix.pools_of(sample)
        assert matrix.members(pool).tolist() == [sample]
    assert matrix.splits[risks < 0.1].min() > 1


def test_unequal_risks_are_spread_over_the_pools():
    risks = np.array([0.05] * 8 + [0.002] * 112)
    matrix = balanced(120, 24, pools_per_sample=3, prior=gt.independent(120, risks))
    assert set(matrix.to_dense()[:, :8].sum(axis=1).tolist()) == {1}


def test_more_positives_and_a_noisier_assay_each_get_more_pools():
    sizes = [build(gt.independent(96, p)).matrix.n_pools for p in (0.005, 0.02, 0.05, 0.4)]
    assert sizes == sorted(set(sizes))
    assert sizes[-1] == 96
    prior = gt.independent(96, 0.02)
    noisy = build_matrix(prior, prior.k_range(), assay=gt.Assay(0.95, 0.99))
    assert noisy.matrix.n_pools > sizes[1]


@pytest.mark.parametrize(
    "method", ["auto", "bernoulli", "near_constant", "balanced", "overlapping"]
)
def test_tiny_and_certain_cohorts_get_a_matrix(method):
    for n_samples, risk, n_pools in itertools.product((1, 2, 7), (0, 0.5, 1), (None, 1, 3, 20)):
        matrix = build(gt.independent(n_samples, risk), n_pools, method=method).matrix
        assert (matrix.n_samples, matrix.n_pools) == (n_samples, n_pools or matrix.n_pools)
        assert method == "bernoulli" or matrix.splits.min() >= 1


@pytest.mark.parametrize(
    ("n_pools", "options", "field", "mend"),
    [
        (8, {"max_pool_size": 10}, "max_pool_size", "max_pool_size to 12, or n_pools to 10"),
        (24, {"max_pool_size": 10, "pools_per_sample": 3}, "max_pool_size", "lower pools_per"),
        (4, {"pools_per_sample": 5}, "pools_per_sample", "raise n_pools"),
        (4, {"method": "near_constant", "pools_per_sample": 5}, "pools_per_sample", "n_pools"),
        (4, {"shared_pools": 4}, "shared_pools", "lower shared_pools"),
        (24, {"method": "bernoulli", "max_pool_size": 5}, "max_pool_size", "balanced"),
        (24, {"method": "bernoulli", "max_pools_per_sample": 1}, "max_pools_per_sample", "raise"),
        (24, {"pools_per_sample": 4, "max_pools_per_sample": 3}, "pools_per_sample", "lower"),
        (24, {"pools_per_sample": 4, "shared_pools": 4}, "shared_pools", "below"),
        (24, {"method": "balanced", "shared_pools": 1}, "shared_pools", "overlapping"),
        (24, {"alone_above": 0.01}, "alone_above", "raise n_pools"),
        (0, {}, "n_pools", "from 1"),
    ],
)
def test_limits_that_cannot_be_met_say_which_to_relax(n_pools, options, field, mend):
    with pytest.raises(gt.InputError, match=mend) as refusal:
        build(gt.independent(96, 0.02), n_pools, **options)
    assert refusal.value.field == field


@pytest.mark.parametrize("method", ["bernoulli", "near_constant", "balanced"])
def test_an_oversized_matrix_is_refused_before_it_is_built(method):
    with pytest.raises(gt.InputError, match=r"entries.*the limit is 10,000,000"):
        build(gt.independent(100_000, 1e-5), 10_000, method=method, pools_per_sample=5000)


def test_a_sound_design_has_no_warnings():
    prior = gt.independent(96, 0.01)
    assert not codes(build(prior).matrix, prior)


def test_each_flaw_of_a_design_is_named():
    prior = gt.independent(5, 0.3)
    found = codes(gt.Matrix.from_pools(5, [[0, 2], [0, 1, 2], [], [1], [1]]), prior, (0, 1))
    assert found["sample_in_no_pool"].samples == (3, 4)
    assert found["indistinguishable_samples"].samples == (0, 2)
    assert found["empty_pool"].pools == (2,)
    assert "47%" in found["k_range_often_exceeded"].message
    assert "no_saving" in found
    assert "too_few_pools" in codes(gt.Matrix.from_pools(5, [range(5)]), prior)
