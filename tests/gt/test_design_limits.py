"""The short cuts that keep extreme designs quick give what the long way gives."""

import numpy as np
import pytest
from scipy import stats

import gt
from benchmarks import fit_forecast
from gt.design import forecast, packing, shapes
from gt.design.cohort import CohortProfile
from gt.priors import passes
from gt.priors.fit import fit_prior

RUNS = gt.gilbert_elliott(60, prevalence=0.04, mean_run=2.5)


def placed_plainly(placing, weight, rng):
    """`place` with no window and no kinship, by looking at every pool for every choice."""
    capacity, splits, shared, _, _, scan = placing
    room, load, rows = capacity.copy(), np.zeros(len(capacity)), []
    for sample, risk in enumerate(weight):
        before, row, left = rows[-1] if rows and shared else [], [], len(weight) - sample
        for slot in range(splits):
            best = before[splits - shared + slot] if before and slot < shared else -1
            if best < 0 or not room[best] or best in row:
                turn = np.roll(np.arange(len(room)), -1 - int(rng.random() * len(room))).tolist()
                free = [pool for pool in turn if room[pool] and pool not in row]
                urgent = not shared and left <= capacity.max()
                needy = [pool for pool in free if urgent and room[pool] >= left]
                seen = needy[:1] or (free if urgent else free[:scan])
                best = min(seen, key=lambda p: 1e30 if p in before else load[p], default=-1)
            if best < 0:
                break
            row.append(best)
            room[best] -= 1
        load[row] += risk
        rows.append(row + [-1] * (splits - len(row)))
    return rows


@pytest.mark.parametrize("seed", range(20))
def test_placing_takes_the_pools_that_a_full_scan_would(seed):
    rng = np.random.default_rng(seed)
    n_samples, n_pools = 14, int(rng.choice([5, 63, 64, 65, 140]))
    splits = int(rng.integers(2, n_pools + 1))
    shared = int(rng.integers(splits)) * (seed % 2)
    capacity = np.bincount(np.arange(n_samples * splits) % n_pools, minlength=n_pools)
    placing = packing.Placing(capacity.astype(np.int32), splits, shared, False, 0, 7)
    weight = rng.choice([1.0, 1.5, 2.25], n_samples)
    energy = packing.Energy(weight, np.zeros(n_samples, np.int32), np.zeros(0), np.zeros(splits))
    found = packing.place(placing, energy, np.random.default_rng(seed))
    assert found.tolist() == placed_plainly(placing, weight, np.random.default_rng(seed))


@pytest.mark.parametrize(("splits", "forecasts"), [(40, 40), (4000, 8)])
def test_only_a_request_past_the_budget_skips_numbers_of_shared_pools(splits, forecasts):
    options = gt.MatrixOptions(pools_per_sample=splits)
    open_shapes = shapes.Shapes(RUNS, RUNS.k_range(), options, gt.Assay(), 10**7)
    assert len(open_shapes.ranked(splits + 10, limit=10**4)) == forecasts


def test_the_budget_covers_all_the_sizes_that_are_tried(monkeypatch):
    in_full, thinned = [], []

    def counted(cohort, n_pools, splits, shared, assay):
        steps = in_full if len(shared) == splits else thinned
        steps.append(len(shared) * forecast.forecast_steps(cohort, n_pools, splits))
        return forecast.forecast(cohort, n_pools, splits, shared, assay)

    monkeypatch.setattr(shapes, "forecast", counted)
    monkeypatch.setattr(shapes, "FORECAST_BUDGET", 3e7)
    built = gt.build_matrix(RUNS, RUNS.k_range(), None, gt.MatrixOptions(pools_per_sample=300))
    assert set(built.matrix.splits.tolist()) == {300}
    assert thinned and 0 < sum(in_full) <= 3e7


def test_a_wide_law_of_k_is_binomial_and_counts_its_work():
    prior = gt.markov(3000, order=2, initial=[0.49, 0.21, 0.21, 0.09], transitions=[[0.7, 0.3]] * 4)
    law = prior.count_distribution
    assert law == pytest.approx(stats.binom.pmf(np.arange(len(law)), 3000, 0.3), 1e-9, 1e-36)
    assert 0.5 < prior.count_work / (8 * 3000 * np.count_nonzero(law)) < 1


def test_a_law_of_k_far_past_its_budget_is_given_up_early():
    prior = gt.gilbert_elliott(5000, prevalence=0.1, mean_run=3)
    tables, needed = (prior.table_of, prior.next_state, prior.probability), prior.count_work
    assert passes.count_law(*tables, needed)[0].size
    assert not passes.count_law(*tables, needed - 1)[0].size
    law, spent = passes.count_law(*tables, needed // 2)
    assert not law.size and spent < needed / 10


def test_a_fit_counts_no_history_across_cohorts_shorter_than_its_order():
    cohorts = [[1], [1, 1], [0, 0, 0, 0, 1], [1]] * 1000
    table = fit_prior("markov", cohorts, order=3).parameters["transitions"]
    assert table[0b000][1] == pytest.approx(0.5, abs=0.01)
    # 111 is never seen, and leans on [1, 1]. Read end to end, a 0 would often follow it.
    assert table[0b111][1] > 0.99


def test_refitting_the_forecast_recovers_the_predictions_of_known_constants():
    rng, points = np.random.default_rng(0), []
    for kind in fit_forecast.KINDS:
        prior = fit_forecast.draw_prior(kind, rng)
        cohort = CohortProfile.of(prior, prior.k_range(), prior.order)
        for assay in (gt.Assay(), gt.Assay(0.97, 0.99)) * 10:
            splits = int(rng.integers(2, 8))
            shape = (int(rng.integers(25, 90)), splits, int(rng.integers(splits)))
            points.append(fit_forecast.Point(cohort, assay, *shape))
    known = forecast.SHIPPED._replace(hidden=0.6, run_end=1.5, misread=3.0, crowding_slope=0.8)
    truth = fit_forecast.forecasts(points, known)
    fitted = fit_forecast.fit(points[::3] + points[1::3], [*truth[::3], *truth[1::3]])

    def error(constants):
        return np.abs(fit_forecast.forecasts(points[2::3], constants) - truth[2::3]).mean()

    assert error(fitted) < 0.005 < 0.03 < error(forecast.SHIPPED)
