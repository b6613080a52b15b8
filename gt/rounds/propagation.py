"""Kernels that play a first round on many simulated cohorts, a block of them at a time.

Arrays are (blocks, samples or pools, lanes), with a cohort in each lane. Belief propagation
stands in for the sampler, which would take a thousand times as long.
"""

from typing import NamedTuple

import numpy as np

from gt.arrays import Bytes, Flags, Floats, Indices, Readings, kernel

TINY = 1e-12
N_BINS = 256
"""A doubt of p falls into bin ⌊N_BINS · √p⌋."""


class Rules(NamedTuple):
    """As odds."""

    negative_at: float
    unsuspected_at: float
    positive_at: float  # infinite where a pooled positive stays open
    passes: int


@kernel
def pools_held(pool_start: Indices, members: Indices, positive: Bytes) -> Bytes:
    n_blocks, _, n_lanes = positive.shape
    held = np.zeros((n_blocks, len(pool_start) - 1, n_lanes), np.uint8)
    for block in range(n_blocks):
        for pool in range(len(pool_start) - 1):
            for entry in range(pool_start[pool], pool_start[pool + 1]):
                target, source = held[block, pool], positive[block, members[entry]]
                for lane in range(n_lanes):
                    target[lane] |= source[lane]
    return held


@kernel
def call_samples(
    pool_start: Indices,
    members: Indices,
    readings: Readings,
    ratio: Floats,
    prior_odds: Floats,
    positive: Bytes,
    alone: Flags,
    rules: Rules,
    doubt: Floats,
) -> Floats:
    """Add each open sample's probability to `doubt`.

    `ratio` is P(reading | no positive) ÷ P(reading | some). Returns how many of the pooled
    positives are cleared, left open and called positive.
    """
    n_blocks, n_samples, n_lanes = positive.shape
    odds, against = np.zeros((n_samples, n_lanes)), np.zeros((len(members), n_lanes))
    seen = np.zeros((n_samples, n_lanes), np.uint8)  # 1: a negative pool; 2: a positive one
    product, fates = np.zeros(n_lanes), np.zeros(3)
    for block in range(n_blocks):
        for sample in range(n_samples):
            for lane in range(n_lanes):
                odds[sample, lane], seen[sample, lane] = prior_odds[block, sample, lane], 0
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
        cleared = left = called = 0
        for sample in range(n_samples):
            for lane in range(n_lanes * (not alone[sample])):
                value, marks = odds[sample, lane], seen[sample, lane]
                limit = rules.unsuspected_at if marks == 1 else rules.negative_at
                low = (marks & 1 != 0) & (value <= limit)
                high = (marks > 1) & (value >= rules.positive_at) & ~low
                doubt[block, sample, lane] += 0.0 if low | high else max(value / (1 + value), TINY)
                truth = positive[block, sample, lane]
                cleared, called = cleared + (truth & low), called + (truth & high)
                left += truth
        fates += np.array([cleared, left - cleared - called, called])
    return fates


@kernel
def later_work(doubt: Floats, positive: Bytes, table: Floats) -> Floats:
    """(cohorts, figures): sums over the open samples of `table` (2, bins, figures)."""
    n_blocks, n_samples, n_lanes = doubt.shape
    totals = np.zeros((n_blocks * n_lanes, table.shape[2]))
    for block in range(n_blocks):
        for sample in range(n_samples):
            for lane in range(n_lanes):
                if doubt[block, sample, lane] > 0:
                    at = min(int(N_BINS * np.sqrt(doubt[block, sample, lane])), N_BINS - 1)
                    truth = positive[block, sample, lane]
                    for figure in range(table.shape[2]):
                        totals[block * n_lanes + lane, figure] += table[truth, at, figure]
    return totals
