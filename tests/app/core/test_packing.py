import numpy as np
import pytest

import gt
from app.core.packing import pack, pack_matrix, unpack, unpack_matrix


@pytest.mark.parametrize("density", [0, 0.02, 0.5, 1])
def test_a_matrix_comes_back_exactly(density):
    matrix = gt.Matrix.from_dense(np.random.default_rng(1).random((13, 70)) < density)
    assert unpack_matrix(pack_matrix(matrix)) == matrix


def test_a_sparse_matrix_takes_about_a_byte_an_entry():
    matrix = gt.Matrix.from_dense(np.random.default_rng(1).random((50, 70_000)) < 0.05)
    blob = pack_matrix(matrix)
    assert len(blob) < 1.1 * matrix.n_entries
    assert unpack_matrix(blob) == matrix


def test_a_format_from_a_later_release_is_refused_rather_than_misread():
    with pytest.raises(ValueError, match="later release"):
        unpack(b"\x02" + pack(b"{}")[1:])
