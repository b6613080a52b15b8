import itertools
import math

import numpy as np
import pytest

import gt
from gt.design import MatrixOptions, build_matrix, search_design, simulate
from gt.design import search as search_module
from gt.design.simulation import Plates

SPARSE = gt.independent(60, 0.015)
RUNS = gt.gilbert_elliott(120, prevalence=0.02, mean_run=4)
QUICK = gt.DecoderOptions(posterior="none")


@pytest.fixture(autouse=True)
def steps_alone_end_a_search(monkeypatch):
    """A second of `time_limit_s` buys a hundredth of its usual work, so load cannot matter."""
    monkeypatch.setattr(search_module, "_STEPS_PER_SECOND", 4000)


def test_a_simulation_brackets_the_figures_of_every_plate_enumerated():
    prior, assay = gt.independent(5, [0.3, 0.02, 0.1, 0.02, 0.2]), gt.Assay(0.9, 0.97)
    matrix = gt.Matrix.from_pools(5, [[0, 1], [1, 2, 3], [3, 4], [0, 2]])
    options = gt.DecoderOptions(positive_at=0.7, negative_at=0.1)
    expected = np.zeros(5)
    for readout in itertools.product((0, 1), repeat=4):
        decoded = gt.decode(matrix, readout, prior, assay=assay, options=options)
        found = np.isin(range(5), decoded.defectives)
        for truth in map(np.array, itertools.product((False, True), repeat=5)):
            lit = np.where(matrix.outcome(np.flatnonzero(truth)), 0.9, 0.03)
            chance = np.where(readout, lit, 1 - lit).prod()
            chance *= math.exp(prior.log_probability(np.flatnonzero(truth)))
            expected += chance * np.array(
                [
                    (found == truth).all(),
                    found[truth].mean() if truth.any() else 1,
                    (decoded.calls[truth] == gt.Call.NEGATIVE).sum(),
                    (decoded.calls[~truth] == gt.Call.POSITIVE).sum(),
                    len(decoded.retest),
                ]
            )
    result = simulate(matrix, prior, trials=1500, assay=assay, options=options)
    names = ["exact_recovery", "partial_recovery"]
    names += [f"{what}_per_plate" for what in ("missed", "false_positives", "retests")]
    for name, value in zip(names, expected, strict=True):
        estimate = getattr(result, name)
        assert 0 < estimate.low < estimate.value < estimate.high
        assert abs(estimate.value - value) < 0.8 * (estimate.high - estimate.low), name
    assert result.tests_per_sample.value == pytest.approx((4 + result.retests_per_plate.value) / 5)


def test_a_simulation_repeats_with_its_seed_and_reports_progress():
    matrix, done = gt.balanced(60, 12, pools_per_sample=3), []
    first = simulate(matrix, SPARSE, trials=40, k=2, seed=1, progress=done.append)
    assert done == pytest.approx(np.arange(1, 41) / 40)
    assert simulate(matrix, SPARSE, trials=40, k=2, seed=1) == first
    assert simulate(matrix, SPARSE, trials=40, k=2, seed=2) != first


@pytest.mark.parametrize("k_range", [(2, 2), (1, 3), (7, 9)])
def test_an_enforced_range_draws_from_the_prior_inside_it(k_range):
    plates = Plates(SPARSE, k_range, gt.Assay(), gt.DecoderOptions(enforce_k_range=True))
    counts = np.bincount([len(plates.positives(n)) for n in range(400)], minlength=10)
    law = SPARSE.count_distribution[k_range[0] : k_range[1] + 1]
    assert counts[k_range[0] : k_range[1] + 1].sum() == 400
    assert counts[k_range[0] : k_range[1] + 1] / 400 == pytest.approx(law / law.sum(), abs=0.07)


@pytest.mark.parametrize("prior", [SPARSE, RUNS, gt.independent(96, 0.04)])
def test_the_default_number_of_pools_gets_about_95_plates_in_100_right(prior):
    matrix = build_matrix(prior, prior.k_range()).matrix
    assert matrix.n_pools < 0.6 * prior.n_samples
    assert 0.92 <= simulate(matrix, prior, trials=500, options=QUICK).exact_recovery.value < 1


def test_a_search_beats_the_papers_matrix_and_its_options_rebuild_the_winner():
    found = search_design(RUNS, n_pools=20, time_limit_s=250)
    assert found.best.options.method == "overlapping"
    assert {tried.options.method for tried in found.tried} >= {"balanced", "near_constant"}
    assert build_matrix(RUNS, RUNS.k_range(), 20, found.best.options) == found.best
    paper = build_matrix(RUNS, RUNS.k_range(), 20, MatrixOptions("near_constant")).matrix
    plain = simulate(paper, RUNS, trials=200, options=QUICK)
    assert found.exact_recovery.low > plain.exact_recovery.high


def test_the_winner_is_measured_on_plates_that_no_rival_met(monkeypatch):
    met, decode = [], Plates.decode

    def recording(plates, matrix, number, positives):
        met.append((plates.series, matrix))
        return decode(plates, matrix, number, positives)

    monkeypatch.setattr(Plates, "decode", recording)
    found = search_design(SPARSE, n_pools=14, time_limit_s=60)
    assert [matrix for series, matrix in met if series] == [found.best.matrix] * found.trials
    assert len(met) == found.trials + sum(tried.trials for tried in found.tried)
    assert search_design(SPARSE, n_pools=14, time_limit_s=60) == found


def test_a_search_for_a_target_reaches_it_within_the_limits_and_with_few_pools_to_spare():
    options = MatrixOptions(max_pool_size=12)
    found = search_design(SPARSE, target_success=0.9, options=options, time_limit_s=400)
    matrix = found.best.matrix
    assert found.target_reached
    assert found.exact_recovery.value >= 0.9
    assert matrix.pool_sizes.max() <= 12
    smaller = build_matrix(SPARSE, SPARSE.k_range(), int(0.75 * matrix.n_pools), options).matrix
    assert simulate(smaller, SPARSE, trials=400, options=QUICK).exact_recovery.value < 0.9


def test_a_target_out_of_reach_is_said_to_be():
    found = search_design(SPARSE, target_success=0.95, max_pools=6, time_limit_s=60)
    assert found.target_reached is False
    assert found.best.matrix.n_pools == 6
    assert "target_not_reached" in {notice.code for notice in found.warnings}


@pytest.mark.parametrize("goal", [{"n_pools": 2}, {"target_success": 0.9}])
@pytest.mark.parametrize("method", ["auto", "bernoulli", "near_constant", "overlapping"])
def test_a_search_with_no_time_or_a_tiny_cohort_still_gives_a_design(goal, method):
    for prior in (gt.independent(1, 0.5), gt.independent(3, 0), gt.independent(4, 1), RUNS):
        found = search_design(prior, options=MatrixOptions(method), time_limit_s=1e-6, **goal)
        assert found.best.matrix.n_samples == prior.n_samples
        assert {"time_limit", "few_trials"} <= {notice.code for notice in found.warnings}


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        ({}, "either n_pools"),
        ({"n_pools": 9, "target_success": 0.9}, "either n_pools"),
        ({"target_success": 1}, "below 1"),
        ({"n_pools": 4, "options": MatrixOptions(max_pool_size=5)}, "raise max_pool_size"),
    ],
)
def test_a_search_that_cannot_be_run_is_refused(goal, cause):
    with pytest.raises(gt.InputError, match=cause):
        search_design(SPARSE, **goal)
