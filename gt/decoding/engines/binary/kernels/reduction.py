"""Taking the known samples out of the prior and the matrix."""

import numpy as np

from gt.arrays import Bytes, Flags, Floats, Indices, Longs, Readings, Unsigned, kernel


@kernel
def collapse(
    table_of: Indices, next_state: Bytes, log_weight: Floats, known: Readings, free: Longs
) -> tuple[Unsigned, Unsigned, Floats, int]:
    """The trellis over the `free` steps alone, as the rows and start of a `Lattice`.

    `known` is by step. Each known stretch is folded, with its weight, into the edges before it.
    """
    n_states = log_weight.shape[1]
    row_start = np.empty(len(free), np.uint32)
    plain_row = np.full(len(log_weight), -1)
    ends = np.empty(len(free), np.int64)
    n_rows = 0
    for index, step in enumerate(free):
        ends[index] = free[index + 1] if index + 1 < len(free) else len(known)
        plain = ends[index] == step + 1
        if plain and plain_row[table_of[step]] >= 0:
            row_start[index] = plain_row[table_of[step]]
        else:
            if plain:
                plain_row[table_of[step]] = n_rows
            row_start[index] = n_rows
            n_rows += n_states

    child, weight = np.empty((n_rows, 2), np.uint32), np.empty((n_rows, 2))
    leaves_at, gathered = np.empty(n_states, np.int64), np.empty(n_states)
    written = 0
    for index, step in enumerate(free):
        if row_start[index] < written:
            continue
        for entry in range(n_states):
            state, total = entry, 0.0
            for later in range(step + 1, ends[index]):
                total += log_weight[table_of[later], state, known[later]]
                state = next_state[table_of[later], state, known[later]]
            leaves_at[entry], gathered[entry] = state, total
        for state in range(n_states):
            for bit in range(2):
                entry = next_state[table_of[step], state, bit]
                child[written, bit] = leaves_at[entry]
                weight[written, bit] = log_weight[table_of[step], state, bit] + gathered[entry]
            written += 1

    start = 0
    for step in range(free[0] if len(free) else 0):
        start = next_state[table_of[step], start, known[step]]
    return row_start, child, weight, start


@kernel
def restrict(
    sample_start: Indices, sample_pools: Indices, samples: Indices, matters: Flags
) -> tuple[Longs, Unsigned, Unsigned, Unsigned, Unsigned]:
    """The matrix on `samples` and the pools that hold one of them and that `matters` marks.

    Returns those pools, then the compressed rows by pool and by step, as in `Problem`.
    """
    sizes = np.zeros(len(matters), np.int64)
    step_start = np.zeros(len(samples) + 1, np.uint32)
    n_entries = 0
    for step, sample in enumerate(samples):
        for entry in range(sample_start[sample], sample_start[sample + 1]):
            if matters[sample_pools[entry]]:
                sizes[sample_pools[entry]] += 1
                n_entries += 1
        step_start[step + 1] = n_entries

    pools, renumbered = np.empty(len(matters), np.int64), np.empty(len(matters), np.int64)
    pool_start, cursor = np.zeros(len(matters) + 1, np.uint32), np.empty(len(matters), np.int64)
    n_open = 0
    for pool in range(len(matters)):
        if sizes[pool]:
            pools[n_open], renumbered[pool], cursor[pool] = pool, n_open, pool_start[n_open]
            pool_start[n_open + 1] = pool_start[n_open] + sizes[pool]
            n_open += 1

    pool_steps, step_pools = np.empty(n_entries, np.uint32), np.empty(n_entries, np.uint32)
    written = 0
    for step, sample in enumerate(samples):
        for entry in range(sample_start[sample], sample_start[sample + 1]):
            pool = sample_pools[entry]
            if matters[pool]:
                step_pools[written], pool_steps[cursor[pool]] = renumbered[pool], step
                written += 1
                cursor[pool] += 1
    return pools[:n_open], pool_start[: n_open + 1], pool_steps, step_start, step_pools
