"""Each exact engine against enumeration."""

import math

import numpy as np
import pytest

from gt.decoding.engines.binary import all_sets, exact
from tests.gt.brute import KINDS, random_case

pytestmark = [
    pytest.mark.parametrize("kind", KINDS),
    pytest.mark.parametrize("enforce", [False, True], ids=["any_k", "k_enforced"]),
]


def cases(kind, noisy, count=24):
    return (random_case(kind, seed, noisy, extremes=seed % 3 == 2) for seed in range(count))


def assert_exact(result, truth):
    assert result.optimal
    assert result.posterior_method == "exact"
    assert result.probabilities == pytest.approx(truth.probabilities, abs=1e-6)
    ranked = np.sort(truth.posterior)[::-1][:20]
    listed = [candidate.posterior for candidate in result.candidates]
    assert listed + [0] * (len(ranked) - len(listed)) == pytest.approx(ranked, abs=1e-6)
    assert len({candidate.defectives for candidate in result.candidates}) == len(listed)
    for candidate in result.candidates:
        joint = truth.joint[truth.index(candidate.defectives)]
        assert candidate.log_joint == pytest.approx(math.log(joint), abs=1e-8)


@pytest.mark.parametrize("noisy", [False, True], ids=["noiseless", "noisy"])
def test_the_default_decoder_gives_the_exact_posterior(kind, enforce, noisy):
    for case in cases(kind, noisy):
        result, truth = case.decode(enforce_k_range=enforce), case.enumerate(enforce)
        assert_exact(result, truth)
        held = truth.posterior @ truth.held
        wrong = {t: abs(y - held[t]) for t, y in enumerate(case.readout) if y is not None}
        suspects = {each.pool: each.probability_wrong for each in result.suspect_pools}
        assert suspects == pytest.approx({pool: wrong[pool] for pool in suspects}, abs=1e-6)
        assert {pool for pool in wrong if wrong[pool] > 0.11} <= set(suspects)


def test_summing_over_the_tree_gives_the_exact_posterior(kind, enforce, monkeypatch):
    monkeypatch.setattr(all_sets, "SMALL_FRONTIER", 0)
    monkeypatch.delattr(exact, "sum_over_frontier")
    for case in cases(kind, noisy=False):
        assert_exact(case.decode(enforce_k_range=enforce), case.enumerate(enforce))


@pytest.mark.parametrize("noisy", [False, True], ids=["noiseless", "noisy"])
@pytest.mark.parametrize("first_try", [1, exact.FIRST_TRY], ids=["restarted", "direct"])
def test_the_search_alone_proves_the_most_probable_set(
    kind, enforce, noisy, first_try, monkeypatch
):
    monkeypatch.setattr(exact, "FIRST_TRY", first_try)
    searched = 0
    for case in cases(kind, noisy, 40):
        result = case.decode(enforce_k_range=enforce, posterior="none", list_size=1)
        assert result.optimal
        assert result.candidates[0].log_joint == pytest.approx(
            case.enumerate(enforce).best_log_joint, abs=1e-8
        )
        searched += result.complexity.search_nodes > 0
    assert searched >= 5


@pytest.mark.parametrize("noisy", [False, True], ids=["noiseless", "noisy"])
def test_the_sampler_agrees_within_its_stated_error(kind, enforce, noisy, monkeypatch):
    # With a full library of sets, cases this small would hardly need the chain's own moves.
    monkeypatch.setattr(all_sets, "LIBRARY_SIZE", 1)
    for case in cases(kind, noisy, 6):
        result = case.decode(
            enforce_k_range=enforce, posterior="sampled", max_candidates=1, effort=0.2
        )
        truth, error = case.enumerate(enforce), result.posterior_error or 1e-9
        assert error < 0.12
        assert result.probabilities == pytest.approx(truth.probabilities, abs=error)
        assert result.candidates[0].posterior == pytest.approx(truth.posterior.max(), abs=error)
