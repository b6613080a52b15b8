"""Who is negative, and who positive, on the evidence at one point of a batch."""

from dataclasses import dataclass

import numpy as np

from gt.arrays import Flags, Floats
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
    round_left: bool,
) -> Calls:
    """A sample's own single tests decide it, and the pools decide the others."""
    found = posterior(analyte.days, evidence, policy.seed)
    for_it = evidence.count_pools(evidence.single & evidence.positive)
    against = evidence.count_pools(evidence.single & evidence.negative)
    alone = for_it + against > 0
    probability = found.probability
    if evidence.assay.noiseless:
        negative, positive = evidence.in_negative_pool, evidence.definite
        probability = np.where(positive, 1.0, probability)
        if round_left and policy.confirm_positives:  # Such a call is never final.
            positive = positive | (probability - 2 * found.error >= policy.positive_at)
    else:
        negative = _cleared(evidence, found, policy, earlier, for_it > against)
        positive = probability - 2 * found.error >= policy.positive_at
        for calls in earlier:
            positive |= calls.positive & (probability >= 1 - REOPEN_AT)
        positive &= evidence.count_pools(evidence.positive) > 0
        if round_left:
            negative &= ~_may_explain(evidence, probability, negative, alone, policy)
    negative = np.where(alone, against > for_it, negative & ~positive)
    positive = np.where(alone, for_it > against, positive)
    return Calls(evidence, found, probability, negative, positive, alone)


def _cleared(
    evidence: Evidence, found: Posterior, policy: Policy, earlier: list[Calls], proven: Flags
) -> Flags:
    """Only a negative pool clears anyone, and not one that has probably missed a positive."""
    trusted = evidence.negative & (found.held < 0.5) & (evidence.count_members(proven) == 0)
    suspected = evidence.count_pools(evidence.positive) > 0
    limit = np.where(suspected, policy.negative_at, policy.unsuspected_at)
    for calls in earlier:
        limit[calls.negative] = max(REOPEN_AT, policy.unsuspected_at)
    return (evidence.count_pools(trusted) > 0) & (found.probability <= limit)


def _may_explain(
    evidence: Evidence, probability: Floats, negative: Flags, alone: Flags, policy: Policy
) -> Flags:
    """The cleared members of a positive pool that probably holds a positive among them."""
    matrix = evidence.matrix
    shares = np.where(negative & ~alone, probability, 0.0)[matrix.pool_members]
    hidden = np.bincount(matrix.entry_pools, shares, matrix.n_pools)
    wanting = evidence.positive & (hidden >= 0.5)
    return (evidence.count_pools(wanting) > 0) & (probability > policy.negative_at)
