"""The usual alternative: test disjoint pools, then each member of a positive pool alone."""

from dataclasses import dataclass

import numpy as np

from gt.arrays import Bytes, Floats, Indices, Longs, kernel
from gt.assays import Assay
from gt.priors import Trellis

_STEP_BUDGET = 1e8
_EVERY_SIZE_UP_TO = 128


@dataclass(frozen=True)
class Dorfman:
    pool_size: int
    """1 where no pooling beats testing singly."""
    tests_per_sample: float


@kernel
def _expected_tests(
    table_of: Indices,
    next_state: Bytes,
    probability: Floats,
    sizes: Longs,
    sensitivity: float,
    specificity: float,
) -> Floats:
    """Mean tests for the cohort at each pool size, with neighbours in the trellis pooled."""
    n_states = probability.shape[1]
    law, new_law = np.zeros(n_states), np.zeros(n_states)
    law[0] = 1.0
    # clean[state, size]: P(state, and the pool being filled holds no positive so far)
    clean, new_clean = np.zeros((n_states, sizes.size)), np.zeros((n_states, sizes.size))
    clean[0] = 1.0
    filled, tests = np.zeros(sizes.size, np.int64), np.zeros(sizes.size)
    for position in range(table_of.size):
        table = table_of[position]
        new_law[:] = 0.0
        new_clean[:] = 0.0
        for state in range(n_states):
            for bit in range(2):
                new_law[next_state[table, state, bit]] += (
                    law[state] * probability[table, state, bit]
                )
            after, p_0 = next_state[table, state, 0], probability[table, state, 0]
            for at in range(sizes.size):
                new_clean[after, at] += clean[state, at] * p_0
        law, new_law, clean, new_clean = new_law, law, new_clean, clean
        for at in range(sizes.size):
            filled[at] += 1
            if filled[at] == sizes[at] or position == table_of.size - 1:
                negative = 0.0
                for state in range(n_states):
                    negative += clean[state, at]
                    clean[state, at] = law[state]
                lit = sensitivity * (1 - negative) + (1 - specificity) * negative
                tests[at] += 1 + (filled[at] * lit if filled[at] > 1 else 0.0)
                filled[at] = 0
    return tests


def best_dorfman(
    prior: Trellis, *, assay: Assay | None = None, max_pool_size: int | None = None
) -> Dorfman:
    """The Dorfman scheme with the fewest expected tests under the prior, retests included.

    Neighbours (and the members of a group) share a pool, as suits a clustered prior.

    >>> from gt.priors import independent
    >>> scheme = best_dorfman(independent(1100, 0.01))
    >>> scheme.pool_size, round(scheme.tests_per_sample, 4)
    (11, 0.1956)
    """
    assay = assay or Assay()
    largest = min(prior.n_samples, max_pool_size or prior.n_samples)
    affordable = max(12, int(_STEP_BUDGET / (prior.n_samples * prior.n_states)))
    sizes = np.geomspace(1, largest, min(affordable, 120)).round()
    if affordable > _EVERY_SIZE_UP_TO:
        sizes = np.append(sizes, np.arange(1, min(largest, _EVERY_SIZE_UP_TO) + 1))
    pool_sizes = np.unique(sizes).astype(np.int64)
    tests = _expected_tests(
        prior.table_of,
        prior.next_state,
        prior.probability,
        pool_sizes,
        float(assay.sensitivity),
        float(assay.specificity),
    )
    best = int(np.argmin(tests))
    return Dorfman(int(pool_sizes[best]), float(tests[best]) / prior.n_samples)
