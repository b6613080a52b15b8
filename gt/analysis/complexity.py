"""The choice of γ, and the operation counts of Theorem 4."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gt.analysis.theorems import BernoulliStage1, log_choose

ETA = 0.01  # the paper's η: the share of plates that γ may give up
SUBSET_BUDGET = 100_000  # candidate sets that one trajectory may expand into


@dataclass(frozen=True)
class Gamma:
    """The paper's γ: a trajectory is kept where it holds at most ⌊γ·k_max⌋ positives."""

    value: float
    """The one to use: `for_overflow` capped by `affordable`, and never below `minimum`."""
    minimum: float
    """The least that Proposition 1 allows for recovery of 1 − η."""
    for_overflow: float
    """The least at which Theorem 2 holds the overflow probability to η."""
    affordable: float
    """The most at which a trajectory expands into at most `SUBSET_BUDGET` sets."""


def room_for(gamma: float, k_max: int) -> int:
    """⌊γ·k_max⌋, safe from a product that rounds to just below a whole number."""
    return math.floor(gamma * k_max + 1e-9)


def _log_subsets(n: int, k_min: int, k_max: int) -> float:
    """ln Σ C(n, k) over the range; 0 where the range holds no subset."""
    sizes = np.arange(k_min, min(k_max, n) + 1)
    return float(np.logaddexp.reduce(log_choose(n, sizes))) if sizes.size else 0.0


def _least(low: int, high: int, holds: Callable[[int], bool]) -> int:
    """The least of low … high − 1 at which a monotone test holds, or else `high`."""
    return low + bisect.bisect_left(range(low, high), True, key=holds)


@lru_cache(maxsize=1024)
def _gamma(n_samples: int, n_pools: int, k_min: int, k_max: int) -> Gamma:
    if k_max == 0:
        return Gamma(1.0, 1.0, 1.0, 1.0)
    # C(N, k) / C(room, k) grows with k, so k_max is the size at which Proposition 1 binds.
    needed = math.log(1 - ETA) + float(log_choose(n_samples, k_max)) - n_pools * math.log(2)
    minimum = _least(k_max, n_samples, lambda room: float(log_choose(room, k_max)) >= needed)
    stage1 = BernoulliStage1(n_samples, n_pools, k_max)
    safe = _least(k_max, n_samples, lambda room: stage1.overflow_probability_bound(room) <= ETA)
    budget = math.log(SUBSET_BUDGET)
    affordable = _least(
        k_max, n_samples, lambda room: _log_subsets(room + 1, k_min, k_max) > budget
    )
    room = max(minimum, min(safe, affordable))
    return Gamma(*(math.ceil(n / k_max * 1e6) / 1e6 for n in (room, minimum, safe, affordable)))


def choose_gamma(n_samples: int, n_pools: int, k_range: tuple[int, int]) -> Gamma:
    """Choose γ for a design.

    >>> choose_gamma(1024, 80, (8, 8))
    Gamma(value=2.375, minimum=1.0, for_overflow=25.0, affordable=2.375)
    """
    return _gamma(int(n_samples), int(n_pools), int(k_range[0]), int(k_range[1]))


@lru_cache(maxsize=1024)
def _operations(
    n_samples: int, k_min: int, k_max: int, list_size: int, room: int
) -> tuple[float, float]:
    per_set = math.log(max(1.0, max(k_max, 1) * n_samples * math.log2(max(n_samples, 2))))
    bound = math.log(max(list_size, 1)) + _log_subsets(room, k_min, k_max) + per_set
    exhaustive = _log_subsets(n_samples, k_min, k_max) + per_set
    return bound / math.log(10), exhaustive / math.log(10)


def log10_operations(
    n_samples: int, k_range: tuple[int, int], list_size: int, gamma: float
) -> tuple[float, float]:
    """log₁₀ of the operations of Algorithm 1 at worst, and of an exhaustive MAP search.

    The first is the count in the proof of Theorem 4, L·Σₖ C(⌊γ·k_max⌋, k)·k_max·N·log₂N.

    >>> [round(count, 1) for count in log10_operations(1024, (8, 8), 500, 2.0)]
    [11.7, 24.4]
    """
    k_min, k_max = int(k_range[0]), int(k_range[1])
    room = min(room_for(min(gamma, n_samples), k_max), int(n_samples))
    return _operations(int(n_samples), k_min, k_max, int(list_size), room)
