"""A one-round design with its retests, beside Dorfman's scheme."""

import math

import numpy as np

from gt.analysis.dorfman import best_dorfman
from gt.arrays import Indices, kernel
from gt.assays import Assay
from gt.matrix import Matrix
from gt.notices import Notice
from gt.priors import Trellis

_WORK = 600_000  # samples and entries, over all plates
_FEWEST_PLATES, _MOST_PLATES = 3, 200


@kernel
def _undecided(n_samples: int, pool_start: Indices, members: Indices, positives: Indices) -> int:
    """The samples that a noiseless plate neither clears nor proves positive."""
    positive, decided = np.zeros(n_samples, np.bool_), np.zeros(n_samples, np.uint8)
    for sample in positives:
        positive[sample] = True
    for pool in range(len(pool_start) - 1):
        own, lit = members[pool_start[pool] : pool_start[pool + 1]], False
        for sample in own:
            lit |= positive[sample]
        for sample in own:
            decided[sample] |= not lit
    for pool in range(len(pool_start) - 1):
        suspects = last = 0
        for sample in members[pool_start[pool] : pool_start[pool + 1]]:
            if decided[sample] != 1:
                suspects, last = suspects + 1, sample
        if suspects == 1:
            decided[last] = 2
    return n_samples - int(np.count_nonzero(decided))


def dorfman_beats(
    prior: Trellis, matrix: Matrix, assay: Assay = Assay(), max_pool_size: int | None = None
) -> Notice | None:
    """A warning where Dorfman's scheme clearly takes fewer tests than this plate and its retests.

    >>> from gt.design import balanced
    >>> from gt.priors import independent
    >>> prior = independent(400, 0.01)
    >>> [bool(dorfman_beats(prior, balanced(400, n, pools_per_sample=3))) for n in (48, 96)]
    [False, True]
    """
    n_samples, rng = matrix.n_samples, np.random.default_rng(0)
    plates = np.clip(_WORK // (n_samples + matrix.n_entries), _FEWEST_PLATES, _MOST_PLATES)
    retests = np.array(
        [
            _undecided(n_samples, matrix.pool_start, matrix.pool_members, prior.sample(rng))
            for _ in range(plates)
        ]
    )
    total = matrix.n_pools + retests.mean()
    dorfman = best_dorfman(prior, assay=assay, max_pool_size=max_pool_size)
    rival = dorfman.tests_per_sample * n_samples
    error = retests.std(ddof=1) / math.sqrt(plates)
    if dorfman.pool_size == 1 or max(total - 3 * error, matrix.n_pools) <= rival:
        return None
    return Notice(
        "dorfman_cheaper",
        f"This design takes about {total:,.0f} tests with its retests, and Dorfman pools of"
        f" {dorfman.pool_size} about {rival:,.0f}. Where a second round is acceptable, a batch"
        " (POST /v1/batches) chooses the scheme with the fewest tests to final results.",
    )
