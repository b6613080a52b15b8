"""A quick model of how often a matrix of a given shape leads the MAP decoder astray.

It estimates the number of rival sets that explain a plate as well as the truth does. It ranks
shapes and sizes for `auto` and orders the search; it is never reported as a design's success.

`SHIPPED` comes from a least-squares fit to simulations of 14 cohorts, which were not kept, so it
cannot be reproduced digit for digit. `python -m benchmarks.fit_forecast` fits the same model to
seeded simulations and compares the two. New constants change the matrix that `auto` gives a seed.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gt.arrays import Floats, Longs, inline_kernel, kernel
from gt.assays import Assay
from gt.design.cohort import CohortProfile


class Constants(NamedTuple):
    # The weight of each way to go wrong
    hidden: float = 1.86
    swapped: float = 0.173
    run_end: float = 0.54
    misread: float = 1.15
    crowded: float = 2.6
    # With little overlap, a cluster that covers one of a sample's pools seldom covers another.
    spent: float = 2.94
    spent_fading: float = 0.92
    spent_at_edge: float = 2.2
    blur: float = 3.55  # how far the assay's error rates make a dark pool look lit
    crowding_slope: float = 1.56
    # The information in clusters
    run_lengths: float = 1.3
    group_members: float = 0.4
    group_size: float = 2.2


SHIPPED = Constants()


class _Setting(NamedTuple):
    n_samples: float
    effective_size: float
    group_doubt: float  # −1 for none
    n_pools: float
    splits: int
    miss: float
    false_alarm: float


@inline_kernel
def _log_choose(n: float, k: float) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(max(n - k, 0.0) + 1)


@inline_kernel
def _entropy(chance: float) -> float:
    chance = min(max(chance, 1e-12), 1 - 1e-12)
    return -chance * math.log(chance) - (1 - chance) * math.log(1 - chance)


@inline_kernel
def _forced_overlap(n_samples: float, n_pools: float, splits: int) -> int:
    """The pools that some two samples must have in common, for so many samples to fit."""
    for overlap in range(splits):
        room = _log_choose(n_pools, overlap + 1.0) - _log_choose(float(splits), overlap + 1.0)
        slack = 1.0 if overlap == 0 or overlap == splits - 1 else 2.0
        if room >= math.log(n_samples * slack) - 1e-9:
            return overlap
    return splits


@inline_kernel
def _dark_share(footprint: float) -> float:
    """The share of pools that one cluster leaves dark. A long one comes back to its own pools."""
    return 1 - footprint if footprint < 0.8 else 0.2 * math.exp(4 - 5 * footprint)


@inline_kernel
def _chance_all_lit(pools: int, dark: float, others: float, spent: float, blur: float) -> float:
    """The chance that `others` clusters light so many given pools of a sample."""
    if dark < 1e-18:
        return 1.0
    log_dark = math.log(dark)
    # Each pool is likelier to stay dark than the last. Below e⁻⁴⁰ that is lost in rounding.
    first = int(min(max((others + 40 / log_dark) / spent, 0.0), pools))
    stays_dark, growth = math.exp(log_dark * (others - first * spent)), math.exp(-log_dark * spent)
    chance, ceiling = 1.0, min(1.0, 5 * dark)
    for _ in range(first, pools):
        chance *= 1 - (1 - blur) * min(stays_dark, ceiling)
        stays_dark *= growth
        if chance < 1e-40:
            return 0.0
    return chance


@kernel
def _failures(cases: Floats, setting: _Setting, shared: Longs, fit: Constants) -> Floats:
    n_samples, effective_size, group_doubt, n_pools, splits, miss, false_alarm = setting
    overlap = _forced_overlap(n_samples, n_pools, splits)
    ways = np.zeros(overlap + 1)
    for own in range(1, overlap + 1):
        choices = 2 * _log_choose(float(splits), float(own)) - _log_choose(n_pools, float(own))
        ways[own] = math.exp(choices)
    pair_load = n_samples * splits * (splits - 1) / max(n_pools * (n_pools - 1), 1.0)
    blur = min(0.9, fit.blur * (miss + false_alarm))
    failure, log_rivals = np.zeros(len(shared)), np.zeros(len(shared))
    for case in range(len(cases)):
        k, clusters, weight = cases[case, 0], cases[case, 1], cases[case, 2]
        spent = fit.spent / (1 + fit.spent_fading * pair_load) * clusters / k
        lone = clusters * (clusters - 1) / (k - 1) if k > clusters else clusters
        misread = k * miss + 0.01 * effective_size * false_alarm
        needed = _log_choose(max(effective_size, clusters), clusters)
        if group_doubt >= 0:
            edges = group_doubt * k
            needed += fit.group_members * group_doubt * (k - clusters)
            needed -= fit.group_size * clusters * math.log(k / clusters)
        else:
            edges = fit.run_end * min(k - lone, 2 * (clusters - lone))
            needed += fit.run_lengths * _log_choose(k - 1, clusters - 1)
        for at in range(len(shared)):
            fresh = splits - shared[at]
            dark = _dark_share((splits + (k / clusters - 1) * fresh) / n_pools)
            lit = 1 - dark**clusters
            by_others = 1 - (1 - blur) * min(dark ** max(clusters - 1, 0.0), 5 * dark)
            # A lone positive is lost when others light all its pools.
            rivals = fit.hidden * lone * _chance_all_lit(splits, dark, clusters - 1, spent, blur)
            # Or another sample lies in lit pools only, and covers those that are the positive's.
            for own in range(1, overlap + 1):
                chance = ways[own] * (1 - by_others) ** own * (by_others * lit) ** (splits - own)
                rivals += fit.swapped * lone * effective_size * chance
                if math.isnan(rivals):  # `ways` overflows with over 1,000 splits in as many pools
                    break
            # Or the edge of a cluster is in doubt, its few pools of its own being lit by others.
            rivals += edges * _chance_all_lit(
                fresh, dark, clusters - 1, fit.spent_at_edge * spent, blur
            )
            # Or wrong readings outvote the right ones.
            rivals += fit.misread * misread * ((1 + by_others) / 2) ** fresh
            # Or the readout holds too little information to single out any set.
            if overlap > 0:
                reads_positive = lit * (1 - miss) + (1 - lit) * false_alarm
                given = (
                    _entropy(reads_positive)
                    - lit * _entropy(miss)
                    - (1 - lit) * _entropy(false_alarm)
                )
                shortfall = min(fit.crowding_slope * (needed - n_pools * given), 500.0)
                rivals += fit.crowded * (1 - 1 / clusters) ** 2 * math.exp(shortfall)
            failure[at] += weight * (1 - math.exp(-rivals))
            log_rivals[at] += weight * math.log(rivals + 1e-9)
    for at in range(len(shared)):
        failure[at] += log_rivals[at] if failure[at] > 0.98 and log_rivals[at] > 0 else 0.0
    return failure


def forecast_steps(cohort: CohortProfile, n_pools: int, splits: int) -> float:
    """About the most multiplications that the forecast of one shape takes."""
    overlap = math.log(2 * len(cohort.samples)) / math.log((n_pools + 0.1) / splits)
    return len(cohort.cases) * (100 + 1.5 * splits + 25 * min(overlap, splits))


def forecast(
    cohort: CohortProfile,
    n_pools: int,
    splits: int,
    shared: Sequence[int],
    assay: Assay,
    constants: Constants = SHIPPED,
) -> Floats:
    """Roughly the share of plates decoded wrongly, for each number of `shared` pools.

    Past 1 it goes on ranking hopeless shapes.
    """
    setting = _Setting(
        n_samples=float(len(cohort.samples)),
        effective_size=cohort.effective_size,
        group_doubt=-1.0 if cohort.group_doubt is None else cohort.group_doubt,
        n_pools=float(n_pools),
        splits=splits,
        miss=1.0 - assay.sensitivity,
        false_alarm=1.0 - assay.specificity,
    )
    return _failures(cohort.cases, setting, np.array(shared, np.int64), constants)
