import math

import numpy as np
import pytest

import gt
from gt.priors.fit import fit_prior

LABELS = [i % 60 if i < 220 else None for i in range(240)]
CHANCES = np.array([0.02, 0.7, 0.1, 0.35])
CHAIN = gt.markov(
    240, order=2, initial=[0.7, 0.1, 0.1, 0.1], transitions=np.stack([1 - CHANCES, CHANCES], 1)
)
HOUSEHOLDS = gt.groups(LABELS, group_rate=0.08, attack_rate=0.4)
KINDS = ["independent", "gilbert_elliott", "markov", "groups"]


def cohorts_from(prior, count):
    rng = np.random.default_rng(1)
    return [np.isin(np.arange(prior.n_samples), prior.sample(rng)) for _ in range(count)]


def fit(kind, cohorts, order=2):
    groups = [LABELS[: len(cohort)] for cohort in cohorts]
    return fit_prior(kind, cohorts, order=order if kind == "markov" else None, groups=groups)


def trellis(fitted, n_samples):
    first = LABELS[:n_samples] if fitted.kind == "groups" else n_samples
    return getattr(gt, fitted.kind)(first, **fitted.parameters)


@pytest.mark.parametrize(
    ("kind", "truth"),
    [
        ("independent", {"prevalence": 0.03}),
        ("gilbert_elliott", {"q": 0.01, "s": 0.25}),
        ("groups", {"group_rate": 0.08, "attack_rate": 0.4}),
    ],
)
def test_a_fit_recovers_the_parameters_that_made_the_data(kind, truth):
    prior = getattr(gt, kind)(LABELS if kind == "groups" else 240, **truth)
    fitted = fit(kind, cohorts_from(prior, 600))
    assert fitted.parameters == pytest.approx(truth, rel=0.08)
    assert not fitted.warnings


def test_a_markov_fit_recovers_its_table_and_how_cohorts_open():
    parameters = fit("markov", cohorts_from(CHAIN, 600)).parameters
    assert np.array(parameters["transitions"])[:, 1] == pytest.approx(CHANCES, rel=0.1)
    assert parameters["initial"] == pytest.approx([0.7, 0.1, 0.1, 0.1], abs=0.04)


@pytest.mark.parametrize("kind", KINDS)
def test_the_log_likelihood_is_that_of_the_fitted_prior(kind):
    cohorts = [*cohorts_from(CHAIN, 5), np.array([1]), np.array([0, 1, 1])]
    fitted = fit(kind, cohorts)
    expected = sum(trellis(fitted, len(c)).log_probability(np.flatnonzero(c)) for c in cohorts)
    assert fitted.log_likelihood == pytest.approx(expected)


@pytest.mark.parametrize(("prior", "kind"), [(CHAIN, "markov"), (HOUSEHOLDS, "groups")])
def test_the_kind_that_made_the_data_has_the_lowest_bic(prior, kind):
    cohorts = cohorts_from(prior, 100)
    assert min(KINDS, key=lambda other: fit(other, cohorts).bic) == kind


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("statuses", [[0] * 200, [1] * 200, [0], [0, 1] * 5])
def test_scant_data_give_a_warning_and_leave_nothing_impossible(kind, statuses):
    fitted = fit(kind, [statuses], order=8)
    prior, rng = trellis(fitted, 20), np.random.default_rng(0)
    assert all(math.isfinite(prior.log_probability(rng.permutation(20)[:k])) for k in range(21))
    if kind != "groups" or statuses != [1] * 200:
        assert [notice.code for notice in fitted.warnings] == ["too_few_data"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_history_with_no_positives_gives_a_low_but_not_absurd_prevalence(kind):
    prior = trellis(fit(kind, [[0] * 200] * 5), 200)
    assert 1e-4 < prior.expected_positives / 200 < 3e-3


def test_positives_that_open_a_cohort_count_towards_the_prevalence():
    prior = trellis(fit("gilbert_elliott", [[1, 1] + [0] * 98] * 40), 100)
    assert prior.expected_positives > 0.7
    short = cohorts_from(gt.gilbert_elliott(3, q=0.05, s=0.3), 4000)
    fitted = fit_prior("gilbert_elliott", short)
    assert fitted.parameters == pytest.approx({"q": 0.05, "s": 0.3}, rel=0.1)


def test_a_run_does_not_carry_over_from_one_cohort_to_the_next():
    assert fit_prior("gilbert_elliott", [[1, 0, 0, 1]] * 200).parameters["s"] > 0.98


@pytest.mark.parametrize(
    ("kind", "cohorts", "more", "cause"),
    [
        ("independent", [], {}, "at least one cohort"),
        ("independent", [[0], [0, 2]], {}, "cohort 2"),
        ("independent", [[0]], {"order": 2}, "markov only"),
        ("markov", [[0]], {"order": 9}, "from 1 to 8"),
        ("groups", [[0]], {}, "groups of each cohort"),
        ("groups", [[0, 1]], {"groups": [["a"]]}, "2 statuses and 1 groups"),
        ("ising", [[0]], {}, "kind must be"),
    ],
)
def test_bad_data_are_refused_with_the_cause(kind, cohorts, more, cause):
    with pytest.raises(gt.InputError, match=cause):
        fit_prior(kind, cohorts, **more)
