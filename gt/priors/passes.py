"""Kernels that sweep a trellis once. Arguments are the arrays of `Trellis`, by step."""

import math

import numpy as np

from gt.arrays import Bytes, Flags, Floats, Indices, kernel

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


@kernel
def count_law(table_of: Indices, next_state: Bytes, probability: Floats, max_work: int) -> Floats:
    """P(K = k) from k = 0; empty if it would take more than `max_work` multiplications."""
    n_states = probability.shape[1]
    law = np.ones((n_states, 1))
    law[1:] = 0.0
    # Counts `offset + first` to `offset + last - 1` are live in `law`.
    offset, first, last, work = 0, 0, 1, 0
    for table in table_of:
        width = last - first
        work += 2 * n_states * width
        if work > max_work:
            return np.zeros(0)
        following = np.zeros((n_states, width + 1))
        for state in range(n_states):
            source = law[state, first:last]
            for bit in range(2):
                chance = probability[table, state, bit]
                target = following[next_state[table, state, bit], bit:]
                for count in range(width):
                    target[count] += chance * source[count]
        law, offset, first, last = following, offset + first, 0, width + 1
        while law[:, first].sum() < NEGLIGIBLE:
            first += 1
        while law[:, last - 1].sum() < NEGLIGIBLE:
            last -= 1
    result = np.zeros(offset + last)
    for state in range(n_states):
        for count in range(first, last):
            result[offset + count] += law[state, count]
    return result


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
