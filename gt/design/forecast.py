"""A quick model of how often a matrix of a given shape leads the MAP decoder astray.

It counts the rival sets that explain a plate as well as the truth does. It ranks shapes and
sizes for `auto` and orders the search; it is never reported as a design's success.
"""

import math

from gt.arrays import Floats, inline_kernel, kernel
from gt.assay import Assay
from gt.design.cohort import Cohort


@inline_kernel
def _log_choose(n: float, k: float) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(max(n - k, 0.0) + 1)


@inline_kernel
def _nats(chance: float) -> float:
    chance = min(max(chance, 1e-12), 1 - 1e-12)
    return -chance * math.log(chance) - (1 - chance) * math.log(1 - chance)


@kernel
def _failure(
    plates: Floats,
    n_samples: float,
    effective_size: float,
    follows: float,
    grouped: bool,
    n_pools: float,
    splits: int,
    shared: int,
    miss: float,
    false_alarm: float,
) -> tuple[float, float]:
    fresh = splits - shared
    # The most pools that two samples must have in common, given how many have to fit.
    overlap = 0
    while overlap < splits:
        spare = _log_choose(n_pools, overlap + 1) - _log_choose(splits, overlap + 1)
        if spare >= math.log(n_samples * (1.0 if overlap in (0, splits - 1) else 2.0)) - 1e-9:
            break
        overlap += 1
    blur = min(0.9, 1.5 * (miss + false_alarm))
    failure = log_rivals = 0.0
    for case in range(len(plates)):
        k, clusters, weight = plates[case, 0], plates[case, 1], plates[case, 2]
        footprint = (splits + (k / clusters - 1) * fresh) / n_pools
        dark = max(1 - footprint, 0.0) if footprint < 0.8 else 0.2 * math.exp(4 - 5 * footprint)
        lit, by_others = 1 - dark**clusters, 1 - dark ** (clusters - 1)
        if footprint > 0.8:
            by_others = max(by_others, 1 - 5 * dark)
        by_others += (1 - by_others) * blur
        lone = clusters * (1 - (k - clusters) / max(k - 1, 1.0)) ** (1.0 if k > clusters else 0.0)
        # A positive is lost when all the pools that set it apart are lit by others.
        can_hide = blur > 0 or (k - 1) * overlap >= splits or shared > 0
        hidden, swapped = 1.0 if can_hide else 0.0, 0.0
        for pool in range(splits):
            taken = pool / n_pools
            hidden *= max(by_others - 0.5 * taken, 0.5 * by_others) / (1 - 0.5 * taken)
        # Or another sample lies in lit pools only, and covers those that are the positive's own.
        for own in range(1, min(overlap, splits) + 1):
            log_cover = 2 * _log_choose(splits, own) - _log_choose(n_pools, own)
            rest = (by_others * lit) ** (splits - own)
            swapped += math.exp(log_cover) * (1 - by_others) ** own * rest
        edges = k - lone if grouped else min(k - lone, 2 * (clusters - lone))
        rivals = lone * (hidden + 0.5 * effective_size * swapped)
        rivals += edges * (hidden if shared == 0 else by_others**fresh)
        # Or the readout holds too little information to single out any set.
        needed = _log_choose(max(effective_size, clusters), clusters)
        if follows > 0:
            needed += _log_choose(k - 1, clusters - 1) + (k if grouped else 0.0) * 0.4
        reads_positive = lit * (1 - miss) + (1 - lit) * false_alarm
        given = _nats(reads_positive) - lit * _nats(miss) - (1 - lit) * _nats(false_alarm)
        if overlap > 0:
            rivals += math.exp(min(0.5 * (needed - n_pools * given), 200.0))
        failure += weight * (1 - math.exp(-rivals))
        log_rivals += weight * math.log(rivals + 1e-9)
    return failure, log_rivals


def forecast(cohort: Cohort, n_pools: int, splits: int, shared: int, assay: Assay) -> float:
    """Roughly the share of plates decoded wrongly; above 1 it goes on ranking hopeless shapes."""
    failure, log_rivals = _failure(
        cohort.plates,
        float(len(cohort.samples)),
        cohort.effective_size,
        cohort.follows,
        cohort.grouped,
        float(n_pools),
        splits,
        shared,
        1.0 - assay.sensitivity,
        1.0 - assay.specificity,
    )
    return failure + max(log_rivals, 0.0)
