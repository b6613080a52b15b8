"""What a lab is told: calls, warnings and refusals."""

from dataclasses import asdict

import numpy as np
import pytest

import gt
from gt import Call
from gt.decoding.engines.binary import sampler
from tests.gt.brute import KINDS, Case, all_cohorts, random_case, warnings

# Sample 3r + c is in row pool r and column pool 3 + c.
GRID = gt.Matrix.from_pools(9, [*np.arange(9).reshape(3, 3), *np.arange(9).reshape(3, 3).T])
RARE = gt.independent(9, 0.02)
NOISY = gt.Assay(0.97, 0.995)


def decode(matrix, readout, prior, *, k_range=None, assay=gt.Assay(), confirmed=None, **options):
    options = gt.DecoderOptions(**options)
    return gt.decode(
        matrix, readout, prior, k_range=k_range, assay=assay, confirmed=confirmed, options=options
    )


def crowded_plate(assay=NOISY, n_positives=7):
    matrix = gt.near_constant(200, 36, k=5, seed=3)
    return matrix, matrix.outcome(np.arange(n_positives) * 23), gt.independent(200, 0.02), assay


@pytest.mark.parametrize("kind", KINDS)
def test_calls_follow_the_thresholds_and_no_sample_is_cleared_without_a_negative_pool(kind):
    for seed in range(20):
        case = random_case(kind, seed, noisy=seed % 2)
        result, truth = case.decode(positive_at=0.8, negative_at=0.1), case.enumerate()
        for sample, probability in enumerate(truth.probabilities):
            in_negative_pool = any(case.readout[t] == 0 for t in case.matrix.pools_of(sample))
            expected = Call.RETEST
            if probability >= 0.8:
                expected = Call.POSITIVE
            elif sample in case.confirmed or (probability <= 0.1 and in_negative_pool):
                expected = Call.NEGATIVE
            assert result.calls[sample] == expected


def test_a_tie_is_shown_even_when_one_candidate_is_asked_for():
    result = decode(GRID, GRID.outcome([0, 4]), RARE, max_candidates=1)
    assert result.defectives == (0, 4)
    assert warnings(result)["tie"].samples == result.retest == (0, 1, 3, 4)


def test_a_confirmed_sample_settles_a_tie():
    result = decode(GRID, GRID.outcome([0, 4]), RARE, confirmed={0: False})
    assert result.defectives == (1, 3)
    assert result.calls[[0, 1, 3]].tolist() == [Call.NEGATIVE, Call.POSITIVE, Call.POSITIVE]


def test_an_inconsistent_readout_is_decoded_as_noisy():
    law = np.where(all_cohorts(9), 0.02, 0.98).prod(axis=1)
    case = Case(GRID, [1, 0, 0, 0, 0, 0], RARE, law, gt.Assay(), (0, 2), {})
    result, truth = case.decode(), case.enumerate(assay=gt.Assay(0.99, 0.99))
    assert not result.consistent
    assert warnings(result)["inconsistent_readout"].pools == (0,)
    assert result.probabilities == pytest.approx(truth.probabilities)
    assert [each.pool for each in result.suspect_pools] == [0]
    assert result.retest == (0, 1, 2)


def test_a_confirmed_positive_in_a_negative_pool_makes_that_pool_suspect():
    result = decode(GRID, [1, 0, 0, 0, 0, 0], RARE, confirmed={0: True})
    assert (result.defectives, result.consistent) == ((0,), False)
    assert result.suspect_pools == (gt.SuspectPool(3, 0, 1.0),)


@pytest.mark.parametrize("options", [{"algorithm": "dd"}, {"exact_search": False}])
def test_a_decoder_that_cannot_weigh_wrong_pools_does_not_clear_on_one_of_them(options):
    result = decode(GRID, [1, 0, 0, 0, 0, 0], RARE, **options)
    assert result.retest == (0, 1, 2)
    assert "calls_withheld" in warnings(result)


def test_an_unread_pool_clears_nobody():
    result = decode(GRID, [None, 0, 0, None, 0, 0], gt.independent(9, 0.0001))
    assert result.retest == warnings(result)["unread_pools"].pools[:1] == (0,)


@pytest.mark.parametrize("assay", [gt.Assay(), gt.Assay(0.6, 0.99)])
@pytest.mark.parametrize("options", [{}, {"enforce_k_range": True}, {"exact_search": False}])
@pytest.mark.parametrize("risk", [0.01, 0.999])
def test_an_all_negative_plate_never_names_a_positive(assay, options, risk):
    matrix, prior = gt.Matrix.from_pools(4, [[0, 1], [1, 2]]), gt.independent(4, [0.1] * 3 + [risk])
    result = decode(matrix, [0, 0], prior, k_range=(1, 2), assay=assay, **options)
    assert result.defectives == result.candidates[0].defectives == ()
    assert Call.POSITIVE not in result.calls
    assert 3 in result.retest
    assert "k_out_of_range" in warnings(result)


