"""How likely a history of readings is, under a model that allows for what real plates do.

It is looser than the stated assay, since it must tell a slip from a weak positive, and not one
sample from another. `python -m benchmarks.slips` and `benchmarks.histories` would show its
constants wrong.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gt.arrays import Floats
from gt.assays import UNREAD, Assay, CtModel
from gt.decoding.belief_propagation import Factors, propagate
from gt.decoding.history import Round
from gt.matrix import Matrix
from gt.priors import Trellis
from gt.priors.prevalence import NEVER, scaled_chances

BEST_SENSITIVITY, FEWEST_STRAYS = 0.99, 0.005
WEAK_SHARE, WEAK_SHARE_IF_LATE = 0.03, 0.25
WEAK_HIT, WEAK_REACH_IF_EARLY = 0.5, 0.2
MOST_IN_A_RETEST = 0.7
"""Positives a well. Another batch's later round has no more, so more tell of an outbreak."""
CONTAMINANTS_FROM = 5.0
"""In cycles before the late Ct."""
MAX_WORK = 3e7
"""In matrix entries and levels, over all sweeps."""

_OWN_CTS = np.arange(44.0, 7.0, -2.0)
_SCATTER, _WIDE_SCATTER, _WIDE_SHARE = 1.4, 4.5, 0.1  # of a Ct about its expected value
_HALF_MISSED = 3.0  # cycles after the late Ct, at which half of the wells fail to amplify
_USUAL = CtModel()


