"""From a readout to the positive samples."""

from gt.decoding.decoder import check_plate, check_readout, decode, warm_up
from gt.decoding.options import DecoderOptions
from gt.decoding.result import Call, Candidate, Complexity, Decoded, Elapsed, Stage1, SuspectPool

__all__ = [
    "Call",
    "Candidate",
    "Complexity",
    "Decoded",
    "DecoderOptions",
    "Elapsed",
    "Stage1",
    "SuspectPool",
    "check_plate",
    "check_readout",
    "decode",
    "warm_up",
]
