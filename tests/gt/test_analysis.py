import dataclasses
import itertools
import json
import math

import numpy as np
import pytest

import gt
from gt.analysis import (
    BernoulliStage1,
    analyse,
    best_dorfman,
    choose_gamma,
    log10_operations,
    map_bound,
)
from gt.analysis.complexity import room_for
from gt.analysis.intervals import mean_count, mean_share
from gt.design import bernoulli, near_constant

RNG = np.random.default_rng(3)
SMALL_PRIORS = [
    gt.independent(7, RNG.uniform(0.05, 0.6, 7)),
    gt.gilbert_elliott(8, q=0.1, s=0.3),
    gt.markov(
        7, order=2, initial=RNG.dirichlet([1] * 4), transitions=RNG.dirichlet([1, 1], (5, 4))
    ),
    gt.groups([*"abcabca", None], group_rate=0.2, attack_rate=0.6),
]


def entropies_by_definition(prior, k):
    sets = itertools.combinations(range(prior.n_samples), k)
    law = {frozenset(s): math.exp(prior.log_probability(s)) for s in sets}
    total = sum(law.values())
    return {
        i: sum(
            p / total / math.comb(k, i) * math.log2(sum(law[t] for t in law if t >= set(known)) / p)
            for s, p in law.items()
            for known in itertools.combinations(s, k - i)
        )
        for i in range(1, k + 1)
    }


@pytest.mark.parametrize("prior", SMALL_PRIORS)
@pytest.mark.parametrize("k", [1, 3])
def test_the_map_bound_matches_its_definition(prior, k):
    expected = entropies_by_definition(prior, k)
    bound = map_bound(prior, k)
    assert bound.method == "exact"
    assert bound.entropies == pytest.approx(expected)
    assert bound.pools == pytest.approx(1.25 * max(k / i * h for i, h in expected.items()))
    sampled = map_bound(prior, k, exact=False)
    assert sampled.method == "sampled"
    assert abs(sampled.pools - bound.pools) <= 4 * sampled.error + 1e-9


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(("prevalence", "k"), [(0.01, 6), (1e-9, 40)])
def test_the_map_bound_is_the_uniform_formula_under_an_independent_prior(exact, prevalence, k):
    bound = map_bound(gt.independent(200, prevalence), k, exact=exact)
    for i, bits in bound.entropies.items():
        assert bits == pytest.approx(math.log2(math.comb(200 - k + i, i)))
    assert bound.pools == pytest.approx(1.25 * k * math.log2(200 - k + 1))


def test_the_exact_stage_1_figures_match_every_matrix_enumerated():
    n, t, k = 4, 3, 2
    p = math.log(2) / k
    survivors, proven, weights = [], [], []
    for cells in itertools.product((False, True), repeat=n * t):
        dense = np.reshape(cells, (t, n))
        lit = dense[:, :k].any(axis=1)
        possible = ~dense[~lit].any(axis=0)
        left = dense[lit] & possible
        survivors.append(possible.sum())
        proven.append(left[left.sum(axis=1) == 1].any(axis=0).sum())
        weights.append(p ** sum(cells) * (1 - p) ** (n * t - sum(cells)))
    survivors, stage1 = np.array(survivors), BernoulliStage1(n, t, k)
    mean = np.dot(weights, survivors)
    assert stage1.possibly_defective_mean() == pytest.approx(mean)
    assert stage1.survivor_variance() == pytest.approx(np.dot(weights, (survivors - mean) ** 2))
    assert stage1.overflow_probability(3) == pytest.approx(np.dot(weights, survivors > 3))
    assert stage1.definite_defective_mean() == pytest.approx(np.dot(weights, proven))


@pytest.mark.parametrize(("n", "t", "k"), [(500, 40, 3), (1024, 120, 8), (4, 2, 3), (50, 9, 1)])
def test_each_theorem_bounds_its_exact_value(n, t, k):
    stage1 = BernoulliStage1(n, t, k)
    alpha = t / (k * math.log2(n))
    as_printed = k + (n - k) * n ** (-alpha * (1 - math.log(2) / k) / 2)
    assert stage1.possibly_defective_bound() == pytest.approx(as_printed)
    assert stage1.possibly_defective_mean() <= stage1.possibly_defective_bound()
    assert stage1.definite_defective_mean() >= stage1.definite_defective_bound()
    for room in range(k, n, 7):
        assert stage1.overflow_probability(room) <= stage1.overflow_probability_bound(room)


