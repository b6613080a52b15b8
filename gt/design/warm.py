"""Compilation ahead of the first request."""

from gt.analysis import analyse
from gt.design.build import build_matrix
from gt.design.options import MatrixOptions
from gt.design.retests import dorfman_beats
from gt.priors import gilbert_elliott


def warm_up() -> None:
    """Compile, or load from the cache, each kernel of a design, its analysis and its plates."""
    prior = gilbert_elliott(40, prevalence=0.05, mean_run=2)
    matrix = build_matrix(prior, (0, 5), 12, MatrixOptions("balanced", pools_per_sample=3)).matrix
    analyse(prior, (0, 5), matrix, method="balanced")
    dorfman_beats(prior, matrix)
