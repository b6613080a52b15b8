"""What the later rounds will spend on one open sample, for forecasts.

A middle round is taken to cost what the best regular scheme costs for many samples of that
probability. The pools that `next_round` really chooses come within a few percent of it.
"""

import math
from functools import lru_cache

import numpy as np

from gt.arrays import Floats
from gt.assays import Assay
from gt.priors.prevalence import NEVER
from gt.rounds.analyte import pool_sensitivity
from gt.rounds.policy import Policy
from gt.rounds.propagation import LOAD_STEP, N_BINS

TESTS, TRANSFERS, OPEN = range(3)
_DOUBTS = ((np.arange(N_BINS) + 0.5) / N_BINS) ** 2
_LOADS = np.arange(0, 4, LOAD_STEP)
_LARGEST, _MOST_SPLITS = 256, 4
_DEDUCED = 0.5  # the share of positives that two or more layers prove
_SMALL_POOL = 3  # what a sample would get that is nearly too likely to pool


def alone_from(assay: Assay, policy: Policy) -> float:
    """The probability from which a sample is tested alone rather than diluted again.

    A pool saves about 1 − 2√p tests a member, and may miss it. `negative_at` spends one test on
    that much of a positive, and so says what a miss costs.
    """
    if assay.ct is None:
        return math.inf
    alone, pooled = pool_sensitivity(assay, np.array([1, _SMALL_POOL], np.int32))
    missed = max(1 - assay.sensitivity * pooled / alone, 0.0)
    return (1 + math.sqrt(1 + missed / max(policy.suspected_at, NEVER))) ** -2


@lru_cache(maxsize=16)
def later_table(policy: Policy, pooled_below: float) -> Floats:
    """(loads, bins of probability, negative or positive, figures)."""
    if policy.max_rounds <= 2:
        table = np.ones((1, N_BINS, 2, 3))
        table[..., :OPEN] = policy.max_rounds - 1
        return table
    work = _work(policy.max_rounds - 1, policy)
    work[:, pooled_below <= _DOUBTS] = 1
    return np.concatenate([work, np.ones((*work.shape[:3], 1))], axis=3)


def _work(rounds: int, policy: Policy) -> Floats:
    """As `later_table`, with so many rounds left, for tests and transfers."""
    if rounds == 1:
        return np.ones((len(_LOADS), N_BINS, 2, 2))
    after = _work(rounds - 1, policy)
    largest = min(policy.max_pool_size or _LARGEST, _LARGEST)
    most = min(policy.max_pools_per_sample or _MOST_SPLITS, _MOST_SPLITS)
    sizes = np.unique(np.geomspace(1, largest, 24).round())
    size, splits = (each.reshape(-1, 1) for each in np.meshgrid(sizes, np.arange(1.0, most + 1)))
    as_expected = round(1 / LOAD_STEP)

    def work(size: Floats, splits: Floats, loads: Floats, after: Floats) -> Floats:
        lit, expected = (
            (1 - (1 - np.minimum(_DOUBTS * load, 1)) ** (size - 1)) ** splits for load in (loads, 1)
        )
        then = np.sqrt(_DOUBTS / (_DOUBTS + (1 - _DOUBTS) * expected)) * N_BINS
        proven = _DEDUCED * (splits > 1) * (not policy.confirm_positives)
        stays = np.stack(np.broadcast_arrays(lit, 1 - proven), axis=-1)[..., None]
        now = np.stack([splits / size, splits], axis=-1)[..., None, :]
        total: Floats = now + stays * after[np.minimum(then.astype(int), N_BINS - 1)]
        return total

    def cost(figures: Floats) -> Floats:
        either: Floats = figures @ np.array([1, policy.transfer_cost])
        mean: Floats = either[..., 0] * (1 - _DOUBTS) + either[..., 1] * _DOUBTS
        return mean

    costs = cost(work(size, splits, np.ones(1), after[as_expected]))
    best = costs.argmin(axis=0)
    pooled = work(size[best, 0], splits[best, 0], _LOADS[:, None], after[as_expected])
    return np.where((costs.min(axis=0) < cost(after[as_expected]))[:, None, None], pooled, after)
