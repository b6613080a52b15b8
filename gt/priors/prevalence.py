"""A prior on the prevalence, which differs from day to day about the stated one."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from gt.arrays import Floats
from gt.priors.kinds import independent
from gt.priors.trellis import Trellis

STATED_SPREAD = 0.25
NEVER = 1e-9
_STEP, _N_DAYS = 0.25, 48  # of the grid of ln(prevalence ÷ the prior's)
_SURPRISE, _SURPRISE_SPREAD = 0.03, 1.5  # the share of days that are nothing like the forecast
_MAX_CELLS = 4_000_000
_LARGEST_GROUP = 256  # the sampler's step costs a group's size


@dataclass(frozen=True, eq=False)
class PrevalencePrior:
    """The prior on each kind of day. No set of positives is impossible on any."""

    prior: Trellis
    factor: Floats  # (days,) by which new infections outnumber the prior's
    usual: Floats  # (days,) the law that forecasts take
    possible: Floats  # (days,) that with a heavy tail, which decoding takes
    chance: Floats  # (days, tables, states) of a positive

    @classmethod
    def of(cls, prior: Trellis, spread: float) -> "PrevalencePrior":
        """`spread` is the standard deviation of ln(prevalence). At 0 the prior stands as it is."""
        if prior.group_of is not None and np.bincount(prior.group_of).max() > _LARGEST_GROUP:
            prior = independent(prior.n_samples, prior.marginals.round(9))
        count = int(np.clip(_MAX_CELLS // prior.probability[..., 1].size, 6, _N_DAYS))
        factor, usual, possible = day_factors(spread, count)
        return cls(prior, factor, usual, possible, scaled_chances(prior, factor))

    def on(self, day: int) -> Trellis:
        chance = self.chance[day]
        return replace(self.prior, probability=np.stack([1 - chance, chance], axis=-1))


def without_clusters(prior: Trellis) -> Trellis:
    """Each sample as likely as before, but independent of the others."""
    return independent(prior.n_samples, prior.marginals.clip(1e-12, 1 - 1e-12))


def day_factors(spread: float, count: int = _N_DAYS) -> tuple[Floats, Floats, Floats]:
    """A grid of factors on the prevalence, with their usual and their heavy-tailed weights."""
    if not spread:
        return np.ones(1), np.ones(1), np.ones(1)
    logs = (np.arange(count) - count // 2) * _STEP * _N_DAYS / count
    usual = _log_normal(logs, spread)
    wide = _log_normal(logs, math.hypot(spread, _SURPRISE_SPREAD), median=0.0)
    return np.exp(logs), usual, (1 - _SURPRISE) * usual + _SURPRISE * wide


def _log_normal(logs: Floats, spread: float, median: float | None = None) -> Floats:
    """Weights on a grid of logarithms. The mean is 1 unless the `median`'s logarithm is given."""
    centre = -(spread**2) / 2 if median is None else median
    distance = ((logs - centre) / max(spread, 1e-6)) ** 2
    weights: Floats = np.exp((distance.min() - distance) / 2)
    return weights / float(weights.sum())


def scaled_chances(prior: Trellis, factor: ArrayLike) -> Floats:
    """A day scales the hazard of a new infection (state 0's), but not its spread to others."""
    hazard = -np.log1p(-prior.probability[..., 1].clip(NEVER, 1 - NEVER))
    new = np.minimum(hazard, hazard[:, :1])
    scaled: Floats = -np.expm1(new - hazard - np.asarray(factor)[..., None, None] * new)
    return scaled.clip(NEVER, 1 - NEVER)
