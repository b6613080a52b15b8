"""Plans and their forecasts, and priors learned from a series."""

import dataclasses
import json

import numpy as np
import pytest

import gt
from gt.analysis.dorfman import best_dorfman
from gt.rounds import Analyte, Cohort, Learned, Policy, learn, plan, planning

NOISY = gt.Assay(0.97, 0.995)


@pytest.fixture(autouse=True)
def fewer_cohorts(monkeypatch):
    monkeypatch.setattr(planning, "_SIMULATED", 150_000)
    monkeypatch.setattr(planning, "_MOST_BLOCKS", 64)


def of(prevalence=0.02, assay=NOISY, n_samples=200):
    return Analyte(gt.independent(n_samples, prevalence), assay, spread=0)


def test_dorfmans_forecast_is_the_known_formula():
    chosen = plan([of(0.05)], Policy(), fixed=gt.MatrixOptions("dorfman", pool_size=5)).chosen
    lit = 0.97 * (1 - 0.95**5) + 0.005 * 0.95**5
    assert (chosen.scheme, chosen.n_pools, chosen.pool_size) == ("dorfman", 40, 5)
    assert chosen.tests_per_sample.value == pytest.approx(0.2 + lit, abs=0.01)
    assert chosen.transfers_per_sample == pytest.approx(1 + lit, abs=0.01)
    assert chosen.final_after_first_round == pytest.approx(1 - lit, abs=0.01)
    assert chosen.sensitivity == pytest.approx(0.97, abs=0.01)
    # Of 40 pools, 5 to 13 are positive in nine cohorts of ten.
    found = chosen.tests_per_sample.low, chosen.tests_per_sample.high
    assert found == pytest.approx((0.2 + 5 / 40, 0.2 + 13 / 40), abs=0.026)


def test_the_options_cover_rounds_and_classic_schemes_and_more_rounds_cost_less():
    planned = plan([of()], Policy(), compare=True)
    tests = {(o.scheme, o.max_rounds): o.tests_per_sample.value for o in planned.options}
    assert list(tests) == [("poolwise", n) for n in (1, 2, 3)] + [
        ("dorfman", 2),
        ("array", 2),
        ("single", 1),
    ]
    assert planned.chosen in planned.options
    assert (
        tests["poolwise", 3] < tests["poolwise", 2] < tests["dorfman", 2] < tests["single", 1] == 1
    )
    best = best_dorfman(of().prior, assay=NOISY).tests_per_sample
    assert tests["dorfman", 2] == pytest.approx(best, abs=0.01)
    assert plan([of()], Policy()).chosen == planned.chosen


@pytest.mark.parametrize(
    ("analyte", "policy", "why"),
    [
        (of(0.45), Policy(), "costs less"),
        (of(), Policy(min_sensitivity=1), "reaches min_sensitivity (1); the best"),
    ],
)
def test_it_says_why_it_tests_singly(analyte, policy, why):
    planned = plan([analyte], policy)
    [notice] = planned.notices
    assert (planned.chosen.scheme, planned.chosen.sensitivity) == ("single", 1)
    assert notice.code == "tested_singly" and why in notice.message


@pytest.mark.parametrize("seed", range(3))
def test_one_round_pools_although_the_cheapest_matrices_find_too_few(seed):
    chosen = plan([of(assay=gt.Assay())], Policy(max_rounds=1, seed=seed)).chosen
    assert chosen.sensitivity >= 0.9 and chosen.n_pools < 80


def test_dilution_makes_pools_smaller_where_more_is_to_be_found():
    analyte, one = of(0.002, gt.Assay(ct=gt.CtModel())), gt.MatrixOptions("dorfman")
    loose, strict = (
        plan([analyte], Policy(min_sensitivity=s), fixed=one).chosen for s in (0.8, 0.93)
    )
    assert strict.pool_size < loose.pool_size
    expected = 0.99 * analyte.assay.ct.sensitivity(loose.pool_size)
    assert loose.sensitivity == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_few_simulated_positives_still_find_pools_that_are_sensitive_enough(seed):
    analyte = of(0.001, gt.Assay(ct=gt.CtModel()))
    chosen = plan([analyte], Policy(min_sensitivity=0.95, seed=seed)).chosen
    assert chosen.sensitivity >= 0.95
    assert chosen.pool_size > 1


