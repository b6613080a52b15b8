"""Decoding by Ct, as its users meet it."""

from dataclasses import replace

import numpy as np
import pytest

import gt
from gt.decoding.engines.ct import schedule
from tests.gt.brute import warnings

ASSAY = gt.Assay(ct=gt.CtModel())
# Seven rows and columns, and both diagonals: no two samples share two pools.
GRID = gt.Matrix.from_pools(
    49,
    [
        [sample for sample in range(49) if (a * (sample // 7) + b * (sample % 7)) % 7 == line]
        for a, b in ((1, 0), (0, 1), (1, 1), (1, 6))
        for line in range(7)
    ],
)
PRIOR = gt.independent(49, 0.02)


def exact_cts(own_cts, matrix=GRID):
    loads = matrix.to_dense()[:, list(own_cts)] @ 2.0 ** -np.array(list(own_cts.values()))
    return [-np.log2(x / n) if x else None for x, n in zip(loads, matrix.pool_sizes, strict=True)]


def decode(cts, matrix=GRID, prior=PRIOR, assay=ASSAY, readout=None, given=None, **options):
    readout = readout or [int(ct is not None) for ct in cts]
    options = gt.DecoderOptions(**options)
    return gt.decode(matrix, readout, prior, assay=assay, cts=cts, options=options, **given or {})


def positives(result):
    return set(np.flatnonzero(result.calls == gt.Call.POSITIVE).tolist())


def test_the_sizes_name_more_positives_than_the_signs_and_give_their_own_cts():
    own = {0: 15, 9: 18, 20: 21, 24: 24, 33: 27, 43: 29}
    cts, prior = exact_cts(own), gt.independent(49, 0.08)
    result, by_sign = decode(cts, prior=prior), decode(cts, prior=prior, use_ct=False)
    assert positives(by_sign) < positives(result) <= set(own) == set(result.defectives)
    assert all(ct.low < own[sample] < ct.high for sample, ct in result.own_cts.items())
    assert set(result.own_cts) == set(np.flatnonzero(result.probabilities >= 0.5))


@pytest.mark.parametrize(
    "options", [{"use_ct": False}, {"exact_search": False}, {"algorithm": "ml"}]
)
def test_by_sign_is_the_binary_decode_at_the_same_rates(options):
    cts = exact_cts({3: 20})
    result, binary = decode(cts, **options), decode(cts, assay=gt.Assay(0.99, 0.995), **options)
    assert result.assay == binary.assay and result.candidates == binary.candidates
    assert (result.own_cts, result.detection_limit_ct, result.expected_missed) == ({}, None, None)


def test_the_same_seed_gives_the_same_answer():
    cts = exact_cts({3: 20, 11: 33, 40: 34})
    first, again, other = decode(cts), decode(cts), decode(cts, seed=1)
    assert np.array_equal(first.probabilities, again.probabilities)
    assert (first.candidates, first.own_cts) == (again.candidates, again.own_cts)
    assert 0 < np.abs(first.probabilities - other.probabilities).max() <= first.posterior_error


def test_an_empty_plate_clears_everyone_and_says_what_it_could_have_missed():
    matrix = gt.Matrix.from_pools(64, np.arange(64).reshape(2, 32))
    result = decode([None, None], matrix, gt.independent(64, 0.05))
    assert (result.calls == gt.Call.NEGATIVE).all() and result.probabilities.min() > 0.005
    assert result.detection_limit_ct == pytest.approx(31.5)
    assert result.expected_missed == pytest.approx(result.probabilities.sum())


@pytest.mark.parametrize("stray", [18.0, 30.0, 37.0, [20.0, 20.1, 20.0], {"N": 25, "S": 26}])
def test_one_odd_pool_names_nobody(stray):
    cts = exact_cts({3: 15, 11: 16, 40: 17})
    odd = cts.index(None)
    cts[odd] = stray
    result = decode(cts)
    assert positives(result) == {3, 11, 40}
    assert (odd, 1) in [(each.pool, each.observed) for each in result.suspect_pools]


def test_a_failed_well_is_suspect_but_a_weak_positives_dropout_is_not():
    for own_ct, suspects in ((20, [3]), (35, [])):
        cts = exact_cts({24: own_ct})
        cts[3] = None
        result = decode(cts)
        assert result.defectives == (24,)
        assert [each.pool for each in result.suspect_pools] == suspects


def test_cts_past_the_cutoff_keep_a_sample_from_being_cleared():
    result = decode(exact_cts({24: 35}), readout=[0] * 28)
    assert (result.retest, result.defectives) == ((24,), ())
    assert warnings(result)["unsupported_positives"].samples == (24,)


def test_replicates_narrow_a_weak_positives_own_ct():
    once = exact_cts({24: 33})
    widths = [
        (ct := decode(cts, readout=GRID.outcome([24]).tolist()).own_cts[24]).high - ct.low
        for cts in (once, [[ct] * 4 for ct in once])
    ]
    assert widths[1] < 0.85 * widths[0]


def test_a_single_tests_ct_shows_how_much_of_its_pool_it_explains():
    matrix, prior = gt.Matrix.from_pools(8, [range(8), [0]]), gt.independent(8, 0.02)
    all_of_it, little = (decode([23.0, alone], matrix, prior) for alone in (20.0, 30.0))
    assert all_of_it.probabilities[1:].sum() < 0.2 and little.probabilities[1:].sum() > 0.8


def test_samples_in_the_same_pools_tie():
    matrix = gt.Matrix.from_pools(6, [[0, 1, 2], [0, 1, 3], [2, 3, 4, 5]])
    result = decode([25.0, 25.0, None], matrix, gt.independent(6, 0.05))
    assert warnings(result)["tie"].samples == result.retest == (0, 1)


def test_confirmed_and_absent_samples():
    given = {"confirmed": {3: True, 5: False}, "absent": [7]}
    result = decode(exact_cts({3: 20}), given=given)
    assert result.calls[[3, 5, 7]].tolist() == [
        gt.Call.POSITIVE,
        gt.Call.NEGATIVE,
        gt.Call.NOT_TESTED,
    ]
    assert list(result.own_cts) == [3] and 0 < result.expected_missed < 0.2


def test_a_sample_whose_pools_were_not_read_is_not_cleared():
    readout = [None if 24 in GRID.members(pool) else 0 for pool in range(28)]
    assert decode([None] * 28, prior=gt.independent(49, 0.001), readout=readout).retest == (24,)


def test_a_range_that_overrules_the_cts_is_warned_of():
    result = decode(exact_cts({3: 20, 11: 22}), given={"k_range": (0, 1)}, enforce_k_range=True)
    assert len(result.defectives) == 1 and "held" in warnings(result)["k_out_of_range"].message


@pytest.mark.parametrize("wrong", [lambda pool: 15.0 + 7 * pool % 20, lambda pool: 0.5 + pool / 20])
def test_cts_that_do_not_fit_are_set_aside(wrong):
    cts = [wrong(pool) if lit else None for pool, lit in enumerate(GRID.outcome([3, 11, 40]))]
    result = decode(cts)
    assert "ct_misfit" in warnings(result) and "inconsistent_readout" not in warnings(result)
    assert result.assay == gt.Assay(0.97, 0.995) and result.defectives == (3, 11, 40)


def test_another_designs_plate_is_rejected():
    cts = exact_cts({3: 20, 11: 24, 40: 27})
    result = decode(cts[3:] + cts[:3][::-1])
    assert "plate_rejected" in warnings(result) and len(result.retest) == 49 and not result.own_cts


def test_a_prior_of_runs_is_rejected_by_scattered_positives():
    runs = gt.gilbert_elliott(49, prevalence=0.02, mean_run=20)
    result = decode(exact_cts({3: 20, 11: 24, 15: 29, 26: 22, 31: 25, 40: 27}), prior=runs)
    assert "prior_rejected" in warnings(result) and "ct_misfit" not in warnings(result)


def test_out_of_time_it_answers_and_calls_nobody_positive():
    result = decode(exact_cts({3: 20, 11: 24}), time_limit_s=1e-9)
    assert "time_limit" in warnings(result) and result.posterior_error == 1
    assert not positives(result) and {3, 11} <= set(result.retest)


@pytest.mark.parametrize("changes", [{"sd": 0.05}, {"efficiency": 0.7}, {"dilution": 1e5}])
def test_a_sample_in_very_many_pools_under_an_extreme_model(changes):
    matrix = gt.Matrix.from_pools(3, [[0, 1]] * 150 + [[1, 2]] * 150)
    assay = gt.Assay(1, 1, replace(ASSAY.ct, **changes))
    cts = assay.read_cts(matrix, [0], [12.0], np.random.default_rng(0))
    result = decode(
        cts, matrix, gt.independent(3, 0.1), assay, np.isfinite(cts).tolist(), effort=0.1
    )
    assert positives(result) == {0} and result.own_cts[0].value == pytest.approx(12, abs=0.3)


def test_cts_of_the_wrong_length_are_refused_before_any_decode():
    with pytest.raises(gt.InputError, match="cts has 2 values"):
        gt.check_readout(GRID, [0] * 28, PRIOR, assay=ASSAY, cts=[None, None])


@pytest.mark.parametrize("attack_rate", [1.0, 0.95])
def test_households_that_are_positive_together_are_found(attack_rate, monkeypatch):
    """A lone member is too improbable to lead the way, and a large plate is not tempered."""
    monkeypatch.setattr(schedule, "MOST_TEMPERED_POOLS", 0)
    prior = gt.groups(np.arange(64) // 8, group_rate=0.3, attack_rate=attack_rate)
    matrix = gt.Matrix.from_pools(64, np.arange(64).reshape(8, 8))
    result = decode([22.0, None] * 4, matrix, prior, check_prior=False)
    assert result.assay.ct and result.probabilities.reshape(4, 16)[:, :8].min() > 0.7
