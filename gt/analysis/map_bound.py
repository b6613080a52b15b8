"""Theorem 5: the number of pools that suffices for MAP decoding under any prior.

The bound is (1 + ε)·maxᵢ (K / i)·Hᵢ. With S the set of positives given K, and S₁ a uniform
subset of S of size K − i, Hᵢ = E[log₂ P(S₁ ⊆ S) / P(S)] is what remains to be learnt of S.
"""

import itertools
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gt.analysis.theorems import log_choose
from gt.arrays import Bytes, Floats, Indices, Longs, kernel
from gt.priors import Trellis
from gt.priors.trellis import MAX_COMPLETION_CELLS

EPSILON = 0.25
_STEP_BUDGET = 6e7  # trellis cells visited for one bound
_HARD_STEP_LIMIT = 6e8  # past this, even the fewest draws cost too much
_MAX_SUBSETS = 20_000
_MIN_DRAWS, _MAX_DRAWS = 8, 400


@dataclass(frozen=True)
class MapBound:
    pools: float
    method: Literal["exact", "sampled"]
    error: float
    """The standard error of `pools`; 0 where exact."""
    entropies: dict[int, float]
    """Hᵢ in bits, for each i that was evaluated."""


@kernel
def _log_superset(
    table_of: Indices,
    next_state: Bytes,
    probability: Floats,
    forced: Longs,
    extra: int,
    tilt: float,
) -> float:
    """ln P(the sorted `forced` positions are positive, and exactly `extra` others).

    Each free positive is weighted by `tilt` on the way, so that a rare count does not underflow.
    """
    n_states = probability.shape[1]
    now, new = np.zeros((n_states, extra + 1)), np.zeros((n_states, extra + 1))
    now[0, 0] = 1.0
    log_scale, met = -extra * math.log(tilt), 0
    for position in range(table_of.size):
        table = table_of[position]
        is_forced = met < forced.size and forced[met] == position
        new[:] = 0.0
        for state in range(n_states):
            after_0, after_1 = next_state[table, state, 0], next_state[table, state, 1]
            p_0, p_1 = probability[table, state, 0], probability[table, state, 1]
            if is_forced:
                for count in range(extra + 1):
                    new[after_1, count] += now[state, count] * p_1
            else:
                for count in range(extra + 1):
                    new[after_0, count] += now[state, count] * p_0
                for count in range(extra):
                    new[after_1, count + 1] += now[state, count] * p_1 * tilt
        now, new = new, now
        met += is_forced
        if is_forced or position % 8 == 0:
            total = now.sum()
            if total < 1e-300:
                return -np.inf
            now /= total
            log_scale += math.log(total)
    total = now[:, extra].sum()
    return log_scale + math.log(total) if total > 0 else -np.inf


class _Supersets:
    """log₂ P(S₁ ⊆ S | K = k), for S₁ given as trellis positions."""

    def __init__(self, prior: Trellis, k: int) -> None:
        self.k = k
        self._mean = max(prior.expected_positives, 1e-12)
        self._log_count = prior.log_count_probability(k)
        self._trellis = (prior.table_of, prior.next_state, prior.probability)

    def bits(self, positions: Longs) -> float:
        if positions.size == 0:
            return 0.0
        extra = self.k - positions.size
        tilt = min(max(extra, 1) / self._mean, 1e6)
        log_joint = _log_superset(*self._trellis, np.sort(positions), extra, tilt)
        return (log_joint - self._log_count) / math.log(2)


def _enumerated(supersets: _Supersets, n_samples: int) -> dict[int, float]:
    def mean_surprise(size: int) -> float:
        subsets = itertools.combinations(range(n_samples), size)
        bits = np.array([supersets.bits(np.array(subset, dtype=np.int64)) for subset in subsets])
        bits = bits[np.isfinite(bits)]
        return -float(np.exp2(bits) @ bits) / math.comb(supersets.k, size)

    whole = mean_surprise(supersets.k)
    return {i: whole - mean_surprise(supersets.k - i) for i in range(1, supersets.k + 1)}


def _missing_counts(k: int, cells: int) -> list[int]:
    """The values of i to evaluate: all, or else a geometric grid, as the budget allows."""
    allowance = _STEP_BUDGET / (cells * 4 * _MIN_DRAWS)
    if k * (k + 1) / 2 <= allowance:
        return list(range(1, k + 1))
    grid = [2**power for power in range(1, k.bit_length()) if 2 ** (power + 1) <= allowance]
    return sorted({1, k, *grid})


def _sampled(prior: Trellis, supersets: _Supersets, cells: int, seed: int) -> MapBound | None:
    k = supersets.k
    missing = _missing_counts(k, cells)
    # A pass costs a few cells a position before it counts anything; i = k needs no pass.
    per_draw = cells * sum(i + 4 for i in [0, *missing[:-1]])
    if per_draw * _MIN_DRAWS > _HARD_STEP_LIMIT:
        return None
    draws = int(np.clip(_STEP_BUDGET // per_draw, _MIN_DRAWS, _MAX_DRAWS))
    rng = np.random.default_rng(seed)
    position_of = np.argsort(prior.order).astype(np.int64)
    bits = np.empty((draws, len(missing)))
    for draw in range(draws):
        positions = rng.permutation(position_of[prior.sample(rng, k)])
        whole = supersets.bits(positions)
        bits[draw] = [supersets.bits(positions[i:]) - whole for i in missing]
    if not np.isfinite(bits).all():
        return None
    scale = (1 + EPSILON) * k / np.array(missing)
    means = bits.mean(axis=0)
    top = int(np.argmax(scale * means))
    error = scale[top] * bits[:, top].std(ddof=1) / math.sqrt(draws)
    entropies = dict(zip(missing, means.tolist(), strict=True))
    return MapBound(max(0.0, float(scale[top] * means[top])), "sampled", float(error), entropies)


def _exact(k: int, entropies: dict[int, float]) -> MapBound:
    worst = max((k / i * bits for i, bits in entropies.items()), default=0.0)
    return MapBound((1 + EPSILON) * max(0.0, worst), "exact", 0.0, entropies)


def map_bound(prior: Trellis, k: int, *, seed: int = 0, exact: bool = True) -> MapBound | None:
    """Theorem 5 at K = `k`: in closed form or by enumeration where that is quick, else sampled.

    `exact=False` always samples. The answer is None where the prior rules out `k` positives, or
    the cohort and `k` are so large that even a few draws would take many seconds.

    >>> from gt.priors import independent
    >>> round(map_bound(independent(1024, 0.005), 8).pools, 1)
    99.9
    """
    n_samples = prior.n_samples
    if k == 0:
        return _exact(0, {})
    risks = prior.marginals
    if exact and prior.kind == "independent" and np.ptp(risks) < 1e-15 and 0 < risks[0] < 1:
        missing = np.arange(1, k + 1)
        bits = log_choose(n_samples - k + missing, missing) / math.log(2)
        return _exact(k, dict(zip(missing.tolist(), bits.tolist(), strict=True)))
    cells = n_samples * prior.n_states
    if cells * (k + 1) > MAX_COMPLETION_CELLS or not math.isfinite(prior.log_count_probability(k)):
        return None
    supersets = _Supersets(prior, k)
    if exact and k < _MAX_SUBSETS.bit_length():
        subsets = sum(math.comb(n_samples, size) for size in range(k + 1))
        if subsets <= _MAX_SUBSETS and subsets * cells * 4 <= _STEP_BUDGET:
            return _exact(k, _enumerated(supersets, n_samples))
    return _sampled(prior, supersets, cells, seed)
