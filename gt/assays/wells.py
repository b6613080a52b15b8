"""What a well reads under a `CtModel`, both ways: drawn, and weighed."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import expit, gammaln, ndtr

from gt.arrays import Floats
from gt.assays.ct import EARLIEST_CT, CtModel
from gt.assays.measurements import Measurements

WIDE_SHARE, WIDE_FACTOR = 0.03, 3.0
"""So many Cts scatter so many times as widely."""
WILD_SHARE = 0.001
"""So many say nothing of the load."""
CT_SPAN = 40.0
"""The cycles over which such a Ct is spread."""
LATE_SD = 0.4
"""The further scatter of a well with a copy or two, beyond that of their number."""
TRACE_SHARE, TRACE_COPIES = 0.7, 64
"""So many strays are traces of up to so many copies. The others are of any strength."""
SHARED_VARIANCE = 0.75
"""The part of the scatter that a pool's replicates and targets have in common."""
LONE_FAILURE = 0.02
"""That one of a pool's several wells fails while the others work."""
OTHER_RUN_SD = 1.0
"""The further scatter of a single test, which is seldom run beside its pools."""
LEAST_ERROR, LEAST_SD = 1e-5, 0.2
"""No assay is weighed as if failures or strays were rarer, or its scatter less, than this."""


def draw_cts(
    model: CtModel, failure: float, stray: float, copies: Floats, rng: np.random.Generator
) -> Floats:
    """The Cts of wells with these mean `copies`; NaN where there is no amplification."""
    n_wells, span = len(copies), model.one_copy_ct - EARLIEST_CT
    odd, kind, size, tail, fails = rng.random((5, n_wells))
    strays = np.where(
        kind < TRACE_SHARE, TRACE_COPIES**size, np.exp(size * span * model.log_growth)
    )
    drawn = rng.poisson(np.minimum(copies, 1e15)) + np.where(odd < stray, strays, 0.0)
    sd = np.sqrt(model.sd**2 + LATE_SD**2 * np.exp(-copies / 2))
    cts = model.one_copy_ct - np.log(np.maximum(drawn, 1)) / model.log_growth
    cts += rng.normal(size=n_wells) * sd * np.where(tail < WIDE_SHARE, WIDE_FACTOR, 1.0)
    cts = np.where(tail > 1 - WILD_SHARE, EARLIEST_CT + size * CT_SPAN, cts)
    return np.where((drawn > 0) & (fails >= failure), np.maximum(cts, 1.0), np.nan)


def weigh_cts(
    model: CtModel,
    failure: float,
    stray: float,
    measured: Measurements,
    pool_sizes: Floats,
    loads: Floats,
) -> tuple[Floats, Floats]:
    """P(what each pool read) at each of the `loads`, and the part that is a failure or a stray.

    `loads` (L,) are sums of the members' copies, before dilution. Both results are (T, L). The
    Cts of a pool count through their mean, since its wells share most of their error.
    """
    model = replace(model, sd=max(model.sd, LEAST_SD))
    failure, stray = max(failure, LEAST_ERROR), max(stray, LEAST_ERROR)
    wells, amplified, sized, mean, variance = (column[:, None] for column in measured)
    sizes, size_of = np.unique(pool_sizes, return_inverse=True)
    copies = loads * np.exp(-model.delay(sizes) * model.log_growth)[:, None]
    log_copies = np.log(np.maximum(copies, 1e-30))
    centre, spread = _count_moments(log_copies)
    expected = (model.one_copy_ct - centre / model.log_growth)[size_of]
    of_count = (spread / model.log_growth**2 + LATE_SD**2 * np.exp(-copies / 2))[size_of]

    shared = SHARED_VARIANCE * model.sd**2 + OTHER_RUN_SD**2 * (pool_sizes == 1)[:, None]
    own = np.maximum((1 - SHARED_VARIANCE) * model.sd**2 + of_count, variance)
    density = _scatter(mean - expected, shared + own / np.maximum(sized, 1))
    pattern = _pattern(-np.expm1(-copies)[size_of], wells, amplified)
    sound = (1 - failure) * (1 - stray) * pattern * np.where(sized > 0, density, 1.0)

    # A stray shows only where it is stronger than what the pool holds.
    as_read = np.where(sized > 0, model.copies(mean), 1.0)
    shows = expit(3 * (np.log(as_read) - log_copies[size_of]))
    as_stray = (1 - failure) * stray * _stray_density(model, measured, as_read) * shows
    gross = np.where(amplified > 0, as_stray, failure * (1 - pattern))
    total = sound + np.where(amplified > 0, as_stray, failure)
    return np.where(wells > 0, total, 1.0), np.where(wells > 0, gross, 0.0)


def _pattern(gets_copy: Floats, wells: Floats, amplified: Floats) -> Floats:
    """That just these of a pool's wells amplify, as a share of the most that this can be."""
    if wells.max() <= 1:
        return np.where(amplified > 0, gets_copy, 1 - gets_copy)
    chance = gets_copy * np.where(wells > 1, 1 - LONE_FAILURE, 1.0)
    share = amplified / np.maximum(wells, 1)
    with np.errstate(under="ignore"):
        lit = (chance / np.where(share > 0, share, 1.0)) ** amplified
        dark = ((1 - chance) / np.where(share < 1, 1 - share, 1.0)) ** (wells - amplified)
    pattern: Floats = lit * dark
    return pattern


def _scatter(gap: Floats, variance: Floats) -> Floats:
    wide = np.exp(-0.5 * gap**2 / (variance * WIDE_FACTOR**2))
    narrow = np.exp(np.maximum(-0.5 * gap**2 / variance, -50))
    bell = (1 - WIDE_SHARE - WILD_SHARE) * narrow + WIDE_SHARE / WIDE_FACTOR * wide
    density: Floats = bell / np.sqrt(2 * math.pi * variance) + WILD_SHARE / CT_SPAN
    return density


def _stray_density(model: CtModel, measured: Measurements, copies: Floats) -> Floats:
    """(T, 1). A stray is in the pool, and so in all its wells, or else in one well."""
    wells, amplified, sized, mean, _ = (column[:, None] for column in measured)
    width = math.log(TRACE_COPIES) / model.log_growth
    late = mean - model.one_copy_ct
    trace = (ndtr((late + width) / model.sd) - ndtr(late / model.sd)) / width
    density = np.where(sized > 0, TRACE_SHARE * trace + (1 - TRACE_SHARE) / CT_SPAN, 1.0)
    in_pool = _pattern(-np.expm1(-np.maximum(copies, 1.0)), wells, amplified)
    return density * np.where((wells > 1) & (amplified > 1), np.maximum(in_pool, 1e-3), 1.0)


def _count_moments(log_copies: Floats) -> tuple[Floats, Floats]:
    """The mean and variance of ln(copies drawn), given that there is at least one."""
    grid, mean, variance = _moment_table()
    many = log_copies > grid[-1]
    return (
        np.where(many, log_copies, np.interp(log_copies, grid, mean)),
        np.where(many, np.exp(-log_copies), np.interp(log_copies, grid, variance)),
    )


@cache
def _moment_table() -> tuple[Floats, Floats, Floats]:
    grid, counts = np.linspace(-7, 5, 241), np.arange(1.0, 260)
    chances = np.exp(grid[:, None] * counts - gammaln(counts + 1))
    chances /= chances.sum(axis=1, keepdims=True)
    mean = (chances * np.log(counts)).sum(axis=1)
    return grid, mean, (chances * np.log(counts) ** 2).sum(axis=1) - mean**2
