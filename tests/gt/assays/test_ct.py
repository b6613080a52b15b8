"""The Ct model: what it draws, what it weighs, and that the two agree."""

import numpy as np
import pytest

import gt
from gt.assays import as_measurements

ASSAY = gt.Assay(ct=gt.CtModel())


def disjoint_pools(n_pools, size):
    return gt.Matrix.from_pools(n_pools * size, np.arange(n_pools * size).reshape(n_pools, size))


def read_one_positive_a_pool(assay, own_cts, size):
    matrix, rng = disjoint_pools(len(own_cts), size), np.random.default_rng(0)
    return assay.read_cts(matrix, np.arange(len(own_cts)) * size, own_cts, rng)


def test_the_rates_default_by_whether_there_is_a_ct_model():
    assert (ASSAY.sensitivity, ASSAY.specificity) == (0.99, 0.995)
    assert gt.Assay() == gt.Assay(1, 1) and gt.Assay().noiseless
    assert not gt.Assay(1, 1, gt.CtModel()).noiseless


def test_95_in_100_wells_amplify_at_the_limit():
    model = gt.CtModel(efficiency=0.9, shift=-0.7)
    limit = model.detection_limit(8)
    assert model.chance_amplifies(limit, 8) == pytest.approx(0.95)
    cts = read_one_positive_a_pool(gt.Assay(1, 1, model), np.full(5000, limit), 8)
    assert np.isfinite(cts).mean() == pytest.approx(0.95, abs=0.01)


@pytest.mark.parametrize(("dilution", "pooled"), [(None, 21.5), (1, 19.5)])
def test_loads_add_and_only_pools_are_diluted_and_shifted(dilution, pooled):
    assay = gt.Assay(1, 1, gt.CtModel(sd=0.05, dilution=dilution, shift=0.5))
    matrix = gt.Matrix.from_pools(4, [[0, 1, 2, 3], [0], [2, 3]])
    cts = assay.read_cts(matrix, [0, 1], [20, 20], np.random.default_rng(0))
    assert cts == pytest.approx([pooled, 20, np.nan], abs=0.15, nan_ok=True)


@pytest.mark.parametrize("positives", [gt.PositiveCts(), gt.PositiveCts(values=[20, 33, 36, 37])])
def test_the_forecast_sensitivity_is_that_of_simulation(positives):
    model = gt.CtModel(positives=positives)
    own = model.draw_own_cts(10_000, np.random.default_rng(1))
    alone, pooled = (
        np.isfinite(read_one_positive_a_pool(gt.Assay(1, 1, model), own, size)) for size in (1, 16)
    )
    assert pooled[alone].mean() == pytest.approx(model.sensitivity(16), abs=0.02)


@pytest.mark.parametrize("own_ct", [20, 32, 35])
def test_the_likelihood_is_the_law_of_the_simulated_cts(own_ct):
    drawn = read_one_positive_a_pool(ASSAY, np.full(10_000, own_ct), 8)
    grid = np.append(np.arange(5.025, 45, 0.05), np.nan)
    measured = as_measurements(grid, np.isfinite(grid).astype(np.int8))
    weights = ASSAY.weigh_cts(measured, np.full(len(grid), 8), ASSAY.ct.copies([own_ct]))[0][:, 0]
    assert weights[-1] == pytest.approx(np.isnan(drawn).mean(), abs=0.015)
    seen = (drawn < grid[:-1, None] + 0.025).mean(axis=1)
    assert np.cumsum(weights[:-1]) * 0.05 == pytest.approx(seen, abs=0.025)


def test_every_kind_of_measurement_is_counted():
    cts = [30.0, None, [30, 31, None], gt.DETECTED, 41.5, [], None, 25.0]
    measured = as_measurements(cts, np.array([1, 0, 1, 1, 0, 0, 1, gt.UNREAD]))
    assert measured.wells.tolist() == [1, 1, 3, 1, 1, 1, 1, 0]
    assert measured.amplified.tolist() == [1, 0, 2, 1, 1, 0, 1, 0]
    assert measured.mean.tolist() == [30, 0, 30.5, 0, 41.5, 0, 0, 0]


def test_a_pool_that_loses_a_target_does_not_shift():
    cts = [{"N": 20, "S": 23}, {"N": [25, 25], "S": 28}, {"N": 20, "S": None}]
    measured = as_measurements(cts, np.ones(3, np.int8))
    assert measured.mean.tolist() == [21.5, 26.5, 21.5]
    assert not measured.variance.any()


@pytest.mark.parametrize("wrong", [0, -1, np.inf, "high", True, [[30]]])
def test_a_value_that_is_no_ct_is_refused_with_its_pool(wrong):
    with pytest.raises(gt.InputError) as refusal:
        as_measurements([30, wrong], np.ones(2, np.int8))
    assert (refusal.value.field, refusal.value.pools) == ("cts", (1,))


@pytest.mark.parametrize(
    ("build", "field"),
    [
        (lambda: gt.CtModel(sd=0), "sd"),
        (lambda: gt.CtModel(efficiency=95), "efficiency"),
        (lambda: gt.CtModel(dilution=0.1), "dilution"),
        (lambda: gt.CtModel(limit_of_detection=np.nan), "limit_of_detection"),
        (lambda: gt.CtModel(positives=gt.PositiveCts(45, 1)), "positives"),
        (lambda: gt.PositiveCts(values=[]), "values"),
        (lambda: gt.PositiveCts(values=[20, np.nan]), "values"),
    ],
)
def test_a_model_that_cannot_be_is_refused(build, field):
    with pytest.raises(gt.InputError) as refusal:
        build()
    assert refusal.value.field == field
