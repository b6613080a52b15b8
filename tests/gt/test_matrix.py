import numpy as np
import pytest

import gt


def test_every_view_of_a_matrix_agrees_with_its_dense_form():
    dense = np.random.default_rng(0).random((7, 20)) < 0.2
    matrix = gt.Matrix.from_dense(dense)
    assert np.array_equal(matrix.to_dense(), dense)
    assert matrix == gt.Matrix.from_pools(20, [np.flatnonzero(row)[::-1] for row in dense])
    assert np.array_equal(matrix.splits, dense.sum(axis=0))
    for sample in range(20):
        assert np.array_equal(matrix.pools_of(sample), np.flatnonzero(dense[:, sample]))
    assert np.array_equal(matrix.outcome([3, 11]), dense[:, [3, 11]].any(axis=1))
    assert np.array_equal(matrix.first_samples(5).to_dense(), dense[:, :5])


def test_a_repeated_entry_counts_once():
    assert gt.Matrix.from_pools(2, [[1, 1], []]).pool_sizes.tolist() == [1, 0]


@pytest.mark.parametrize("pools", [[[2]], [[-1]], [[0.5]], [[True]], []])
def test_pools_must_hold_sample_indices(pools):
    with pytest.raises(gt.InputError):
        gt.Matrix.from_pools(2, pools)


def test_an_assay_errs_at_its_stated_rates():
    outcome = np.repeat(np.array([1, 0], np.int8), 20_000)
    readings = gt.Assay(0.9, 0.98).read(outcome, np.random.default_rng(0))
    assert readings.reshape(2, -1).mean(axis=1) == pytest.approx([0.9, 0.02], abs=0.006)


@pytest.mark.parametrize("rates", [(0, 1), (1, 1.1), (0.5, 0.5), (float("nan"), 1)])
def test_an_assay_that_says_nothing_is_refused(rates):
    with pytest.raises(gt.InputError):
        gt.Assay(*rates)
