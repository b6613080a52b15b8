"""Results over rounds: against brute force, and through each kind of slip."""

import itertools

import numpy as np
import pytest

import gt
from gt.rounds import Analyte, Policy, Round, next_round, standing

USUAL = gt.Assay(0.99, 0.995)
EIGHTS = gt.Matrix.from_pools(32, np.arange(32).reshape(4, 8))
PRIORS = {
    "independent": gt.independent(9, np.linspace(0.02, 0.3, 9)),
    "runs": gt.gilbert_elliott(9, prevalence=0.1, mean_run=3),
    "households": gt.groups(list("abcabcaad"), group_rate=0.1, attack_rate=0.95),
}


def of(assay=USUAL, prevalence=0.02, n_samples=32):
    return Analyte(gt.independent(n_samples, prevalence), assay)


def alone(readings, n_samples=32):
    matrix = gt.Matrix.from_pools(n_samples, [[sample] for sample in readings])
    return Round(matrix, list(readings.values()))


def having(now, result):
    return [sample for sample, said in enumerate(now.result) if said == result]


def notices(now):
    return {each.code: (each.round, each.pools, each.samples) for each in now.notices}


def brute_force(analyte, rounds):
    days, sets = analyte.days, np.array(list(itertools.product([0, 1], repeat=9)))
    priors, weights = [days.on(day) for day in range(len(days.factor))], []
    for positives in map(np.flatnonzero, sets):
        fit = sum(
            analyte.assay.log_likelihood(each.readings, each.matrix.outcome(positives))
            for each in rounds
        )
        by_day = [prior.log_probability(positives) for prior in priors] if fit > -np.inf else None
        weights.append(np.exp(fit) * (days.possible @ np.exp(by_day)) if by_day else 0)
    return np.array(weights) @ sets / sum(weights)


@pytest.mark.parametrize("assay", [gt.Assay(), gt.Assay(0.9, 0.97)])
@pytest.mark.parametrize("kind", PRIORS)
def test_probabilities_agree_with_brute_force(kind, assay):
    rng, analyte = np.random.default_rng(len(kind)), Analyte(PRIORS[kind], assay, spread=0.8)
    matrices = [gt.Matrix.from_dense(rng.random((3, 9)) < 0.35) for _ in range(2)]
    rounds = [Round(matrix, assay.read(matrix.outcome([1, 4]), rng)) for matrix in matrices]
    exact = brute_force(analyte, rounds)
    assert ((exact > 0.1) & (exact < 0.9)).any()
    assert standing(analyte, rounds, Policy(max_rounds=4)).probability == pytest.approx(
        exact, abs=0.03
    )


@pytest.mark.parametrize(("max_rounds", "confirm"), [(1, True), (2, False), (3, True), (4, False)])
def test_a_noiseless_batch_keeps_its_limits_and_no_final_result_is_wrong(max_rounds, confirm):
    policy = Policy(
        max_rounds=max_rounds, confirm_positives=confirm, max_pool_size=5, max_pools_per_sample=2
    )
    rng = np.random.default_rng(max_rounds)
    # The prior is far off, and for some samples rules the truth out.
    analyte = of(gt.Assay(), np.resize([0, 1e-4, 0.3], 32))
    for count in (0, 1, 3, 9, 32):
        truth, rounds = rng.permutation(32) < count, []
        matrix = gt.balanced(32, 12, pools_per_sample=2, seed=count)
        while True:
            rounds.append(Round(matrix, matrix.outcome(np.flatnonzero(truth))))
            now = standing(analyte, rounds, policy)
            for sample in set(range(32)).difference(now.open, having(now, "inconclusive")):
                assert (now.result[sample] != "negative") == truth[sample]
            if not now.open:
                break
            matrix = gt.Matrix.from_pools(32, next_round([now], policy))
            assert tuple(np.flatnonzero(matrix.splits)) == now.open
            assert matrix.pool_sizes.max() <= (1 if len(rounds) + 1 == max_rounds else 5)
            assert matrix.splits.max() <= 2
        assert max_rounds == 1 or not having(now, "inconclusive")


