"""The prior odds of one sample, given all the others, on any trellis."""

import math
from typing import NamedTuple

import numpy as np

from gt.arrays import Bytes, Floats, Indices, Longs, Whole, inline_kernel, inner_kernel

MOST_LOG_ODDS = 380.0


class Prior(NamedTuple):
    """A `Trellis` by step, and the bounds on the number of positives."""

    table_of: Indices
    next_state: Bytes
    log_weight: Floats
    odds: Floats  # (tables,) where samples are independent and nothing is ruled out; else empty
    min_size: int
    max_size: int
    strict: bool  # Whether some sets are ruled out.


class Path(NamedTuple):
    """A set, as its way through the trellis."""

    value: Bytes  # (N,)
    state: Bytes  # (N + 1,)
    size: Longs  # (1,)


class Detours(NamedTuple):
    """What the path gains by being in another state at a step, until the two meet again.

    In a long group each member's detour joins the last one's, so it is kept until the path moves.
    """

    state: Bytes  # (N,)
    gain: Floats  # (N,)
    stamp: Longs  # (N,)
    now: Longs  # (2,) the stamp of those that hold, and the steps walked so far


@inline_kernel
def _weight(prior: Prior, step: Whole, state: int, bit: Whole, penalty: float) -> float:
    weight: float = prior.log_weight[np.uint32(prior.table_of[step]), state, bit]
    return weight if weight > -np.inf else -penalty


@inline_kernel
def _next(prior: Prior, step: Whole, state: int, bit: Whole) -> int:
    following: int = prior.next_state[np.uint32(prior.table_of[step]), state, bit]
    return following


@inline_kernel
def _excess(prior: Prior, size: int) -> int:
    return max(prior.min_size - size, size - prior.max_size, 0)


@inner_kernel
def log_odds_of(prior: Prior, path: Path, detours: Detours, step: Whole, penalty: float) -> float:
    """Each thing that the prior rules out costs `penalty`."""
    bit, state = path.value[step], path.state[step]
    other, end, gain = _next(prior, step, state, np.uint8(1 - bit)), int(step) + 1, 0.0
    while end < len(path.value) and other != path.state[end]:
        if detours.stamp[end] == detours.now[0] and detours.state[end] == other:
            gain += detours.gain[end]
            break
        detours.stamp[end], detours.state[end], detours.gain[end] = detours.now[0], other, gain
        gain += _weight(prior, end, other, path.value[end], penalty)
        gain -= _weight(prior, end, path.state[end], path.value[end], penalty)
        other, end = _next(prior, end, other, path.value[end]), end + 1
    for passed in range(step + 1, end):
        detours.gain[passed] = gain - detours.gain[passed]
    detours.now[1] += 4 + end - step
    others = path.size[0] - bit
    own = _weight(prior, step, state, np.uint8(1), penalty)
    own -= _weight(prior, step, state, np.uint8(0), penalty)
    own += penalty * (_excess(prior, others) - _excess(prior, others + 1))
    return own + (-gain if bit else gain)


@inline_kernel
def odds_of(
    prior: Prior, path: Path, detours: Detours, step: Whole, penalty: float, base: float
) -> float:
    """Over e to the `base`, which keeps the odds of rivals for one place from overflowing."""
    if len(prior.odds):
        return float(prior.odds[np.uint32(prior.table_of[step])])
    log_odds = log_odds_of(prior, path, detours, step, penalty) - base
    return math.exp(min(max(log_odds, -MOST_LOG_ODDS), MOST_LOG_ODDS))


@inline_kernel
def forward_odds(prior: Prior, path: Path, step: Whole) -> float:
    """Given the earlier steps alone."""
    state = path.state[step]
    one, zero = np.uint8(1), np.uint8(0)
    return math.exp(
        _weight(prior, step, state, one, 30.0) - _weight(prior, step, state, zero, 30.0)
    )


@inline_kernel
def flip(prior: Prior, path: Path, detours: Detours, step: Whole) -> None:
    path.size[0] += 1 - 2 * np.int64(path.value[step])
    path.value[step] ^= 1
    detours.now[0] += 1
    for later in range(step, len(path.value)):
        state = _next(prior, later, path.state[later], path.value[later])
        if state == path.state[later + 1]:
            break
        path.state[later + 1] = state
        detours.now[1] += 1


@inner_kernel
def violations(prior: Prior, path: Path) -> int:
    count = _excess(prior, path.size[0])
    for step in range(len(path.value) if prior.strict else 0):
        count += _weight(prior, step, path.state[step], path.value[step], np.inf) == -np.inf
    return count
