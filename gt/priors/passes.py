"""Kernels that sweep a trellis once. Arguments are the arrays of `Trellis`, by step."""

import math

import numpy as np

from gt.arrays import Bytes, Flags, Floats, Indices, Longs, inline_kernel, kernel

NEGLIGIBLE = 1e-40
"""Counts less probable than this are dropped, so the law of K costs its width, not N."""


@kernel
def path_log_weight(table_of: Indices, next_state: Bytes, log_weight: Floats, bits: Flags) -> float:
    state, total = 0, 0.0
    for step in range(len(bits)):
        bit = int(bits[step])
        total += log_weight[table_of[step], state, bit]
        state = next_state[table_of[step], state, bit]
    return total


@kernel
def marginals_and_entropy(
    table_of: Indices, next_state: Bytes, probability: Floats, state_entropy: Floats
) -> tuple[Floats, float]:
    """P(positive) by step, and the chain-rule sum of `state_entropy` (tables, states)."""
    n_states = probability.shape[1]
    law, following = np.zeros(n_states), np.zeros(n_states)
    law[0] = 1.0
    marginals, entropy = np.zeros(len(table_of)), 0.0
    for step, table in enumerate(table_of):
        following[:] = 0.0
        for state in range(n_states):
            entropy += law[state] * state_entropy[table, state]
            marginals[step] += law[state] * probability[table, state, 1]
            for bit in range(2):
                following[next_state[table, state, bit]] += (
                    law[state] * probability[table, state, bit]
                )
        law, following = following, law
    return marginals, entropy


@inline_kernel
def _gather(
    target: Floats, law: Floats, first: int, chance: Floats, edge: int, link: Longs
) -> None:
    """Sum what the listed edges bring. Most states have two, which take one pass over memory."""
    other = link[edge] if edge >= 0 else -1
    one, two = max(edge, 0), max(other, 0)
    by_one, from_one = chance[one >> 1, one & 1] * (edge >= 0), law[one >> 1, first - (one & 1) :]
    by_two, from_two = chance[two >> 1, two & 1] * (other >= 0), law[two >> 1, first - (two & 1) :]
    for count in range(target.size):
        target[count] = by_one * from_one[count] + by_two * from_two[count]
    while other >= 0 and link[other] >= 0:
        other = link[other]
        by_one, from_one = chance[other >> 1, other & 1], law[other >> 1, first - (other & 1) :]
        for count in range(target.size):
            target[count] += by_one * from_one[count]


@kernel
def count_law(
    table_of: Indices, next_state: Bytes, probability: Floats, max_work: int
) -> tuple[Floats, int]:
    """P(K = k) from k = 0, and its multiplications; empty if those would exceed `max_work`."""
    n_states = probability.shape[1]
    # Counts `offset + first` to `offset + last - 1` are live in `law`, with a 0 on either side.
    law, following = np.zeros((n_states, 8)), np.zeros((n_states, 8))
    law[0, 1] = 1.0
    offset, first, last, work = -1, 1, 2, 0
    # The edges into each state, as linked lists. An edge is 2 × its state + its bit.
    head, link = np.zeros(n_states, np.int64), np.zeros(2 * n_states, np.int64)
    for step, table in enumerate(table_of):
        width = last - first
        # The law hardly ever narrows, so a hopeless one is known long before the work is spent.
        if work + 2 * n_states * width * (table_of.size - step) > max_work:
            return np.zeros(0), work
        work += 2 * n_states * width
        if following.shape[1] < width + 3:
            following = np.zeros((n_states, (width + width // 4) // 8 * 8 + 24))
        head[:] = -1
        for edge in range(2 * n_states - 1, -1, -1):
            state = next_state[table, edge >> 1, edge & 1]
            link[edge], head[state] = head[state], edge
        for state in range(n_states):
            _gather(
                following[state, 1 : width + 2], law, first, probability[table], head[state], link
            )
        law, following = following, law
        offset, first, last = offset + first - 1, 1, width + 2
        while law[:, first].sum() < NEGLIGIBLE:
            first += 1
        while law[:, last - 1].sum() < NEGLIGIBLE:
            last -= 1
        law[:, first - 1] = law[:, last] = 0.0
    result = np.zeros(offset + last)
    for state in range(n_states):
        for count in range(first, last):
            result[offset + count] += law[state, count]
    return result, work


@kernel
def log_completions(table_of: Indices, next_state: Bytes, log_weight: Floats, k: int) -> Floats:
    """(N + 1, states, k + 1): ln P(exactly so many positives from this step and state on)."""
    n_steps, n_states = len(table_of), log_weight.shape[1]
    ahead = np.full((n_steps + 1, n_states, k + 1), -np.inf)
    for state in range(n_states):
        ahead[n_steps, state, 0] = 0.0
    for step in range(n_steps - 1, -1, -1):
        table = table_of[step]
        for state in range(n_states):
            after_zero = ahead[step + 1, next_state[table, state, 0]]
            after_one = ahead[step + 1, next_state[table, state, 1]]
            for count in range(k + 1):
                total = log_weight[table, state, 0] + after_zero[count]
                if count:
                    total = np.logaddexp(total, log_weight[table, state, 1] + after_one[count - 1])
                ahead[step, state, count] = total
    return ahead


@kernel
def draw(table_of: Indices, next_state: Bytes, probability: Floats, uniform: Floats) -> Flags:
    bits, state = np.zeros(len(table_of), np.bool_), 0
    for step, table in enumerate(table_of):
        bits[step] = uniform[step] < probability[table, state, 1]
        state = next_state[table, state, int(bits[step])]
    return bits


@kernel
def draw_given_count(
    table_of: Indices, next_state: Bytes, log_weight: Floats, ahead: Floats, uniform: Floats
) -> Flags:
    """A draw with exactly the count that `ahead`, from `log_completions`, was made for."""
    bits, state, left = np.zeros(len(table_of), np.bool_), 0, ahead.shape[2] - 1
    for step, table in enumerate(table_of):
        if left == 0:
            break
        log_one = (
            log_weight[table, state, 1] + ahead[step + 1, next_state[table, state, 1], left - 1]
        )
        bit = int(uniform[step] < math.exp(log_one - ahead[step, state, left]))
        bits[step] = bit
        left -= bit
        state = next_state[table, state, bit]
    return bits