@pytest.mark.parametrize(("n", "t", "k"), [(500, 16, 3), (1024, 48, 8), (1024, 200, 8), (30, 4, 7)])
def test_gamma_is_the_least_that_each_rule_allows(n, t, k):
    gamma = choose_gamma(n, t, (0, k))
    least = next(m for m in range(k, n + 1) if 2**t * math.comb(m, k) >= 0.99 * math.comb(n, k))
    assert room_for(gamma.minimum, k) == least
    bound = BernoulliStage1(n, t, k).overflow_probability_bound
    assert room_for(gamma.for_overflow, k) == next((m for m in range(k, n) if bound(m) <= 0.01), n)
    assert gamma.value == max(gamma.minimum, min(gamma.for_overflow, gamma.affordable))


def test_the_operation_counts_are_those_of_the_proof():
    per_set = 5 * 100 * math.log2(100)
    counts = [sum(math.comb(n, k) for k in range(2, 6)) * per_set for n in (7, 100)]
    expected = math.log10(20 * counts[0]), math.log10(counts[1])
    assert log10_operations(100, (2, 5), 20, 1.5) == pytest.approx(expected)


@pytest.mark.parametrize("prior", SMALL_PRIORS)
def test_the_best_dorfman_scheme_matches_enumeration(prior):
    n, assay = prior.n_samples, gt.Assay(0.9, 0.97)
    sets = [set(s) for k in range(n + 1) for s in itertools.combinations(range(n), k)]
    law = [math.exp(prior.log_probability(sorted(s))) for s in sets]

    def tests(block):
        lit = sum(p * (0.9 if s & set(block) else 0.03) for s, p in zip(sets, law, strict=True))
        return 1 + lit * len(block) * (len(block) > 1)

    costs = [sum(tests(prior.order[i : i + m]) for i in range(0, n, m)) for m in range(1, n + 1)]
    assert best_dorfman(prior, assay=assay).tests_per_sample == pytest.approx(min(costs) / n)
    capped = best_dorfman(prior, assay=assay, max_pool_size=2)
    assert capped.tests_per_sample == pytest.approx(min(costs[:2]) / n)


def test_the_analysis_says_which_bounds_do_not_apply_or_say_nothing():
    prior = gt.independent(500, 0.004)

    def notes(matrix, method, **more):
        return {
            (n.key, n.code) for n in analyse(prior, (0, 3), matrix, method=method, **more).notes
        }

    roomy = bernoulli(500, 150, k=3)
    assert notes(roomy, "bernoulli") == {("definite_defective_bound", "vacuous")}
    assert ("ml_pools", "not_applicable") in notes(roomy, "bernoulli", assay=gt.Assay(0.9))
    assert notes(near_constant(500, 12, k=3), "near_constant") >= {
        ("possibly_defective_bound", "not_applicable"),
        ("overflow_probability_bound", "vacuous"),
        ("entropy_bits", "too_few_pools"),
    }


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n", [1, 2, 40])
@pytest.mark.parametrize("risk", [0, 0.5, 1])
def test_the_analysis_of_an_odd_cohort_is_finite(n, risk):
    chain = gt.gilbert_elliott(n, q=risk, s=1 - risk)
    for prior, k_max, t in itertools.product((gt.independent(n, risk), chain), {0, 1, n}, (1, 50)):
        figures = analyse(prior, (0, k_max), near_constant(n, t, k=k_max), method=None)
        assert json.loads(json.dumps(dataclasses.asdict(figures), allow_nan=False))["gamma"] >= 1


def test_intervals_cover_the_truth_about_95_times_in_100():
    rng = np.random.default_rng(0)
    draws = {
        0.9: lambda: mean_share(rng.random(200) < 0.9),
        0.8: lambda: mean_share(rng.beta(4, 1, 200)),
        0.6: lambda: mean_count(rng.poisson(3, 400) * (rng.random(400) < 0.2)),
    }
    for truth, draw in draws.items():
        covered = np.mean([(e := draw()).low <= truth <= e.high for _ in range(600)])
        assert 0.92 <= covered <= 0.98
