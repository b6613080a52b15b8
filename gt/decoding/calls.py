"""From an answer to what the lab should do: the calls, and the pools to doubt."""

import numpy as np

from gt.arrays import Flags, Readings
from gt.assays import UNREAD
from gt.decoding.interface import Answer
from gt.decoding.observations import Observations
from gt.decoding.options import DecoderOptions
from gt.decoding.result import Call, SuspectPool

SUSPECT_AT = 0.1


def make_calls(observations: Observations, answer: Answer, options: DecoderOptions) -> Readings:
    """(N,) a `Call` for each sample."""
    if answer.true_probabilities and answer.probabilities is not None:
        doubt = 0.0 if answer.doubt is None else answer.doubt
        positive = answer.probabilities - doubt >= options.positive_at
        negative = answer.probabilities + doubt <= options.negative_at
        # The prior alone never clears anyone: Stage 1 clears those in a pool read negative.
        negative &= observations.stage1.cleared
    else:
        positive, negative = _by_stage1(observations)
    calls = np.full(observations.matrix.n_samples, Call.RETEST, np.int8)
    calls[negative] = Call.NEGATIVE
    if not observations.all_negative:
        calls[positive] = Call.POSITIVE
    calls[observations.confirmed == 0] = Call.NEGATIVE
    calls[observations.confirmed == 1] = Call.POSITIVE
    return calls


def _by_stage1(observations: Observations) -> tuple[Flags, Flags]:
    """Stage 1 takes every reading as right. Where one may be wrong, no call rests on one alone."""
    stage1, assay = observations.stage1, observations.assay
    if assay.noiseless:
        return stage1.definite, stage1.cleared
    enough = 1 if assay.sensitivity == 1 else 2
    negative_pools = observations.count_pools(observations.readings == 0)
    return np.zeros_like(stage1.definite), negative_pools >= enough


def suspect_pools(observations: Observations, answer: Answer) -> tuple[SuspectPool, ...]:
    """Pools that may well be wrong, or that the best set says are; the likeliest first."""
    if answer.pool_held is None or observations.assay.noiseless:
        return ()
    readings = observations.readings
    wrong = np.where(readings == 1, 1 - answer.pool_held, answer.pool_held)
    contradicted = observations.matrix.outcome(answer.candidates[0].defectives) != readings
    pools = np.flatnonzero((readings != UNREAD) & ((wrong >= SUSPECT_AT) | contradicted))
    return tuple(
        SuspectPool(pool, int(readings[pool]), float(wrong[pool]))
        for pool in pools[np.argsort(-wrong[pools], kind="stable")].tolist()
    )
