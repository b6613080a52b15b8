"""Decoders that ignore the prior, as surveyed by Aldridge, Baldassini and Johnson (2014)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gt.arrays import Flags
from gt.decoding.engines.binary import BinaryEngine
from gt.decoding.engines.binary.all_sets import best_answer
from gt.decoding.engines.binary.posterior import single_set
from gt.decoding.interface import Answer, Budget
from gt.decoding.observations import Observations
from gt.priors import Trellis, independent


@dataclass(frozen=True)
class ByRule(BinaryEngine):
    """Names one set by a rule, and gives no probabilities."""

    rule: Callable[[Observations], Flags]

    def answer(self, observations: Observations, prior: Trellis, budget: Budget) -> Answer:
        with budget.clock.phase("stage1"):
            observations.known_under(prior)  # Refuses a readout that the prior rules out.
        with budget.clock.phase("search"):
            chosen = self.rule(observations)
        return single_set(observations, prior, tuple(np.flatnonzero(chosen).tolist()))


class MaximumLikelihood(BinaryEngine):
    """The binary engine under a prior that knows only how many positives to expect."""

    def answer(self, observations: Observations, prior: Trellis, budget: Budget) -> Answer:
        # Its proof and its figures are under the flat prior, and say nothing of the design's.
        return replace(
            best_answer(observations, _flat(prior), budget),
            optimal=False,
            true_probabilities=False,
            weighs_wrong_pools=False,
            log_evidence=None,
        )

    @staticmethod
    def log_joint(observations: Observations, prior: Trellis, positives: tuple[int, ...]) -> float:
        return BinaryEngine.log_joint(observations, _flat(prior), positives)


def _flat(prior: Trellis) -> Trellis:
    """Under a half, so that it prefers fewer positives."""
    prevalence = prior.expected_positives / prior.n_samples
    return independent(prior.n_samples, min(max(prevalence, 1e-9), 0.49))


def comp(observations: Observations) -> Flags:
    """Everyone who is in no negative pool."""
    return ~observations.stage1.cleared


def dd(observations: Observations) -> Flags:
    """Each sample that is the only one left in some positive pool."""
    return observations.stage1.definite


def scomp(observations: Observations) -> Flags:
    """DD, then again and again the sample that explains the most pools still unexplained."""
    matrix, chosen = observations.matrix, observations.stage1.definite.copy()
    unexplained = (observations.readings == 1) & (matrix.outcome(np.flatnonzero(chosen)) == 0)
    explains = observations.matrix.count_pools(unexplained) * observations.stage1.undecided
    while explains.max() > 0:
        best = int(explains.argmax())
        chosen[best] = True
        pools = matrix.pools_of(best)
        for pool in pools[unexplained[pools]].tolist():
            explains[matrix.members(pool)] -= 1
        unexplained[pools] = False
    return chosen


BASELINES = {
    "comp": ByRule(comp),
    "dd": ByRule(dd),
    "scomp": ByRule(scomp),
    "ml": MaximumLikelihood(),
}
