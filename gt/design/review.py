"""What a lab should know about a design before it pipettes."""

from collections.abc import Iterator

import numpy as np

from gt.arrays import Longs
from gt.matrix import Matrix
from gt.notices import Notice
from gt.priors import Trellis

_IMPLAUSIBLE = 0.45
"""A prevalence at which nobody pools, such as 0.5 or 1 meant as a percentage."""
_OFTEN = 0.05  # of plates outside the K range


def _twins(matrix: Matrix) -> Longs:
    """The pooled samples whose pools are exactly those of another sample."""
    # Sums of random 64-bit codes, which wrap: distinct columns collide with chance 2⁻⁶⁴ a pair.
    codes = np.random.default_rng(0).integers(2**64, size=matrix.n_pools, dtype=np.uint64)
    signature = np.zeros(matrix.n_samples, np.uint64)
    for pool, code in enumerate(codes):
        signature[matrix.members(pool)] += code
    _, kind, counts = np.unique(signature, return_inverse=True, return_counts=True)
    return np.flatnonzero((counts[kind] > 1) & (signature != 0))


def _notices(matrix: Matrix, prior: Trellis, k_range: tuple[int, int]) -> Iterator[Notice]:
    if unpooled := np.flatnonzero(matrix.splits == 0).tolist():
        yield Notice(
            "sample_in_no_pool",
            "Some samples are in no pool, so the plate cannot clear them; test them alone.",
            samples=tuple(unpooled),
        )
    if twins := _twins(matrix).tolist():
        yield Notice(
            "indistinguishable_samples",
            "Some samples share all their pools with another, so a positive among them needs a"
            " retest. More pools or more pools a sample would tell them apart.",
            samples=tuple(twins),
        )
    if empty := np.flatnonzero(matrix.pool_sizes == 0).tolist():
        yield Notice("empty_pool", "Some pools hold no sample.", pools=tuple(empty))
    if prior.expected_positives > _IMPLAUSIBLE * prior.n_samples:
        yield Notice(
            "prevalence_implausible",
            f"The prior expects {prior.marginals.mean():.0%} of the samples to be positive. A"
            " prevalence is a share, so 1% is written 0.01.",
        )
    tail = prior.tail_probability(*k_range)
    if tail > _OFTEN:
        low, high = prior.k_range()
        yield Notice(
            "k_range_often_exceeded",
            f"Under the prior, {tail:.0%} of plates have a number of positives outside k_min to"
            f" k_max ({k_range[0]} to {k_range[1]}). The range {low} to {high} holds 98% or more.",
        )
    if matrix.n_pools >= matrix.n_samples:
        yield Notice(
            "no_saving",
            f"{matrix.n_pools} pools for {matrix.n_samples} samples saves nothing over testing"
            " each sample alone.",
        )
    elif matrix.n_pools < prior.entropy_bits:
        yield Notice(
            "too_few_pools",
            f"The cohort holds {prior.entropy_bits:.1f} bits of uncertainty and a pool gives at"
            f" most one, so with {matrix.n_pools} pools many plates will need retests.",
        )


def review_design(matrix: Matrix, prior: Trellis, k_range: tuple[int, int]) -> tuple[Notice, ...]:
    """The warnings on a design, whether its matrix was built here or by the lab.

    >>> from gt.priors import independent
    >>> matrix = Matrix.from_pools(4, [[0, 1], [0, 1, 2]])
    >>> [(n.code, n.samples) for n in review_design(matrix, independent(4, 0.01), (0, 1))]
    [('sample_in_no_pool', (3,)), ('indistinguishable_samples', (0, 1))]
    """
    return tuple(_notices(matrix, prior, k_range))