@pytest.mark.parametrize("size", [4, 25])
def test_the_sensitivity_of_a_lone_positive_is_forecast_without_noise(size):
    model, pools = gt.CtModel(), np.arange(200).reshape(-1, size).tolist()
    analyte, matrix = of(0.0005, gt.Assay(ct=model)), gt.Matrix.from_pools(200, pools)
    chosen = plan([analyte], Policy(), matrix=matrix).chosen
    assert chosen.sensitivity == pytest.approx(0.99 * model.sensitivity(size), abs=0.012)


@pytest.mark.parametrize(
    ("n_pools", "fixed"),
    [
        (30, {}),
        (25, {"pools_per_sample": 2, "max_pool_size": 16}),
        (None, {"pools_per_sample": 3}),
        (None, {"method": "array"}),
        (None, {"method": "balanced"}),
        (None, {"method": "overlapping"}),
        (None, {"method": "near_constant"}),
        (None, {"max_pool_size": 6, "max_pools_per_sample": 1}),
    ],
)
def test_what_is_fixed_is_kept_and_the_settings_give_the_matrix_again(n_pools, fixed):
    prior = gt.groups(np.arange(200) // 3, group_rate=0.03, attack_rate=0.6)
    planned = plan([Analyte(prior)], Policy(), n_pools=n_pools, fixed=gt.MatrixOptions(**fixed))
    matrix = planned.matrix
    assert n_pools in (None, matrix.n_pools)
    assert fixed.items() <= vars(planned.settings).items()
    assert matrix.pool_sizes.max() <= fixed.get("max_pool_size", 32)
    assert (
        gt.build_matrix(prior, prior.k_range(), matrix.n_pools, planned.settings).matrix == matrix
    )


def test_a_given_matrix_that_finds_too_few_is_kept_with_a_warning():
    matrix = gt.Matrix.from_pools(200, np.arange(200).reshape(-1, 4))
    planned = plan([of(assay=gt.Assay(0.8, 1))], Policy(), matrix=matrix)
    assert planned.matrix is matrix
    assert [notice.code for notice in planned.notices] == ["low_sensitivity"]


def test_limits_that_nothing_meets_are_refused():
    with pytest.raises(gt.InputError, match="max_pool_size"):
        plan([of()], Policy(), n_pools=3)


def test_two_analytes_cost_more_than_one_and_less_than_two_batches():
    one, two = (plan([of()] * n, Policy()).chosen.tests_per_sample.value for n in (1, 2))
    assert 1.15 * one < two < 1.9 * one


@pytest.mark.parametrize("n_samples", [1, 2, 5])
@pytest.mark.parametrize("prevalence", [0, 1])
def test_tiny_and_certain_cohorts_are_planned(n_samples, prevalence):
    planned = plan([of(prevalence, n_samples=n_samples)], Policy(max_rounds=3), compare=True)
    assert planned.matrix.n_pools == (n_samples if prevalence else 1)


def series(prior, count=40, labels=None):
    rng = np.random.default_rng(0)
    return [Cohort(prior.n_samples, prior.sample(rng), labels) for _ in range(count)]


def test_a_steady_series_narrows_the_forecast_and_a_change_moves_it():
    steady = series(gt.independent(400, 0.03))
    learned = learn(steady, guess=0.002)
    assert learned.prevalence == pytest.approx(0.03, rel=0.25)
    assert learned.spread < 0.35 and sum(learned.neighbours) < 0.08
    assert learn(steady + series(gt.independent(400, 0.12), 3), 0.002).prevalence > 0.08


def test_runs_and_households_are_learned_and_survive_json():
    learned = learn(series(gt.gilbert_elliott(400, prevalence=0.03, mean_run=2)), 0.03)
    assert learned.neighbours[0] == pytest.approx(0.5, abs=0.1)
    stored = Learned(**json.loads(json.dumps(dataclasses.asdict(learned))))
    assert stored.analyte(50).prior.marginals == pytest.approx(learned.prevalence, rel=1e-4)
    labels = list(np.arange(400) % 100)
    households = series(gt.groups(labels, group_rate=0.04, attack_rate=0.7), labels=labels)
    assert learn(households, 0.03).attack_rate == pytest.approx(0.7, abs=0.07)


@pytest.mark.parametrize("positives", [[], range(50)])
def test_a_series_with_no_positives_or_nothing_else_still_gives_a_prior(positives):
    prior = learn([Cohort(50, positives)] * 8, 0.05).analyte(20).prior
    assert prior.marginals.min() > 0.5 if positives else 0 < prior.marginals.max() < 0.02
