"""Bounds on a design, and what the alternatives to it would cost."""

from gt.analysis.complexity import Gamma, choose_gamma, log10_operations
from gt.analysis.dorfman import Dorfman, best_dorfman
from gt.analysis.intervals import Estimate
from gt.analysis.map_bound import MapBound, map_bound
from gt.analysis.summary import Analysis, Note, analyse
from gt.analysis.theorems import BernoulliStage1

__all__ = [
    "Analysis",
    "BernoulliStage1",
    "Dorfman",
    "Estimate",
    "Gamma",
    "MapBound",
    "Note",
    "analyse",
    "best_dorfman",
    "choose_gamma",
    "log10_operations",
    "map_bound",
]
