"""From an answer to what the lab should do: the calls, and the pools to doubt."""

import numpy as np

from gt.arrays import Flags, Readings
from gt.assay import UNREAD
from gt.decoding.answer import Answer
from gt.decoding.evidence import Evidence
from gt.decoding.options import DecoderOptions
from gt.decoding.result import Call, SuspectPool

SUSPECT_AT = 0.1


def make_calls(evidence: Evidence, answer: Answer, options: DecoderOptions) -> Readings:
    """(N,) a `Call` for each sample."""
    true_probabilities = options.algorithm == "two_stage" and answer.method in ("exact", "sampled")
    if true_probabilities and answer.probabilities is not None:
        doubt = 0.0 if answer.doubt is None else answer.doubt
        positive = answer.probabilities - doubt >= options.positive_at
        negative = answer.probabilities + doubt <= options.negative_at
        # The prior alone never clears anyone: Stage 1 clears those in a pool read negative.
        negative &= evidence.stage1.cleared
    else:
        positive, negative = _by_stage1(evidence)
    calls = np.full(evidence.matrix.n_samples, Call.RETEST, np.int8)
    calls[negative] = Call.NEGATIVE
    if not evidence.all_negative:
        calls[positive] = Call.POSITIVE
    calls[evidence.confirmed == 0] = Call.NEGATIVE
    calls[evidence.confirmed == 1] = Call.POSITIVE
    return calls


def _by_stage1(evidence: Evidence) -> tuple[Flags, Flags]:
    """Stage 1 takes every reading as right. Where one may be wrong, no call rests on one alone."""
    stage1, assay = evidence.stage1, evidence.assay
    if assay.noiseless:
        return stage1.definite, stage1.cleared
    enough = 1 if assay.sensitivity == 1 else 2
    return np.zeros_like(stage1.definite), evidence.count_pools(evidence.readings == 0) >= enough


def suspect_pools(evidence: Evidence, answer: Answer) -> tuple[SuspectPool, ...]:
    """Pools that may well be wrong, or that the best set says are; the likeliest first."""
    if answer.pool_held is None or evidence.assay.noiseless:
        return ()
    readings = evidence.readings
    wrong = np.where(readings == 1, 1 - answer.pool_held, answer.pool_held)
    contradicted = evidence.matrix.outcome(answer.candidates[0].defectives) != readings
    pools = np.flatnonzero((readings != UNREAD) & ((wrong >= SUSPECT_AT) | contradicted))
    return tuple(
        SuspectPool(pool, int(readings[pool]), float(wrong[pool]))
        for pool in pools[np.argsort(-wrong[pools], kind="stable")].tolist()
    )
