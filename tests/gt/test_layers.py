"""The matrices that expect retests, and the warning that Dorfman's scheme is cheaper."""

import numpy as np
import pytest

import gt
from gt.design import dorfman_beats


def build(prior, method, n_pools=None, **options):
    return gt.build_matrix(prior, (0, 1), n_pools, gt.MatrixOptions(method, **options))


def pools(built):
    return [built.matrix.members(pool).tolist() for pool in range(built.matrix.n_pools)]


def test_dorfman_pools_neighbours_in_turn():
    built = build(gt.independent(10, 0.01), "dorfman", pool_size=4)
    assert pools(built) == [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9]]
    assert build(gt.independent(1100, 0.01), "dorfman").options.pool_size == 11


def test_dorfman_divides_only_a_household_that_is_larger_than_a_pool():
    prior = gt.groups(list("abcabaddddde"), group_rate=0.05, attack_rate=0.5)
    built = build(prior, "dorfman", pool_size=4)
    assert pools(built) == [[0, 2, 3, 5], [1, 4, 10, 11], [6, 7, 8, 9]]


def test_an_array_is_rows_and_columns_and_ends_in_a_smaller_square():
    found = pools(build(gt.independent(13, 0.01), "array", pool_size=3))
    assert found[:5] == [[0, 1, 2], [3, 4, 5], [6, 7, 8], [9, 10], [11, 12]]
    assert found[5:] == [[0, 3, 6], [1, 4, 7], [2, 5, 8], [9, 11], [10, 12]]


def test_crossing_layers_put_no_two_samples_together_twice():
    dense = build(gt.independent(121, 0.05), "layered", 44, pools_per_sample=4).matrix.to_dense()
    assert np.triu(dense.T.astype(int) @ dense, 1).max() == 1


@pytest.mark.parametrize("method", ["dorfman", "array", "layered"])
def test_limits_hold_and_the_resolved_options_give_the_matrix_again(method):
    rng = np.random.default_rng(0)
    for size in (1, 2, 3, 17, 64, 101):
        for prior in (
            gt.independent(size, rng.random(size) / 5),
            gt.groups(rng.integers(size // 3 + 1, size=size), group_rate=0.02, attack_rate=0.5),
        ):
            built = build(prior, method, max_pool_size=7, alone_above=0.15)
            assert 1 <= built.matrix.pool_sizes.min() <= built.matrix.pool_sizes.max() <= 7
            assert built.matrix.splits.min() >= 1
            again = gt.build_matrix(prior, (0, 1), built.matrix.n_pools, built.options)
            assert again.matrix == built.matrix


@pytest.mark.parametrize(
    ("method", "n_pools", "options", "field"),
    [
        ("auto", None, {"pool_size": 8}, "pool_size"),
        ("dorfman", None, {"pool_size": 8, "max_pool_size": 4}, "pool_size"),
        ("dorfman", 5, {"pool_size": 8}, "n_pools"),
        ("dorfman", None, {"pools_per_sample": 2}, "pools_per_sample"),
        ("array", None, {"max_pools_per_sample": 1}, "max_pools_per_sample"),
        ("layered", 4, {"max_pool_size": 8}, "max_pool_size"),
    ],
)
def test_settings_that_clash_are_named(method, n_pools, options, field):
    with pytest.raises(gt.InputError) as refusal:
        build(gt.independent(96, 0.01), method, n_pools, **options)
    assert refusal.value.field == field


def test_dorfman_beats_a_design_by_its_retests_but_does_not_beat_itself():
    prior = gt.independent(400, 0.02)
    assert dorfman_beats(prior, build(prior, "dorfman").matrix) is None
    assert dorfman_beats(prior, build(prior, "dorfman", pool_size=40).matrix).code == (
        "dorfman_cheaper"
    )
