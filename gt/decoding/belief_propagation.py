"""Belief propagation for positives of several loads, under a prior with clusters.

A positive pool reads as its strongest member would, and a negative pool has missed each of its
members by chance. The prior is one factor, which the forward-backward algorithm sums. The result
is exact where the prior and the positive pools form no loop.
"""

import math
from typing import NamedTuple

import numpy as np

from gt.arrays import Bytes, Floats, Indices, Readings, inner_kernel, kernel

SETTLED = 0.02
"""The relative change of every message at which the sweeps stop."""
TINY, HUGE = 1e-12, 1e100


class Factors(NamedTuple):
    """Level 0 is a negative sample, and the other levels are positives of rising load."""

    order: Indices  # This and the next two are a `Trellis`'s.
    table_of: Indices
    next_state: Bytes
    chance: Floats  # (tables, states) of a positive
    shares: Floats  # (levels,) of each level among positives, after a 1 for level 0
    pool_start: Indices
    members: Indices
    readings: Readings  # (T,)
    likelihood: Floats  # (T, levels) of a pool's reading, by the level of its strongest member


@kernel
def propagate(factors: Factors, sweeps: int) -> tuple[float, Floats]:
    """Bethe's ln P(readings), and each sample's probability of being positive."""
    start, members, likelihood = factors.pool_start, factors.members, factors.likelihood
    n_samples, n_levels = len(factors.order), len(factors.shares)
    # Beliefs leave the prior's odds out. They and the messages are ratios to level 0.
    belief, odds = np.empty((n_samples, n_levels)), np.empty(n_samples)
    for sample in range(n_samples):
        for level in range(n_levels):
            belief[sample, level] = factors.shares[level]
    total, entries, widest = 0.0, 0, 0
    for pool in range(len(likelihood)):
        size = start[pool + 1] - start[pool]
        if factors.readings[pool] == 1:
            entries, widest = entries + size, max(widest, size)
        elif factors.readings[pool] == 0:
            total += math.log(likelihood[pool, 0])
            for entry in range(start[pool], start[pool + 1]):
                for level in range(1, n_levels):
                    belief[members[entry], level] *= likelihood[pool, level] / likelihood[pool, 0]
    messages, scratch = np.ones((entries, n_levels)), np.empty((widest + 2, n_levels))
    forward = np.empty((n_samples + 2, factors.chance.shape[1]))
    evidence, change = np.empty(n_samples), 1.0
    for sweep in range(sweeps + 1):
        last = sweep == sweeps or change < SETTLED
        by_prior = _sum_prior(factors, belief, forward, evidence, odds)
        by_pools, change, first = 0.0, 0.0, 0
        for pool in range(len(likelihood)):
            if factors.readings[pool] == 1:
                own = members[start[pool] : start[pool + 1]]
                sent = messages[first : first + len(own)]
                part, moved = _sum_pool(likelihood[pool], own, belief, odds, sent, scratch, last)
                by_pools, change, first = by_pools + part, max(change, moved), first + len(own)
        if last:
            break
    for sample in range(n_samples):
        odds[sample] = 1 - 1 / (1 + odds[sample] * evidence[sample])
    return total + by_prior + by_pools, odds


@inner_kernel
def _sum_prior(
    factors: Factors, belief: Floats, forward: Floats, evidence: Floats, odds: Floats
) -> float:
    """Set each sample's `odds` by the prior and all the others, and give the log normaliser."""
    n_samples, n_states, total = len(odds), forward.shape[1], 0.0
    for state in range(n_states):
        forward[0, state] = state == 0
    for step in range(n_samples):
        sample, table, scale = factors.order[step], factors.table_of[step], 0.0
        evidence[sample] = 0.0
        for level in range(1, belief.shape[1]):
            evidence[sample] += belief[sample, level]
        for state in range(n_states):
            forward[step + 1, state] = 0.0
        for state in range(n_states):
            chance, leads = factors.chance[table, state], factors.next_state[table, state]
            negative = forward[step, state] * (1 - chance)
            positive = forward[step, state] * chance * evidence[sample]
            forward[step + 1, leads[0]] += negative
            forward[step + 1, leads[1]] += positive
            scale += negative + positive
        for state in range(n_states):
            forward[step + 1, state] /= scale
        total += math.log(scale)
    # The backward sums take the place of the forward ones that have been used.
    for state in range(n_states):
        forward[n_samples + 1, state] = 1.0
    for step in range(n_samples - 1, -1, -1):
        sample, table = factors.order[step], factors.table_of[step]
        after, if_not, if_so = forward[step + 2], 0.0, 0.0
        for state in range(n_states):
            chance, leads = factors.chance[table, state], factors.next_state[table, state]
            negative, positive = (1 - chance) * after[leads[0]], chance * after[leads[1]]
            if_not += forward[step, state] * negative
            if_so += forward[step, state] * positive
            forward[step + 1, state] = negative + positive * evidence[sample]
        for state in range(n_states):
            forward[step + 1, state] /= if_not + if_so * evidence[sample]
        odds[sample] = min(if_so / if_not, HUGE)
    return total


@inner_kernel
def _sum_pool(
    likelihood: Floats,
    members: Indices,
    belief: Floats,
    odds: Floats,
    messages: Floats,
    scratch: Floats,
    last: bool,
) -> tuple[float, float]:
    """Update a positive pool's messages. Gives its term of ln P(readings), and their change."""
    n_levels, strongest, message = len(likelihood), scratch[-1], scratch[-2]
    for level in range(n_levels):
        strongest[level] = 1.0
    total = change = 0.0
    # Each row of `scratch` becomes a cumulative law of a level, by all that is known but this pool.
    for at, sample in enumerate(members):
        below, with_pool = scratch[at], 1.0
        below[0] = 1.0
        for level in range(1, n_levels):
            with_pool += odds[sample] * belief[sample, level]
            cavity = odds[sample] * belief[sample, level] / messages[at, level]
            below[level] = below[level - 1] + cavity
        total -= math.log(with_pool / below[-1])
        for level in range(n_levels):
            below[level] = max(below[level] / below[-1], TINY)
            strongest[level] *= below[level]
    reading = likelihood[0] * strongest[0]
    for level in range(1, n_levels):
        reading += likelihood[level] * (strongest[level] - strongest[level - 1])
    for at, sample in enumerate(members[: 0 if last else len(members)]):
        above, others = 0.0, 1.0
        for level in range(n_levels - 1, -1, -1):
            message[level] = likelihood[level] * others + above
            lower = strongest[level - 1] / scratch[at, level - 1] if level else 0.0
            above, others = above + likelihood[level] * max(others - lower, 0.0), lower
        for level in range(1, n_levels):
            # Half the step, in logarithms, keeps loops from oscillating.
            step = math.sqrt(message[level] / message[0] / messages[at, level])
            messages[at, level] *= step
            belief[sample, level] = min(belief[sample, level] * step, HUGE)
            change = max(change, abs(step - 1))
    return total + math.log(reading), change
