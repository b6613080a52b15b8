"""Who is negative, and who positive, on the evidence at one point of a batch."""

from dataclasses import dataclass

import numpy as np

from gt.arrays import Flags, Floats
from gt.decoding import Call, Decoded, DecoderOptions, decode
from gt.decoding.history_check import STRAYS_FROM, TOO_EARLY_BY
from gt.decoding.weak_check import WITHDRAWING
from gt.rounds.analyte import Analyte
from gt.rounds.evidence import Evidence
from gt.rounds.policy import Policy
from gt.rounds.posterior import Posterior, posterior

REOPEN_AT = 0.1
"""A result that pools made final stands until it is this likely to be wrong."""


@dataclass(frozen=True, eq=False)
class Calls:
    """Masks by sample. Whoever is neither negative nor positive is in doubt."""

    evidence: Evidence
    posterior: Posterior
    decoded: Decoded | None  # None before any pool has been read
    probability: Floats
    negative: Flags
    positive: Flags
    alone: Flags  # has a single test that was read


def make_calls(
    analyte: Analyte,
    evidence: Evidence,
    policy: Policy,
    earlier: list[Calls],
    *,
    rounds_left: int,
    current: bool,
) -> Calls:
    """A sample's own single tests decide it, and a decode of all the pools decides the others."""
    found = posterior(analyte.days, evidence, policy.seed, for_pooling=current and rounds_left > 1)
    for_it, against = evidence.single_tests
    alone, probability = for_it + against > 0, found.probability
    positive = probability - 2 * found.error >= policy.positive_at
    by_ct = evidence.plate.cts is not None
    # By sign the decode is a second opinion, which need not be quite as sure.
    positive_at = policy.positive_at * (1 if by_ct else 1 - REOPEN_AT)
    decoded = _decode(analyte, evidence, found, policy, positive_at)
    if evidence.assay.noiseless:
        # Only deductions are final, so that no final result can be wrong.
        stage1 = evidence.observations.stage1
        probability = np.where(stage1.definite, 1.0, probability)
        negative = stage1.cleared
        positive = stage1.definite | (positive & (not policy.pools_prove_positives))
    else:
        unlikely = np.zeros_like(alone)
        if by_ct and decoded:
            probability = probability if decoded.probabilities is None else decoded.probabilities
            positive, unlikely = decoded.calls == Call.POSITIVE, decoded.calls == Call.NEGATIVE
        elif policy.pools_prove_positives and decoded:
            positive &= decoded.calls == Call.POSITIVE
        for calls in earlier:
            positive |= calls.positive & (probability >= 1 - REOPEN_AT)
        positive &= evidence.matrix.count_pools(evidence.positive) > 0
        unlikely |= probability <= _limits(evidence, policy, earlier)
        negative = unlikely & _in_trusted_pool(evidence, found, decoded, for_it > against)
        if rounds_left:
            negative &= ~_may_explain(evidence, probability, negative, alone, policy)
        if rounds_left and not by_ct:
            negative &= ~_in_too_early_a_pool(
                evidence, ~np.where(alone, against > for_it, negative)
            )
    upheld = np.ones_like(alone)
    for notice in decoded.warnings if decoded else ():
        upheld[list(notice.samples)] &= notice.code not in WITHDRAWING
    negative = np.where(alone, against > for_it, negative & ~positive & upheld)
    positive = np.where(alone, for_it > against, positive & upheld)
    return Calls(evidence, found, decoded, probability, negative, positive, alone)


def _decode(
    analyte: Analyte, evidence: Evidence, found: Posterior, policy: Policy, positive_at: float
) -> Decoded | None:
    """All rounds as one plate, under the prior of the day that this seems to be."""
    days, plate = analyte.days, evidence.plate
    if not plate.matrix.n_pools:
        return None
    day = int(np.abs(days.factor - found.days @ days.factor).argmin())
    options = DecoderOptions(
        positive_at=positive_at,
        negative_at=min(policy.suspected_at, positive_at / 2),
        check_plate=False,
        seed=policy.seed,
    )
    return decode(
        plate.matrix,
        plate.signs,
        days.on(day),
        assay=evidence.stated,
        cts=plate.cts,
        late=plate.late,
        options=options,
    )


def _limits(evidence: Evidence, policy: Policy, earlier: list[Calls]) -> Floats:
    suspected = evidence.matrix.count_pools(evidence.positive) > 0
    limits = np.where(suspected, policy.suspected_at, policy.unsuspected_at)
    for calls in earlier:
        limits[calls.negative] = max(REOPEN_AT, policy.unsuspected_at)
    return limits


def _in_trusted_pool(
    evidence: Evidence, found: Posterior, decoded: Decoded | None, proven: Flags
) -> Flags:
    """Only a negative pool clears anyone, and not one that has probably missed a positive.

    Under a Ct model, a pool that misses a weak positive has not failed, and still counts.
    """
    trusted = evidence.negative.copy()
    if decoded and decoded.assay.ct:
        trusted[[each.pool for each in decoded.suspect_pools if each.probability_wrong >= 0.5]] = 0
        trusted &= ~evidence.holds_strong_positive
    else:
        trusted &= (found.held < 0.5) & (evidence.matrix.count_members(proven) == 0)
    return evidence.matrix.count_pools(trusted) > 0


def _may_explain(
    evidence: Evidence, probability: Floats, negative: Flags, alone: Flags, policy: Policy
) -> Flags:
    """The cleared members of a positive pool that probably holds a positive among them."""
    matrix = evidence.matrix
    shares = np.where(negative & ~alone, probability, 0.0)[matrix.pool_members]
    hidden = np.bincount(matrix.entry_pools, shares, matrix.n_pools)
    wanting = evidence.positive & (hidden >= 0.5)
    return (evidence.matrix.count_pools(wanting) > 0) & (probability > policy.suspected_at)


def _in_too_early_a_pool(evidence: Evidence, suspected: Flags) -> Flags:
    """The members of each pool that read too early for a stray, and for its `suspected` members.

    One of the others is probably positive, and was cleared by a well that failed.
    """
    matrix, cts = evidence.matrix, np.where(evidence.positive, evidence.pool_cts, np.nan)
    latest, best = np.full(matrix.n_samples, -np.inf), np.full(matrix.n_pools, np.inf)
    np.fmax.at(latest, matrix.pool_members, cts[matrix.entry_pools])
    np.minimum.at(
        best, matrix.entry_pools, np.where(suspected, latest, np.inf)[matrix.pool_members]
    )
    early = ~evidence.single & (cts < evidence.plate.late_ct(evidence.stated) - STRAYS_FROM)
    return matrix.count_pools(early & (best > cts + TOO_EARLY_BY)) > 0
