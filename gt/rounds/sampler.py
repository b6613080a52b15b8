"""MCMC over the positives and the day's prevalence. Samples go by their trellis step.

Gibbs steps draw each sample and the day. Metropolis steps exchange and redraw runs of samples.
"""

import math
from typing import NamedTuple

import numpy as np

from gt.arrays import Bytes, Floats, Indices, inline_kernel, inner_kernel, kernel

QUIET_EVERY = 8
"""Samples that nothing points at are visited on one sweep in so many."""
_LONGEST = 12  # run of samples that one move changes


class Model(NamedTuple):
    table_of: Indices  # (N,)
    next_state: Bytes  # (tables, states, 2)
    log_weight: Floats  # (tables, states, 2, days)
    log_day: Floats  # (days,)
    sample_start: Indices
    sample_pools: Indices
    log_ratio: Floats  # (T,) ln P(reading | the pool holds a positive) ÷ P(reading | none)


class Moves(NamedTuple):
    suspects: Indices
    quiet: Indices
    rivals: Indices  # the suspects of each positive pool in turn
    first_rival: Indices  # by entry of `rivals`, where its pool starts
    n_rivals: Indices  # and how many that holds


class Chain(NamedTuple):
    bits: Bytes  # (N,)
    state: Bytes  # (N + 1,) before each step
    filled: Indices  # (T,) positives in each pool


class Tally(NamedTuple):
    positive: Floats  # (N,) sums of conditional probabilities
    visits: Floats  # (N,)
    held: Floats  # (T,)
    days: Floats  # (days,)
    draws: Bytes  # (kept sweeps, N)


@inline_kernel
def _gain(model: Model, chain: Chain, day: int, step: int, commit: bool) -> float:
    """By how much flipping one sample raises the log posterior. With `commit`, it is flipped."""
    bits, state, filled = chain
    old = int(bits[step])
    gain, sign = 0.0, 1 - 2 * old
    for entry in range(model.sample_start[step], model.sample_start[step + 1]):
        pool = model.sample_pools[entry]
        if filled[pool] == old:
            gain += sign * model.log_ratio[pool]
        if commit:
            filled[pool] += sign
    at, new, was = step, 1 - old, int(state[step])
    now = was
    while True:
        table = model.table_of[at]
        gain += model.log_weight[table, now, new, day] - model.log_weight[table, was, old, day]
        now, at = int(model.next_state[table, now, new]), at + 1
        was = int(state[at])
        if commit:
            state[at] = now
        if now == was or at == len(bits):
            break
        old = new = int(bits[at])
    if commit:
        bits[step] ^= 1
    return float(gain)


@inner_kernel
def _flip(model: Model, chain: Chain, day: int, step: int) -> float:
    return _gain(model, chain, day, step, True)


@inline_kernel
def _exchange(model: Model, chain: Chain, day: int, one: int, other: int, length: int) -> float:
    """Swap two runs of samples. Doing it again undoes it."""
    gain = 0.0
    for offset in range(length):
        if chain.bits[one + offset] != chain.bits[other + offset]:
            gain += _flip(model, chain, day, one + offset)
            gain += _flip(model, chain, day, other + offset)
    return gain


@inline_kernel
def _redraw(model: Model, chain: Chain, day: int, first: int, uniform: Floats) -> None:
    """Propose a run afresh from the prior, so that a whole cluster may come or go."""
    length = min(2 + int(uniform[-1] * (_LONGEST - 1)), len(chain.bits) - first)
    gain, flipped = 0.0, 0
    for step in range(first, first + length):
        gain += model.log_weight[model.table_of[step], chain.state[step], chain.bits[step], day]
    for offset in range(length):
        step = first + offset
        table, state = model.table_of[step], chain.state[step]
        bit = int(uniform[offset] < math.exp(model.log_weight[table, state, 1, day]))
        gain -= model.log_weight[table, state, bit, day]
        if bit != chain.bits[step]:
            gain += _flip(model, chain, day, step)
            flipped |= 1 << offset
    if flipped and uniform[-2] >= math.exp(gain):
        for offset in range(length):
            if flipped >> offset & 1:
                _flip(model, chain, day, first + offset)


@inline_kernel
def _draw_day(model: Model, chain: Chain, weights: Floats, uniform: float) -> int:
    for day in range(len(weights)):
        weights[day] = model.log_day[day]
    for step in range(len(chain.bits)):
        row = model.log_weight[model.table_of[step], chain.state[step], chain.bits[step]]
        for day in range(len(weights)):
            weights[day] += row[day]
    top, total = -math.inf, 0.0
    for weight in weights:
        top = max(top, weight)
    for day in range(len(weights)):
        total += math.exp(weights[day] - top)
        weights[day] = total
    day = 0
    while weights[day] < uniform * total:
        day += 1
    return day


@kernel
def run_chain(
    model: Model, moves: Moves, start: Indices, burn: int, tally: Tally, rng: np.random.Generator
) -> None:
    """From the positives in `start`, sweep `burn` times, and then once for each of the draws."""
    n_samples, clustered = len(model.table_of), model.next_state.shape[1] > 1
    chain = Chain(
        np.zeros(n_samples, np.uint8),
        np.zeros(n_samples + 1, np.uint8),
        np.zeros(len(model.log_ratio), np.int32),
    )
    for step in range(n_samples):
        chain.state[step + 1] = model.next_state[model.table_of[step], chain.state[step], 0]
    day = int(model.log_day.argmax())
    weights, uniform = np.zeros(len(model.log_day)), np.zeros(_LONGEST + 2)
    for step in start:
        _flip(model, chain, day, int(step))
    for sweep in range(-burn, len(tally.draws)):
        for steps in (moves.suspects, moves.quiet[: n_samples * (sweep % QUIET_EVERY == 0)]):
            for step in steps:
                stays = 1 / (1 + math.exp(_gain(model, chain, day, step, False)))
                if sweep >= 0:
                    tally.positive[step] += stays if chain.bits[step] else 1 - stays
                    tally.visits[step] += 1
                if rng.random() >= stays:
                    _flip(model, chain, day, int(step))
        for entry in range(len(moves.rivals)):
            pick = rng.random() * moves.n_rivals[entry]
            one = int(moves.rivals[entry])
            other = int(moves.rivals[moves.first_rival[entry] + int(pick)])
            length = 1
            if clustered and sweep & 1:
                length = 1 + int(pick % 1 * _LONGEST / 2)
                length = min(length, abs(one - other), n_samples - max(one, other))
            gain = _exchange(model, chain, day, one, other, length)
            if gain < 0 and rng.random() >= math.exp(gain):
                _exchange(model, chain, day, one, other, length)
        for _ in range(clustered * (len(moves.suspects) + 15) // 16 * (len(moves.suspects) > 0)):
            for at in range(len(uniform)):
                uniform[at] = rng.random()
            first = moves.suspects[int(rng.random() * len(moves.suspects))]
            _redraw(model, chain, day, int(first), uniform)
        if len(weights) > 1 and sweep & 1:
            day = _draw_day(model, chain, weights, rng.random())
        if sweep >= 0:
            tally.days[day] += 1
            for step in range(n_samples):
                tally.draws[sweep, step] = chain.bits[step]
            for pool in range(len(chain.filled)):
                tally.held[pool] += chain.filled[pool] > 0
