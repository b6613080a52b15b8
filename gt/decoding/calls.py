"""From an answer to what the lab should do: the calls, and the pools to doubt."""

from dataclasses import replace

import numpy as np

from gt.analysis.sensitivity import WEAK_RETEST_AT
from gt.arrays import Flags, Readings
from gt.assays import UNREAD
from gt.decoding.deductions import FREE
from gt.decoding.interface import Answer, Loads
from gt.decoding.observations import Observations
from gt.decoding.options import DecoderOptions
from gt.decoding.result import Call, Decoded, SuspectPool
from gt.priors import Trellis

SUSPECT_AT = 0.1
FAR_LESS_LIKELY = 0.05


def make_calls(
    observations: Observations, prior: Trellis, answer: Answer, options: DecoderOptions
) -> Readings:
    """(N,) a `Call` for each sample."""
    if answer.true_probabilities and answer.probabilities is not None:
        doubt = 0.0 if answer.doubt is None else answer.doubt
        positive = answer.probabilities - doubt >= options.positive_at
        at_risk = answer.loads.strong if answer.loads else answer.probabilities
        negative = at_risk + doubt <= options.negative_at
        # The prior alone never clears anyone: Stage 1 clears those in a pool read negative.
        cleared = observations.stage1.cleared
        if answer.loads:
            # So does a Ct too late for a strong positive.
            cleared = cleared | (at_risk <= prior.marginals * FAR_LESS_LIKELY)
            cleared &= np.isfinite(answer.loads.limits)
            most = np.maximum(prior.marginals, max(WEAK_RETEST_AT, options.negative_at))
            negative &= answer.probabilities <= most
        negative &= cleared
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
    enough = 1 if assay.sensitivity == 1 and not assay.ct else 2
    negative_pools = observations.matrix.count_pools(observations.readings == 0)
    return np.zeros_like(stage1.definite), negative_pools >= enough


def suspect_pools(observations: Observations, answer: Answer) -> tuple[SuspectPool, ...]:
    """Pools that may well be wrong, or that the best set says are; the likeliest first."""
    readings = observations.readings
    if answer.pool_wrong is not None:
        # A weak positive that misses a pool contradicts nothing.
        wrong, contradicted = answer.pool_wrong, np.zeros(len(readings), np.bool_)
    elif answer.pool_held is None or observations.assay.noiseless:
        return ()
    else:
        wrong = np.where(readings == 1, 1 - answer.pool_held, answer.pool_held)
        contradicted = observations.matrix.outcome(answer.candidates[0].defectives) != readings
    pools = np.flatnonzero((readings != UNREAD) & ((wrong >= SUSPECT_AT) | contradicted))
    return tuple(
        SuspectPool(pool, int(readings[pool]), float(wrong[pool]))
        for pool in pools[np.argsort(-wrong[pools], kind="stable")].tolist()
    )


def with_loads(decoded: Decoded, observations: Observations, loads: Loads | None) -> Decoded:
    """The result with its own Cts, and with what its negative calls leave out."""
    if loads is None or decoded.probabilities is None:
        return decoded
    negative = (decoded.calls == Call.NEGATIVE) & (observations.confirmed == FREE)
    limits = loads.limits[negative] if negative.any() else loads.limits
    limits = limits[np.isfinite(limits)]
    tested = decoded.calls != Call.NOT_TESTED
    return replace(
        decoded,
        own_cts={sample: ct for sample, ct in sorted(loads.own_cts.items()) if tested[sample]},
        detection_limit_ct=float(limits.min()) if limits.size else None,
        expected_missed=float(decoded.probabilities[negative].sum()),
    )
