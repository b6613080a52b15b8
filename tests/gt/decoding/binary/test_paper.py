"""Stage 1, Algorithm 1 and the baselines, each against a plain reference."""

import itertools

import numpy as np
import pytest

import gt
from gt.decoding.engines.binary import two_stage
from tests.gt.brute import KINDS, all_cohorts, random_case


def plain_cases(kind, count=40):
    for seed in range(count):
        case = random_case(kind, seed)
        case.confirmed = {}
        yield case


def pools_reading(case, value):
    return [set(case.matrix.members(t).tolist()) for t, y in enumerate(case.readout) if y == value]


def plain_stage1(case):
    cleared = set().union(*pools_reading(case, 0))
    left = [pool - cleared for pool in pools_reading(case, 1)]
    return cleared, set().union(*(pool for pool in left if len(pool) == 1))


def plain_algorithm_1(case, list_size, gamma):
    """Each consistent candidate's prior, or None where ties at the list's end leave it open."""
    cleared, definite = plain_stage1(case)
    sets = [frozenset(np.flatnonzero(row).tolist()) for row in all_cohorts(case.matrix.n_samples)]
    law = dict(zip(sets, case.law, strict=True))
    ranked = sorted((s for s in sets if definite <= s and not s & cleared), key=law.get)[::-1]
    if len(ranked) > list_size and law[ranked[list_size]] > law[ranked[list_size - 1]] * 0.999999:
        return None
    k_min, k_max = case.k_range
    return {
        subset: law[frozenset(subset)]
        for trajectory in ranked[:list_size]
        if k_min <= len(trajectory) <= int(gamma * k_max)
        for size in range(k_min, k_max + 1)
        for subset in itertools.combinations(sorted(trajectory), size)
        if all(pool.intersection(subset) for pool in pools_reading(case, 1))
    }


@pytest.mark.parametrize("kind", KINDS)
def test_algorithm_1_scores_exactly_the_papers_candidates(kind):
    compared = 0
    for index, case in enumerate(plain_cases(kind)):
        list_size, gamma = (3, 10, 60)[index % 3], (1.0, 2.0)[index % 2]
        expected = plain_algorithm_1(case, list_size, gamma)
        if not expected:
            continue
        compared += 1
        result = case.decode(
            exact_search=False, list_size=list_size, gamma=gamma, max_candidates=999
        )
        shares = {subset: weight / sum(expected.values()) for subset, weight in expected.items()}
        assert {c.defectives: c.posterior for c in result.candidates} == pytest.approx(shares)
        assert result.complexity.candidates_scored == len(expected)
        assert result.posterior_method == "list"
        for sample, probability in enumerate(result.probabilities):
            assert probability == pytest.approx(sum(p for s, p in shares.items() if sample in s))
        if result.optimal:
            best = case.enumerate(enforce=True).best_log_joint
            assert result.candidates[0].log_joint == pytest.approx(best)
    assert compared >= 10


@pytest.mark.parametrize("algorithm", ["comp", "dd", "scomp", "ml", "two_stage"])
def test_without_true_probabilities_only_stage_1_makes_calls(algorithm):
    for case in plain_cases("gilbert_elliott"):
        cleared, definite = plain_stage1(case)
        result = case.decode(algorithm=algorithm, exact_search=False)
        assert set(np.flatnonzero(result.stage1.cleared)) == cleared
        assert set(np.flatnonzero(result.stage1.definite)) == definite
        assert set(np.flatnonzero(result.calls == gt.Call.NEGATIVE)) == cleared
        assert set(np.flatnonzero(result.calls == gt.Call.POSITIVE)) == definite


def test_the_baselines_follow_their_definitions():
    for case in plain_cases("independent"):
        everyone, needed = set(range(case.matrix.n_samples)), pools_reading(case, 1)
        cleared, greedy = plain_stage1(case)
        assert set(case.decode(algorithm="comp").defectives) == everyone - cleared
        assert set(case.decode(algorithm="dd").defectives) == greedy
        while left := [pool for pool in needed if not pool & greedy]:
            greedy.add(max(sorted(everyone - cleared), key=lambda i: sum(i in p for p in left)))
        result = case.decode(algorithm="scomp")
        assert set(result.defectives) == greedy
        assert result.probabilities is result.posterior_method is None

        truth, smallest = case.enumerate(), case.decode(algorithm="ml")
        assert truth.joint[truth.index(smallest.defectives)] > 0
        assert len(smallest.defectives) == truth.cohorts[truth.joint > 0].sum(axis=1).min()
        assert not smallest.optimal


PAIRS = gt.Matrix.from_pools(6, [[0, 1], [2, 3], [4, 5]])


def paper(readout, k_range, **options):
    options = gt.DecoderOptions(exact_search=False, **options)
    return gt.decode(PAIRS, readout, gt.independent(6, 0.1), k_range=k_range, options=options)


def codes(result):
    return {warning.code for warning in result.warnings}


def test_with_no_valid_trajectory_the_best_partial_set_is_returned_and_nobody_is_called():
    result = paper([1, 1, 1], (3, 3), list_size=4)
    assert len(result.defectives) == 1
    assert "partial_result" in codes(result)
    assert (result.candidates[0].posterior, result.candidates[0].log_joint) == (None, None)
    assert result.retest == tuple(range(6))


@pytest.mark.parametrize(("readout", "size"), [([0, 0, 0], 0), ([1, 1, 1], 3)])
def test_algorithm_1_follows_a_readout_that_points_outside_the_range(readout, size):
    result = paper(readout, (1, 2))
    assert len(result.defectives) == size
    assert "k_out_of_range" in codes(result)


def test_the_subsets_are_capped_with_a_warning(monkeypatch):
    monkeypatch.setattr(two_stage, "MAX_SUBSETS", 3)
    result = paper([1, 1, 1], (3, 3), gamma=2)
    assert result.complexity.candidates_scored == 3
    assert "candidates_capped" in codes(result)


def test_a_list_too_long_to_afford_is_shortened_with_a_warning(monkeypatch):
    monkeypatch.setattr(two_stage, "MAX_LIST_WORK", 60)
    result = paper([1, 1, 1], (3, 3))
    assert result.complexity.list_size == 10
    assert "list_shortened" in codes(result)