@pytest.mark.parametrize("enforce", [False, True])
def test_the_answer_follows_a_readout_that_needs_more_than_k_max(enforce):
    result = decode(GRID, [1] * 6, RARE, k_range=(0, 2), enforce_k_range=enforce)
    assert len(result.defectives) == 3
    assert {"k_out_of_range", "all_pools_positive"} <= set(warnings(result))


def test_an_enforced_range_that_overrules_a_noisy_readout_is_warned_of():
    matrix, readout, prior, assay = crowded_plate(n_positives=4)
    result = decode(matrix, readout, prior, k_range=(1, 1), assay=assay, enforce_k_range=True)
    assert "k_out_of_range" in warnings(result)
    assert len(result.defectives) == 1
    fitting = decode(matrix, readout, prior, k_range=(3, 5), assay=assay, enforce_k_range=True)
    assert "k_out_of_range" not in warnings(fitting)


@pytest.mark.parametrize(
    ("prior", "readout", "confirmed", "pools"),
    [
        (gt.independent(9, 0), [1, 0, 0, 1, 0, 0], None, (0, 3)),
        (gt.independent(9, [1] + [0.1] * 8), [0, 1, 0, 1, 0, 0], None, (0,)),
        (gt.independent(9, [0] + [0.1] * 8), [1, 0, 0, 1, 0, 0], {0: True}, ()),
        (gt.groups("aabbccdde", group_rate=0.1, attack_rate=1), [1, 0, 0, 1, 0, 0], None, ()),
    ],
)
def test_a_readout_that_the_prior_rules_out_is_refused(prior, readout, confirmed, pools):
    for check in (gt.check_readout, gt.decode):
        with pytest.raises(gt.ImpossibleReadout) as refusal:
            check(GRID, readout, prior, confirmed=confirmed)
        assert refusal.value.pools == pools


@pytest.mark.parametrize("readout", [[1] * 5, [2] * 6, [0.5] * 6, ["1"] * 6])
def test_a_malformed_readout_is_refused(readout):
    with pytest.raises(gt.InputError) as refusal:
        gt.decode(GRID, readout, RARE)
    assert refusal.value.field == "readout"


@pytest.mark.parametrize(
    "option",
    [{"algorithm": "x"}, {"list_size": 0}, {"gamma": 0.5}, {"negative_at": 0.995}, {"seed": -1}],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(gt.InputError) as refusal:
        gt.DecoderOptions(**option)
    assert {refusal.value.field} == set(option)


def test_the_same_seed_gives_the_same_sampled_answer_and_another_agrees_within_the_error():
    matrix, readout, prior, assay = crowded_plate()
    first, again, other = (decode(matrix, readout, prior, assay=assay, seed=s) for s in (1, 1, 2))
    assert first.posterior_method == "sampled"
    assert first.candidates == again.candidates
    assert np.array_equal(first.probabilities, again.probabilities)
    work = [{**asdict(result.complexity), "elapsed_ms": None} for result in (first, again)]
    assert work[0] == work[1]
    assert 0 < np.abs(first.probabilities - other.probabilities).max() < 2 * first.posterior_error


@pytest.mark.parametrize("assay", [gt.Assay(), NOISY])
def test_a_decode_that_runs_out_of_time_says_so_and_makes_no_doubtful_call(assay):
    matrix, _, prior, _ = crowded_plate()
    result = decode(matrix, [1] * 36, prior, assay=assay, time_limit_s=1e-9)
    assert "time_limit" in warnings(result)
    assert not result.optimal
    assert result.posterior_error == 1
    assert len(result.retest) == 200


def test_where_the_chains_disagree_a_call_must_hold_despite_the_error(monkeypatch):
    matrix, readout, prior, assay = crowded_plate()
    usual = decode(matrix, readout, prior, assay=assay)
    monkeypatch.setattr(sampler, "DISAGREEMENT", 0.0)
    monkeypatch.setattr(sampler, "DISAGREEMENT_BUDGET", sampler.USUAL_BUDGET)
    doubted = decode(matrix, readout, prior, assay=assay)
    assert "chains_disagree" in set(warnings(doubted)) - set(warnings(usual))
    assert set(usual.retest) < set(doubted.retest)
