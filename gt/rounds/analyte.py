"""One thing tested for: a prior whose prevalence differs from day to day, and its assay."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gt.arrays import Floats, Indices
from gt.assays import Assay
from gt.errors import InputError
from gt.priors import Trellis, independent

STATED_SPREAD = 0.25
MAX_SPREAD = 3.0
_STEP, _N_DAYS = 0.25, 48  # of the grid of ln(prevalence ÷ the prior's)
_SURPRISE, _SURPRISE_SPREAD = 0.03, 1.5  # the share of days that are nothing like the forecast
NEVER = 1e-9
_MAX_CELLS = 4_000_000
_LARGEST_GROUP = 256  # the sampler's step costs a group's size


@dataclass(frozen=True, eq=False)
class Days:
    """The prior on each kind of day. No set of positives is impossible on any."""

    prior: Trellis
    factor: Floats  # (days,) by which new infections outnumber the prior's
    usual: Floats  # (days,) the law that forecasts take
    possible: Floats  # (days,) that with a heavy tail, which decoding takes
    chance: Floats  # (days, tables, states) of a positive

    def on(self, day: int) -> Trellis:
        chance = self.chance[day]
        return replace(self.prior, probability=np.stack([1 - chance, chance], axis=-1))


@dataclass(frozen=True, eq=False)
class Analyte:
    """A cohort's prevalence is log-normal about its `prior`'s, which is the mean.

    `spread` is the standard deviation of its logarithm. At 0 the prior is taken as it stands.
    """

    prior: Trellis
    assay: Assay = Assay()
    spread: float = STATED_SPREAD

    def __post_init__(self) -> None:
        if not 0 <= self.spread <= MAX_SPREAD:
            raise InputError(
                f"spread is {self.spread}; it must be from 0 to {MAX_SPREAD:g}", "spread"
            )

    @cached_property
    def days(self) -> Days:
        prior = self.prior
        if prior.group_of is not None and np.bincount(prior.group_of).max() > _LARGEST_GROUP:
            prior = independent(prior.n_samples, prior.marginals.round(9))
        if self.spread:
            count = int(np.clip(_MAX_CELLS // prior.probability[..., 1].size, 6, _N_DAYS))
            logs = (np.arange(count) - count // 2) * _STEP * _N_DAYS / count
            usual = _log_normal(logs, self.spread)
            wide = _log_normal(logs, math.hypot(self.spread, _SURPRISE_SPREAD), median=0.0)
            possible = (1 - _SURPRISE) * usual + _SURPRISE * wide
        else:
            logs, usual, possible = np.zeros(1), np.ones(1), np.ones(1)
        factor = np.exp(logs)
        return Days(prior, factor, usual, possible, _scaled(prior.probability[..., 1], factor))


def pool_sensitivity(assay: Assay, pool_sizes: Indices) -> Floats:
    """(T,) the chance that one positive lights a pool, which dilution lowers under a Ct model."""
    if assay.ct is None:
        return np.full(len(pool_sizes), assay.sensitivity)
    sizes, size_of = np.unique(pool_sizes, return_inverse=True)
    lights = assay.ct.chance_amplifies(assay.ct.typical_cts, sizes[:, None]).mean(axis=1)
    chance: Floats = assay.sensitivity * lights[size_of]
    return chance.clip(NEVER, 1 - NEVER)


def _log_normal(logs: Floats, spread: float, median: float | None = None) -> Floats:
    """Weights on a grid of logarithms. The mean is 1 unless the `median`'s logarithm is given."""
    centre = -(spread**2) / 2 if median is None else median
    distance = ((logs - centre) / max(spread, 1e-6)) ** 2
    weights: Floats = np.exp((distance.min() - distance) / 2)
    return weights / float(weights.sum())


def _scaled(chance: Floats, factor: Floats) -> Floats:
    """A day scales the hazard of a new infection (state 0's), but not its spread to others."""
    hazard = -np.log1p(-chance.clip(NEVER, 1 - NEVER))
    new = np.minimum(hazard, hazard[:, :1])
    scaled: Floats = -np.expm1(new - hazard - factor[:, None, None] * new)
    return scaled.clip(NEVER, 1 - NEVER)
