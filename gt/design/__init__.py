"""Pooling matrices: their constructions, the choice among them, and their measurement."""

from gt.design.build import build_matrix
from gt.design.classic import bernoulli, near_constant
from gt.design.options import BuiltMatrix, MatrixOptions
from gt.design.retests import dorfman_beats
from gt.design.review import review_design
from gt.design.search import SearchResult, Tried, search_design
from gt.design.simulation import Simulation, check_plates, simulate
from gt.design.structured import balanced, overlapping
from gt.design.warm import warm_up

__all__ = [
    "BuiltMatrix",
    "MatrixOptions",
    "SearchResult",
    "Simulation",
    "Tried",
    "balanced",
    "bernoulli",
    "build_matrix",
    "check_plates",
    "dorfman_beats",
    "near_constant",
    "overlapping",
    "review_design",
    "search_design",
    "simulate",
    "warm_up",
]