@dataclass(frozen=True, eq=False)
class LoadModel:
    """Positives of several loads: one for every two cycles, or else a weak and a strong one.

    Attributes:
        first: The first round, whose count of positive pools sets the day's prevalence.
        by_ct: Whether a Ct's size counts. Otherwise only whether it is late does.
        most_factor: The most by which the day's prevalence may exceed the prior's.
    """

    prior: Trellis
    assay: Assay
    first: Round
    by_ct: bool
    most_factor: float = math.inf

    def log_evidence(self, rounds: Sequence[Round], contaminated: Round | None = None) -> float:
        """ln P(readings), where half or more of the `contaminated` round's wells stray alike."""
        return self.posterior(rounds, contaminated)[0] if rounds else 0.0

    def posterior(
        self, rounds: Sequence[Round], contaminated: Round | None = None
    ) -> tuple[float, Floats]:
        """That, and each sample's probability of being positive."""
        prior, matrix = self.prior, Matrix.stack([each.matrix for each in rounds])
        tables = [self._likelihood(each, each is contaminated) for each in rounds]
        factors = Factors(
            prior.order,
            prior.table_of,
            prior.next_state,
            self._chance,
            np.concatenate(([1.0], self._shares)),
            matrix.pool_start,
            matrix.pool_members,
            np.concatenate([each.signs for each in rounds]),
            np.concatenate(tables),
        )
        work = matrix.n_entries * len(self._shares) + prior.n_samples * prior.n_states
        return propagate(factors, int(np.clip(MAX_WORK / work, 6, 30)))

    def log_unrelated(self, each: Round) -> float:
        """ln P(readings) if as many pools were positive, but with no regard for their members."""
        positive, likelihood = each.signs == 1, self._likelihood(each)
        expected = self._expected(each) * self._factor_to_fit(each)
        if each.matrix is not self.first.matrix:
            expected = expected.clip(max=MOST_IN_A_RETEST)
        by_sign = (1 - self._stray) * np.exp(-expected * (self._hits(each) @ self._shares))
        total = float(np.log(by_sign[each.signs == 0].clip(NEVER)).sum())
        stronger = np.append(np.cumsum(self._shares[::-1])[::-1], 0)
        law = np.diff(np.exp(-expected[positive, None] * stronger), prepend=0)
        joint, likelihood = law * likelihood[positive], likelihood[positive]
        if self.by_ct and (sized := np.isfinite(each.mean_cts[positive])).sum() > 1:
            # A wrong plate's Cts resemble each other too, so each borrows from all the others.
            levels = joint[sized] / joint[sized].sum(axis=1, keepdims=True)
            shown = np.c_[np.zeros(each.matrix.n_pools), self._hits(each)][positive][sized]
            others = (levels.sum(axis=0) - levels) / (self._stray + shown)
            others *= likelihood[sized] * (1 - by_sign[positive][sized, None])
            joint[sized] = (2 * joint[sized] + others) / (sized.sum() + 1)
        return total + float(np.log(joint.sum(axis=1)).sum())

    @cached_property
    def _stray(self) -> float:
        return max(1 - self.assay.specificity, FEWEST_STRAYS)

    @cached_property
    def _shares(self) -> Floats:
        if not self.by_ct:
            weak = WEAK_SHARE_IF_LATE if self.first.late_positives(self.assay).any() else WEAK_SHARE
            return np.array([weak, 1 - weak])
        typical = (self.assay.ct or _USUAL).typical_cts[4::8]
        near = _density(typical[:, None] - _OWN_CTS).sum(axis=0)
        shares: Floats = near / near.sum()
        return shares

    @cached_property
    def _chance(self) -> Floats:
        return scaled_chances(self.prior, min(self._factor_to_fit(self.first), self.most_factor))

    def _expected(self, each: Round) -> Floats:
        """(T,) the hazard of a positive among each pool's members."""
        matrix, hazard = each.matrix, -np.log1p(-self.prior.marginals.clip(NEVER, 1 - NEVER))
        summed = np.bincount(matrix.entry_pools, hazard[matrix.pool_members], matrix.n_pools)
        return summed.astype(np.float64)

    def _factor_to_fit(self, each: Round) -> float:
        """The factor on the prevalence at which as many pools are positive as were."""
        read = each.signs != UNREAD
        rates = (self._expected(each) * (self._hits(each) @ self._shares))[read]
        negative, factor = max((each.signs == 0).sum(), 0.1) / (1 - self._stray), 0.1
        for _ in range(12):  # Newton's steps on a convex curve rise to the root from below.
            spared = np.exp(-factor * rates)
            step = (spared.sum() - negative) / (spared @ rates + 1e-300)
            if step < 0.01 * factor:
                break
            factor = min(factor + step, 1e12)
        return factor

    def _pool_cts(self, each: Round) -> Floats:
        """(T, levels) the Ct that each pool reads with one positive of each load."""
        return _OWN_CTS + (self.assay.ct or _USUAL).delay(each.matrix.pool_sizes)[:, None]

    def _hits(self, each: Round) -> Floats:
        """(T, levels) the chance that a positive of each load shows in each pool."""
        sensitivity = min(self.assay.sensitivity, BEST_SENSITIVITY)
        if not self.by_ct:
            weak = np.where(each.matrix.pool_sizes > 1, WEAK_HIT, sensitivity)
            return np.stack([weak, np.full_like(weak, sensitivity)], axis=1)
        past = self._pool_cts(each) - each.late_ct(self.assay) - _HALF_MISSED
        hits: Floats = sensitivity / (1 + np.exp(past))
        return hits

    def _likelihood(self, each: Round, contaminated: bool = False) -> Floats:
        """(T, 1 + levels) of each pool's reading, by the load of its strongest member."""
        hits, cts = np.c_[np.zeros(each.matrix.n_pools), self._hits(each)], each.mean_cts
        late = each.late_ct(self.assay)
        stray, stray_ct = self._stray, late + 1
        if contaminated:
            stray = float(np.clip(each.signs[each.signs != UNREAD].mean(), 0.5, 0.95))
            weak = cts[cts >= late - CONTAMINANTS_FROM]
            stray_ct = float(np.median(np.append(weak, stray_ct)))
        strays = (1 - hits) * stray
        negative, sized = 1 - hits - strays, np.isfinite(cts) & (each.signs == 1)
        if self.by_ct:
            # No well reads later than one copy does, and a stray is a few copies.
            expected = np.minimum(self._pool_cts(each)[sized], late + _HALF_MISSED)
            hits[sized, 1:] *= _density(cts[sized, None] - expected)
            strays[sized] *= 0.9 * _density((cts[sized, None] - stray_ct) / 1.5) / 1.5 + 0.1 / 30
        elif (late_pools := each.late_positives(self.assay)).any():
            hits[~late_pools, 1] *= WEAK_REACH_IF_EARLY
        likelihood: Floats = np.where((each.signs == 1)[:, None], hits + strays, negative)
        return likelihood


def _density(gap: Floats) -> Floats:
    narrow, wide = (np.exp(-((gap / sd) ** 2) / 2) / sd for sd in (_SCATTER, _WIDE_SCATTER))
    density: Floats = ((1 - _WIDE_SHARE) * narrow + _WIDE_SHARE * wide) / math.sqrt(2 * math.pi)
    return density
