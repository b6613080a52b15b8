"""Kernels that play a first round on many simulated cohorts, a block of them at a time.

Arrays are (blocks, samples or pools, lanes), with a cohort in each lane. Belief propagation
stands in for the sampler, which would take a thousand times as long.
"""

from typing import NamedTuple

import numpy as np

from gt.arrays import Bytes, Flags, Floats, Indices, Longs, Readings, kernel

TINY = 1e-12
N_BINS = 256
"""A doubt of p falls into bin ⌊N_BINS · √p⌋."""
LOAD_STEP = 0.05
CLEARED, LEFT_OPEN, CALLED, ALONE = range(4)


class Rules(NamedTuple):
    """As odds."""

    negative_at: float
    unsuspected_at: float
    positive_at: float  # infinite where a pooled positive stays open
    passes: int


@kernel
def add_loads(
    sample_start: Indices, sample_pools: Indices, places: Longs, loads: Floats, totals: Floats
) -> None:
    """Add each positive's load to its pools. `places` holds its block, sample and lane."""
    for at in range(len(loads)):
        block, sample, lane = places[at]
        for entry in range(sample_start[sample], sample_start[sample + 1]):
            totals[block, sample_pools[entry], lane] += loads[at]


@kernel
def call_samples(
    pool_start: Indices,
    members: Indices,
    readings: Readings,
    ratio: Floats,
    prior_odds: Floats,
    factor: Floats,
    alone: Flags,
    rules: Rules,
    doubt: Floats,
) -> Bytes:
    """Add each open sample's probability to `doubt`.

    `ratio` is P(reading | no positive) ÷ P(reading | some). `prior_odds` (N,) are raised by each
    cohort's `factor`. Returns each sample's fate.
    """
    n_blocks, n_samples, n_lanes = doubt.shape
    odds = np.zeros((n_samples, n_lanes))
    against = np.zeros((len(members) * (rules.passes > 0), n_lanes))
    seen = np.zeros((n_samples, n_lanes), np.uint8)  # 1: a negative pool; 2: a positive one
    product, fates = np.zeros(n_lanes), np.full(doubt.shape, ALONE, np.uint8)
    for block in range(n_blocks):
        for sample in range(n_samples):
            for lane in range(n_lanes):
                odds[sample, lane] = prior_odds[sample] * factor[block, lane]
                seen[sample, lane] = 0
        against[:] = 1.0
        for turn in range(max(rules.passes, 1)):
            for pool in range(len(pool_start) - 1):
                entries = range(pool_start[pool], pool_start[pool + 1])
                if turn == 0:
                    for entry in entries:
                        sample = members[entry]
                        for lane in range(n_lanes):
                            seen[sample, lane] |= 1 + readings[block, pool, lane]
                if not rules.passes:
                    continue
                product[:] = 1.0
                for entry in entries:
                    own, message = odds[members[entry]], against[entry]
                    for lane in range(n_lanes):
                        own[lane] *= message[lane]
                        product[lane] *= 1 + own[lane]
                for lane in range(n_lanes):
                    product[lane] = (ratio[block, pool, lane] - 1) / product[lane]
                for entry in entries:
                    own, message = odds[members[entry]], against[entry]
                    for lane in range(n_lanes):
                        message[lane] = max(1 + product[lane] * (1 + own[lane]), TINY)
                        own[lane] = min(own[lane] / message[lane], 1e100)
        for sample in range(n_samples):
            for lane in range(n_lanes * (not alone[sample])):
                value, marks = odds[sample, lane], seen[sample, lane]
                limit = rules.unsuspected_at if marks == 1 else rules.negative_at
                low = (marks & 1 != 0) & (value <= limit)
                high = (marks > 1) & (value >= rules.positive_at) & ~low
                doubt[block, sample, lane] += 0.0 if low | high else max(value / (1 + value), TINY)
                fates[block, sample, lane] = CLEARED if low else CALLED if high else LEFT_OPEN
    return fates


@kernel
def later_work(doubt: Floats, positive: Bytes, table: Floats) -> Floats:
    """(cohorts, figures): sums over the open samples of `table` (loads, bins, 2, figures).

    A cohort's load is the positives among its open samples, over those that are expected.
    """
    n_blocks, n_samples, n_lanes = doubt.shape
    totals = np.zeros((n_blocks * n_lanes, table.shape[3]))
    for block in range(n_blocks):
        for lane in range(n_lanes):
            doubts, truths = doubt[block, :, lane], positive[block, :, lane]
            found, expected = 0, TINY
            for sample in range(n_samples):
                found += truths[sample] & (doubts[sample] > 0)
                expected += min(doubts[sample], 1.0)
            own = table[int(min(found / expected / LOAD_STEP + 0.5, len(table) - 1))]
            for sample in range(n_samples):
                if doubts[sample] > 0:
                    at = min(int(N_BINS * np.sqrt(doubts[sample])), N_BINS - 1)
                    for figure in range(table.shape[3]):
                        totals[block * n_lanes + lane, figure] += own[at, truths[sample], figure]
    return totals
