"""Group testing with correlated priors: design a pooling matrix, and decode its readout.

Samples and pools are numbered from 0. Three neighbours among 500 samples, found with 30 pools:

>>> import gt
>>> prior = gt.gilbert_elliott(500, prevalence=0.006, mean_run=3)
>>> matrix = gt.near_constant(500, 30, k=3, seed=1)
>>> result = gt.decode(matrix, matrix.outcome([41, 42, 43]), prior)
>>> result.defectives, result.optimal, result.posterior_method
((41, 42, 43), True, 'exact')
"""

from gt.analysis import Analysis, Estimate, analyse
from gt.assays import DETECTED, UNREAD, Assay, CtModel, PositiveCts
from gt.assays.fit import FittedAssay, fit_assay
from gt.decoding import (
    Call,
    Candidate,
    Complexity,
    Conflict,
    Decoded,
    DecoderOptions,
    Elapsed,
    Misplacement,
    Round,
    Slip,
    Stage1,
    SuspectPool,
    check_history,
    check_plate,
    check_readout,
    decode,
    warm_up,
)
from gt.design import (
    BuiltMatrix,
    MatrixOptions,
    SearchResult,
    Simulation,
    balanced,
    bernoulli,
    build_matrix,
    near_constant,
    overlapping,
    review_design,
    search_design,
    simulate,
)
from gt.errors import ImpossibleReadout, InputError
from gt.matrix import Matrix
from gt.notices import Notice
from gt.priors import Trellis, gilbert_elliott, groups, independent, markov
from gt.priors.fit import FittedPrior, fit_prior

__all__ = [
    "DETECTED",
    "UNREAD",
    "Analysis",
    "Assay",
    "BuiltMatrix",
    "Call",
    "Candidate",
    "Complexity",
    "Conflict",
    "CtModel",
    "Decoded",
    "DecoderOptions",
    "Elapsed",
    "Estimate",
    "FittedAssay",
    "FittedPrior",
    "ImpossibleReadout",
    "InputError",
    "Matrix",
    "MatrixOptions",
    "Misplacement",
    "Notice",
    "PositiveCts",
    "Round",
    "SearchResult",
    "Simulation",
    "Slip",
    "Stage1",
    "SuspectPool",
    "Trellis",
    "analyse",
    "balanced",
    "bernoulli",
    "build_matrix",
    "check_history",
    "check_plate",
    "check_readout",
    "decode",
    "fit_assay",
    "fit_prior",
    "gilbert_elliott",
    "groups",
    "independent",
    "markov",
    "near_constant",
    "overlapping",
    "review_design",
    "search_design",
    "simulate",
    "warm_up",
]