def test_a_positive_is_presumptive_until_it_is_tested_alone():
    array = gt.Matrix.from_pools(4, [[0, 1], [2, 3], [0, 2], [1, 3]])
    analyte, first = of(gt.Assay(), n_samples=4), [Round(array, [1, 0, 1, 0])]
    for policy, expected in (
        (Policy(), ("presumptive_positive", False)),
        (Policy(max_rounds=1), ("presumptive_positive", True)),
        (Policy(confirm_positives=False), ("positive", True)),
    ):
        now = standing(analyte, first, policy)
        assert (now.result[0], now.final[0], now.basis[0]) == (*expected, "pooled")


def test_a_bad_day_is_decoded_as_one_and_its_negative_pools_still_clear():
    matrix = gt.Matrix.from_pools(160, np.arange(160).reshape(20, 8))
    now = standing(
        of(prevalence=0.01, n_samples=160), [Round(matrix, [0] * 2 + [1] * 18)], Policy()
    )
    assert having(now, "negative") == list(range(16))
    assert np.mean(now.probability[16:]) > 0.2  # At the stated prevalence it would be 0.12.


def test_neither_the_prior_nor_an_unread_pool_clears_anyone():
    analyte = of(prevalence=1e-6)
    assert set(standing(analyte, [Round(EIGHTS)], Policy()).result) == {"pending"}
    now = standing(analyte, [Round(EIGHTS, [None, 1, 0, 0])], Policy())
    assert now.open == tuple(range(16))
    assert (now.basis[0], notices(now)) == ("none", {"unread_pools": (0, (0,), ())})


def test_a_round_that_awaits_its_plate_changes_nothing_and_an_unread_well_is_inconclusive():
    first, second = Round(EIGHTS, [1, 0, 0, 0]), alone(dict.fromkeys(range(7), 0) | {7: None})
    before = standing(of(), [first], Policy())
    waiting = standing(of(), [first, Round(second.matrix)], Policy())
    assert (waiting.result, waiting.probability) == (before.result, before.probability)
    with pytest.raises(gt.InputError, match="awaits"):
        next_round([waiting], Policy())
    after = standing(of(), [first, second], Policy())
    assert (having(after, "inconclusive"), after.open) == ([7], ())


@pytest.mark.parametrize("assay", [gt.Assay(), USUAL])
def test_a_positive_pool_whose_members_are_all_negative_alone_is_shown(assay):
    rounds = [Round(EIGHTS, [0, 1, 0, 0]), alone(dict.fromkeys(range(8, 16), 0))]
    now = standing(of(assay), rounds, Policy())
    assert set(now.result) == {"negative"}
    assert notices(now)["unexplained_pools"] == (0, (1,), ())
    assert ("inconsistent_readout" in notices(now)) == assay.noiseless


@pytest.mark.parametrize("assay", [gt.Assay(), USUAL])
def test_a_negative_pool_that_missed_a_positive_clears_nobody(assay):
    now = standing(of(assay), [Round(EIGHTS, [0] * 4)], Policy(), confirmed={3: True})
    assert (now.result[3], now.basis[3], now.open) == (
        "positive",
        "individual",
        (0, 1, 2, 4, 5, 6, 7),
    )
    assert notices(now)["positive_in_negative_pool"] == (0, (0,), (3,))
    assert notices(now)["reopened"][2] == now.open


def test_a_positive_pool_that_loses_its_explanation_reopens_its_members_while_a_round_is_left():
    grid = np.arange(400).reshape(20, 20)
    matrix = gt.Matrix.from_pools(400, [*grid, *grid.T])
    readings = np.isin(np.arange(40), [0, 1, 20]).astype(np.int8)
    rounds = [Round(matrix, readings), alone({0: 1, 20: 0}, 400)]
    analyte = of(gt.Assay(0.999, 0.99999), n_samples=400)
    assert standing(analyte, rounds[:1], Policy()).open == (0, 20)
    assert standing(analyte, rounds, Policy(max_rounds=3)).open == tuple(range(21, 40))
    ended = standing(analyte, rounds, Policy())
    assert having(ended, "negative") == list(range(1, 400))
    assert notices(ended)["unexplained_pools"] == (0, (1,), ())


