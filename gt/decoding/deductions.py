"""Deductions that hold with certainty. `known` (N,) is 1, 0 or `FREE` for each sample."""

import numpy as np

from gt.arrays import Bytes, Flags, Floats, Indices, Readings, kernel

FREE = -1


@kernel
def deduce(
    pool_start: Indices, members: Indices, all_clear: Flags, some_held: Flags, known: Readings
) -> Flags:
    """DND on the pools marked `all_clear`, then DD on those marked `some_held`.

    Updates `known`, and returns the pools that it contradicts.
    """
    contradicted = np.zeros(len(all_clear), np.bool_)
    for pool in range(len(all_clear)):
        if all_clear[pool]:
            for entry in range(pool_start[pool], pool_start[pool + 1]):
                if known[members[entry]] == 1:
                    contradicted[pool] = True
                else:
                    known[members[entry]] = 0
    for pool in range(len(some_held)):
        if some_held[pool]:
            possible, last = 0, 0
            for entry in range(pool_start[pool], pool_start[pool + 1]):
                if known[members[entry]] != 0:
                    possible, last = possible + 1, members[entry]
                    if possible == 2:
                        break
            if possible == 1:
                known[last] = 1
            contradicted[pool] = possible == 0
    return contradicted


@kernel
def narrow(
    order: Indices, table_of: Indices, next_state: Bytes, probability: Floats, known: Readings
) -> bool:
    """Fix each sample to which the prior leaves one value. False if it leaves no set at all."""
    n_steps, n_states = len(order), probability.shape[1]
    can_finish = np.zeros((n_steps + 1, n_states), np.bool_)
    for state in range(n_states):
        can_finish[n_steps, state] = True
    for step in range(n_steps - 1, -1, -1):
        table = table_of[step]
        for state in range(n_states):
            for bit in range(2):
                if known[order[step]] != 1 - bit and probability[table, state, bit] > 0:
                    can_finish[step, state] |= can_finish[step + 1, next_state[table, state, bit]]
    if not can_finish[0, 0]:
        return False
    reached = np.zeros((n_steps + 1, n_states), np.bool_)
    reached[0, 0] = True
    for step in range(n_steps):
        table, seen = table_of[step], 0
        for state in range(n_states):
            for bit in range(2):
                following = next_state[table, state, bit]
                if (
                    reached[step, state]
                    and known[order[step]] != 1 - bit
                    and probability[table, state, bit] > 0
                    and can_finish[step + 1, following]
                ):
                    reached[step + 1, following] = True
                    seen |= 1 << bit
        if seen != 3:
            known[order[step]] = seen - 1
    return True
