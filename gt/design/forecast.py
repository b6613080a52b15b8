"""A quick model of how often a matrix of a given shape leads the MAP decoder astray.

It estimates the number of rival sets that explain a plate as well as the truth does. It ranks
shapes and sizes for `auto` and orders the search; it is never reported as a design's success.
The constants are a least-squares fit to simulations of 14 cohorts, of all kinds of prior.
"""

import math

from gt.arrays import Floats, inline_kernel, kernel
from gt.assays import Assay
from gt.design.cohort import Cohort

# The weight of each way to go wrong
_HIDDEN, _SWAPPED, _RUN_END, _MISREAD, _CROWDED = 1.86, 0.173, 0.54, 1.15, 2.6
# With little overlap, a cluster that covers one of a sample's pools seldom covers another.
_SPENT, _SPENT_FADING, _SPENT_AT_EDGE = 2.94, 0.92, 2.2
_BLUR = 3.55  # how far the assay's error rates make a dark pool look lit
_CROWDING_SLOPE = 1.56
_RUN_LENGTHS, _GROUP_MEMBERS, _GROUP_SIZE = 1.3, 0.4, 2.2  # of the information in clusters


@inline_kernel
def _log_choose(n: float, k: float) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(max(n - k, 0.0) + 1)


@inline_kernel
def _nats(chance: float) -> float:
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
def _dark(footprint: float) -> float:
    """The share of pools that one cluster leaves dark. A long one comes back to its own pools."""
    return 1 - footprint if footprint < 0.8 else 0.2 * math.exp(4 - 5 * footprint)


@inline_kernel
def _covered(pools: int, dark: float, others: float, spent: float, blur: float) -> float:
    """The chance that `others` clusters light so many given pools of a sample."""
    chance = 1.0
    for pool in range(pools):
        chance *= 1 - (1 - blur) * min(dark ** max(others - pool * spent, 0.0), 5 * dark)
    return chance


@kernel
def _failure(
    plates: Floats,
    n_samples: float,
    effective_size: float,
    group_doubt: float,
    n_pools: float,
    splits: int,
    fresh: int,
    miss: float,
    false_alarm: float,
) -> tuple[float, float]:
    """The chance of a rival, and the mean log of their number. `group_doubt` is −1 for none."""
    overlap = _forced_overlap(n_samples, n_pools, splits)
    pair_load = n_samples * splits * (splits - 1) / max(n_pools * (n_pools - 1), 1.0)
    blur = min(0.9, _BLUR * (miss + false_alarm))
    failure = log_rivals = 0.0
    for case in range(len(plates)):
        k, clusters, weight = plates[case, 0], plates[case, 1], plates[case, 2]
        dark = _dark((splits + (k / clusters - 1) * fresh) / n_pools)
        lit, by_others = 1 - dark**clusters, _covered(1, dark, clusters - 1, 0.0, blur)
        spent = _SPENT / (1 + _SPENT_FADING * pair_load) * clusters / k
        lone = clusters * (clusters - 1) / (k - 1) if k > clusters else clusters

        # A lone positive is lost when others light all its pools.
        rivals = _HIDDEN * lone * _covered(splits, dark, clusters - 1, spent, blur)
        # Or another sample lies in lit pools only, and covers those that are the positive's own.
        for own in range(1, overlap + 1):
            ways = 2 * _log_choose(float(splits), float(own)) - _log_choose(n_pools, float(own))
            chance = math.exp(ways) * (1 - by_others) ** own * (by_others * lit) ** (splits - own)
            rivals += _SWAPPED * lone * effective_size * chance
        # Or the edge of a cluster is in doubt, its few pools of its own being lit by others.
        needed = _log_choose(max(effective_size, clusters), clusters)
        if group_doubt >= 0:
            edges = group_doubt * k
            needed += _GROUP_MEMBERS * group_doubt * (k - clusters)
            needed -= _GROUP_SIZE * clusters * math.log(k / clusters)
        else:
            edges = _RUN_END * min(k - lone, 2 * (clusters - lone))
            needed += _RUN_LENGTHS * _log_choose(k - 1, clusters - 1)
        rivals += edges * _covered(fresh, dark, clusters - 1, _SPENT_AT_EDGE * spent, blur)
        # Or wrong readings outvote the right ones.
        misread = k * miss + 0.01 * effective_size * false_alarm
        rivals += _MISREAD * misread * ((1 + by_others) / 2) ** fresh
        # Or the readout holds too little information to single out any set.
        if overlap > 0:
            reads_positive = lit * (1 - miss) + (1 - lit) * false_alarm
            given = _nats(reads_positive) - lit * _nats(miss) - (1 - lit) * _nats(false_alarm)
            shortfall = min(_CROWDING_SLOPE * (needed - n_pools * given), 500.0)
            rivals += _CROWDED * (1 - 1 / clusters) ** 2 * math.exp(shortfall)
        failure += weight * (1 - math.exp(-rivals))
        log_rivals += weight * math.log(rivals + 1e-9)
    return failure, log_rivals


def forecast(cohort: Cohort, n_pools: int, splits: int, shared: int, assay: Assay) -> float:
    """Roughly the share of plates decoded wrongly; past 1 it goes on ranking hopeless shapes."""
    failure, log_rivals = _failure(
        cohort.plates,
        float(len(cohort.samples)),
        cohort.effective_size,
        -1.0 if cohort.group_doubt is None else cohort.group_doubt,
        float(n_pools),
        splits,
        splits - shared,
        1.0 - assay.sensitivity,
        1.0 - assay.specificity,
    )
    return failure + (max(log_rivals, 0.0) if failure > 0.98 else 0.0)
