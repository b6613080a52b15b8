"""Who is negative, and who positive, on the evidence at one point of a batch."""

from dataclasses import dataclass

import numpy as np

from gt.arrays import Flags, Floats
from gt.decoding import Call, Decoded, DecoderOptions, decode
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
    by_ct: Decoded | None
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
    """A sample's own single tests decide it, and the pools decide the others."""
    found = posterior(analyte.days, evidence, policy.seed, for_pooling=current and rounds_left > 1)
    for_it, against = evidence.single_tests
    alone, probability, by_ct = for_it + against > 0, found.probability, None
    positive = probability - 2 * found.error >= policy.positive_at
    if evidence.assay.noiseless:
        # Only deductions are final, so that no final result can be wrong.
        negative, definite = evidence.in_negative_pool, evidence.definite
        probability = np.where(definite, 1.0, probability)
        positive = definite | (positive & (not policy.pools_prove_positives))
    else:
        unlikely = np.zeros_like(alone)
        if evidence.cts is not None:
            by_ct = _decode(analyte, evidence, found, policy, policy.positive_at)
            probability = probability if by_ct.probabilities is None else by_ct.probabilities
            positive, unlikely = by_ct.calls == Call.POSITIVE, by_ct.calls == Call.NEGATIVE
        elif policy.pools_prove_positives and (positive & ~alone).any():
            # Nothing will check these calls, so the decoder's search and prior check must agree.
            second = _decode(analyte, evidence, found, policy, policy.positive_at * (1 - REOPEN_AT))
            positive &= second.calls == Call.POSITIVE
        for calls in earlier:
            positive |= calls.positive & (probability >= 1 - REOPEN_AT)
        positive &= evidence.count_pools(evidence.positive) > 0
        unlikely |= probability <= _limits(evidence, policy, earlier)
        negative = unlikely & _in_trusted_pool(evidence, found, by_ct, for_it > against)
        if rounds_left:
            negative &= ~_may_explain(evidence, probability, negative, alone, policy)
    negative = np.where(alone, against > for_it, negative & ~positive)
    positive = np.where(alone, for_it > against, positive)
    return Calls(evidence, found, by_ct, probability, negative, positive, alone)


def _decode(
    analyte: Analyte, evidence: Evidence, found: Posterior, policy: Policy, positive_at: float
) -> Decoded:
    """All rounds as one plate, under the prior of the day that this seems to be."""
    days = analyte.days
    day = int(np.abs(days.factor - found.days @ days.factor).argmin())
    options = DecoderOptions(
        positive_at=positive_at,
        negative_at=min(policy.suspected_at, positive_at / 2),
        check_plate=False,
        seed=policy.seed,
    )
    return decode(
        evidence.matrix,
        evidence.readings,
        days.on(day),
        assay=evidence.assay,
        cts=evidence.cts,
        options=options,
    )


def _limits(evidence: Evidence, policy: Policy, earlier: list[Calls]) -> Floats:
    suspected = evidence.count_pools(evidence.positive) > 0
    limits = np.where(suspected, policy.suspected_at, policy.unsuspected_at)
    for calls in earlier:
        limits[calls.negative] = max(REOPEN_AT, policy.unsuspected_at)
    return limits


def _in_trusted_pool(
    evidence: Evidence, found: Posterior, by_ct: Decoded | None, proven: Flags
) -> Flags:
    """Only a negative pool clears anyone, and not one that has probably missed a positive.

    Under a Ct model, a pool that misses a weak positive has not failed, and still counts.
    """
    trusted = evidence.negative.copy()
    if by_ct and by_ct.assay.ct:
        trusted[[each.pool for each in by_ct.suspect_pools if each.probability_wrong >= 0.5]] = 0
        trusted &= ~evidence.holds_strong_positive
    else:
        trusted &= (found.held < 0.5) & (evidence.count_members(proven) == 0)
    return evidence.count_pools(trusted) > 0


def _may_explain(
    evidence: Evidence, probability: Floats, negative: Flags, alone: Flags, policy: Policy
) -> Flags:
    """The cleared members of a positive pool that probably holds a positive among them."""
    matrix = evidence.matrix
    shares = np.where(negative & ~alone, probability, 0.0)[matrix.pool_members]
    hidden = np.bincount(matrix.entry_pools, shares, matrix.n_pools)
    wanting = evidence.positive & (hidden >= 0.5)
    return (evidence.count_pools(wanting) > 0) & (probability > policy.suspected_at)
