"""Group testing with correlated priors."""

from gt.assay import UNREAD, Assay
from gt.decoding import (
    Call,
    Candidate,
    Complexity,
    Decoded,
    DecoderOptions,
    Elapsed,
    Stage1,
    SuspectPool,
)
from gt.errors import ImpossibleReadout, InputError
from gt.matrix import Matrix
from gt.notices import Notice
from gt.priors import Trellis, gilbert_elliott, groups, independent, markov

__all__ = [
    "UNREAD",
    "Assay",
    "Call",
    "Candidate",
    "Complexity",
    "Decoded",
    "DecoderOptions",
    "Elapsed",
    "ImpossibleReadout",
    "InputError",
    "Matrix",
    "Notice",
    "Stage1",
    "SuspectPool",
    "Trellis",
    "gilbert_elliott",
    "groups",
    "independent",
    "markov",
]