def test_confirmations_overrule_and_absent_samples_are_not_tested():
    rounds = [Round(EIGHTS, [1, 0, 0, 0]), alone({0: 1, 1: 1} | dict.fromkeys(range(3, 8), 0))]
    confirmed = {1: False, 9: "inconclusive", 10: False}
    now = standing(of(), rounds, Policy(), absent=[2, 10], confirmed=confirmed)
    assert now.result[:3] == ("positive", "negative", "not_tested")
    assert now.result[9:11] == ("inconclusive", "negative")
    assert (now.probability[2], notices(now)) == (None, {"single_tests_disagree": (None, (), (1,))})


def test_a_sample_is_retested_while_any_analyte_is_open():
    both = [standing(of(), [Round(EIGHTS, y)], Policy()) for y in ([1, 0, 0, 0], [0, 0, 1, 0])]
    assert next_round(both, Policy()) == [[s] for s in (*range(8), *range(16, 24))]


def test_a_middle_round_finds_one_positive_in_32_with_fewer_tests_than_an_array():
    policy, whole = Policy(max_rounds=3, transfer_cost=0), gt.Matrix.from_pools(32, [range(32)])
    pools = next_round([standing(of(gt.Assay(), 0.002), [Round(whole, [1])], policy)], policy)
    dense = gt.Matrix.from_pools(32, pools).to_dense()
    left = [(~dense[~dense[:, sample]].any(axis=0)).sum() for sample in range(32)]
    assert len(pools) + np.mean(left) < 10  # A square of 6 takes 13.


def test_cts_count_across_rounds():
    analyte, first = of(gt.Assay(ct=gt.CtModel())), [1, 0, 0, 0]

    def others(own_ct):
        rounds = [
            Round(EIGHTS, first, [23.0, None, None, None]),
            Round(alone({0: 1}).matrix, [1], [own_ct]),
        ]
        now = standing(analyte, rounds, Policy(max_rounds=3))
        assert now.own_cts[0].value == pytest.approx(own_ct, abs=1.5)
        return sum(now.probability[1:8])

    # Only a strong positive explains a strong pool.
    assert others(20.0) < 0.3 < 0.6 < others(33.0)


@pytest.mark.parametrize(("least", "pooled"), [(0.8, True), (0.98, False)])
def test_a_middle_round_dilutes_again_only_where_a_miss_is_worth_the_saving(least, pooled):
    policy = Policy(max_rounds=3, min_sensitivity=least)
    first = Round(gt.Matrix.from_pools(32, [range(16), range(16, 32)]), [1, 0], [28.0, None])
    now = standing(of(gt.Assay(ct=gt.CtModel())), [first], policy)
    assert now.open == tuple(range(16))
    assert any(len(pool) > 1 for pool in next_round([now], policy)) == pooled


@pytest.mark.parametrize(("own_ct", "reopened"), [(18.0, 7), (37.5, 0)])
def test_a_pool_that_misses_a_weak_positive_has_not_failed(own_ct, reopened):
    rounds = [Round(EIGHTS, [0] * 4, [None] * 4), Round(alone({0: 1}).matrix, [1], [own_ct])]
    now = standing(of(gt.Assay(ct=gt.CtModel())), rounds, Policy(max_rounds=3))
    assert (now.result[0], len(now.open)) == ("positive", reopened)


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ({"rounds": [Round(EIGHTS)] * 3}, "rounds"),
        ({"rounds": [alone({0: 1}, 5)]}, "rounds"),
        ({"rounds": [Round(EIGHTS, [1])]}, "readout"),
        ({"absent": [32]}, "absent"),
        ({"confirmed": {0: "yes"}}, "confirmed"),
    ],
)
def test_bad_input_names_its_field(arguments, field):
    with pytest.raises(gt.InputError) as refusal:
        standing(of(), policy=Policy(), **({"rounds": [Round(EIGHTS)]} | arguments))
    assert refusal.value.field == field
