"""Sums the loads out of one set of positives, by importance sampling."""

import numpy as np

from gt.arrays import Floats, Longs, Singles, Unsigned, kernel

from .weighing import Pools, place_of


@kernel
def log2_ratios(
    pools: Pools, steps: Longs, proposal: Floats, strata: Unsigned, n_draws: int
) -> Singles:
    """(draws,) log2 weights, whose mean weight is P(readings | `steps`) / P(readings | nobody).

    Each member's levels are drawn from its row of `proposal`, one from each of `n_draws` equal
    strata, in the order of a row of `strata`: a Latin hypercube.
    """
    weights = np.zeros(n_draws, np.float32)
    slot_of, n_slots = np.full(len(pools.row), -1), 0
    for step in steps:
        for entry in range(pools.start[step], pools.start[step + 1]):
            if slot_of[pools.of_step[entry]] < 0:
                slot_of[pools.of_step[entry]], n_slots = n_slots, n_slots + 1
    loads, drawn = np.zeros((n_slots, n_draws), np.float32), np.zeros(n_draws, np.float32)
    for member, step in enumerate(steps):
        order, done, reached = strata[member % len(strata)], 0, 0.0
        for level, load in enumerate(pools.level_load):
            reached += proposal[member, level] * n_draws
            end = min(int(reached + 0.5), n_draws)
            ratio = np.log2(pools.level_chance[level] / proposal[member, level])
            for draw in range(done, end):
                drawn[order[draw]] = load
                weights[order[draw]] += ratio
            done = end
        for entry in range(pools.start[step], pools.start[step + 1]):
            held = loads[slot_of[pools.of_step[entry]]]
            for draw in range(n_draws):
                held[draw] += drawn[draw]
    for pool, slot in enumerate(slot_of):
        if slot >= 0:
            table = pools.log2_like[pools.row[pool]]
            for draw in range(n_draws):
                weights[draw] += table[place_of(loads[slot, draw], len(table))] - table[0]
    return weights
