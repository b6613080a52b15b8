"""From a readout to the positive samples."""

from gt.decoding.decoder import check_plate, check_readout, decode, warm_up
from gt.decoding.history import Misplacement, Round
from gt.decoding.history_check import Conflict, Slip, check_history, unaccounted_pools
from gt.decoding.options import DecoderOptions
from gt.decoding.result import Call, Candidate, Complexity, Decoded, Elapsed, Stage1, SuspectPool

__all__ = [
    "Call",
    "Candidate",
    "Complexity",
    "Conflict",
    "Decoded",
    "DecoderOptions",
    "Elapsed",
    "Misplacement",
    "Round",
    "Slip",
    "Stage1",
    "SuspectPool",
    "check_history",
    "check_plate",
    "check_readout",
    "decode",
    "unaccounted_pools",
    "warm_up",
]
