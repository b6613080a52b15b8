"""A lab's own pooling matrix, in the forms that labs and papers publish."""

from app.labfiles.matrices.forms import MatrixOptions
from app.labfiles.matrices.naming import PoolingMatrix
from app.labfiles.matrices.reader import read_matrix

__all__ = ["MatrixOptions", "PoolingMatrix", "read_matrix"]
