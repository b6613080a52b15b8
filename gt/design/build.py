"""From a prior and a lab's limits to a matrix."""

import math
from dataclasses import replace

import numpy as np

from gt.assays import Assay
from gt.design.classic import bernoulli, near_constant, usual_splits
from gt.design.layers import build_layers
from gt.design.options import LAYERED_METHODS, MAX_ENTRIES, MAX_POOLS, BuiltMatrix, MatrixOptions
from gt.design.shapes import Shapes, pooled_samples, too_many_entries
from gt.design.structured import PlacingOrder, arrange
from gt.errors import InputError
from gt.matrix import Matrix
from gt.priors import Trellis

RANDOM_METHODS = {"near_constant": 1.25, "bernoulli": 1.7}
"""How many times the pools of a balanced matrix each needs to do about as well."""


def _random_matrix(
    n_samples: int, n_pools: int, k_max: int, options: MatrixOptions, max_entries: int
) -> BuiltMatrix:
    asked, most = options.pools_per_sample, options.max_pools_per_sample
    if asked and asked > n_pools:
        raise InputError(
            f"a sample cannot go into {asked} of {n_pools} pools; lower pools_per_sample or raise"
            " n_pools",
            "pools_per_sample",
        )
    splits = asked or usual_splits(n_pools, k_max)
    if options.method == "near_constant":
        splits = min(max(1, round(splits)), most or n_pools)
        options = replace(options, pools_per_sample=splits)
    if n_samples * splits > max_entries:
        setting = "pools_per_sample" if asked else "n_pools"
        raise too_many_entries(n_samples * splits, max_entries, setting)
    construct = bernoulli if options.method == "bernoulli" else near_constant
    matrix = construct(
        n_samples, n_pools, k=k_max, seed=options.seed, pools_per_sample=options.pools_per_sample
    )
    for name, counts in (
        ("max_pool_size", matrix.pool_sizes),
        ("max_pools_per_sample", matrix.splits if most else None),
    ):
        limit = getattr(options, name)
        if limit and counts is not None and counts.max() > limit:
            raise InputError(
                f"a {options.method} matrix is random, and this one breaks {name} ({limit}); raise"
                f" it to {counts.max()}, or use the method auto or balanced, which keep to it",
                name,
            )
    return BuiltMatrix(matrix, options)


def _laid_out(prior: Trellis, n_pools: int, options: MatrixOptions) -> Matrix:
    """The matrix of resolved options. Samples tested alone take the last pools."""
    pooled = pooled_samples(prior, options.alone_above)
    alone = np.setdiff1d(prior.order, pooled)
    if not len(pooled):
        # Spare pools repeat the tests, which helps where the assay errs.
        used = min(n_pools, len(alone) * (options.max_pools_per_sample or n_pools))
        return Matrix.from_entries(len(alone), n_pools, np.arange(used), np.resize(alone, used))
    shared, left = options.shared_pools or 0, n_pools - len(alone)
    order = PlacingOrder.of(prior, pooled, keep_order=shared > 0)
    pools, samples = arrange(
        order, left, options.pools_per_sample or 1, shared, options.max_pool_size, options.seed
    )
    pools = np.concatenate((pools, np.arange(left, n_pools, dtype=np.int32)))
    return Matrix.from_entries(prior.n_samples, n_pools, pools, np.concatenate((samples, alone)))


def build_matrix(
    prior: Trellis,
    k_range: tuple[int, int],
    n_pools: int | None = None,
    options: MatrixOptions | None = None,
    *,
    assay: Assay | None = None,
    max_pools: int = MAX_POOLS,
    max_entries: int = MAX_ENTRIES,
) -> BuiltMatrix:
    """Build a matrix for a prior, choosing whatever `options` and `n_pools` leave open.

    With `n_pools` left out, it aims to decode about 95% of the plates that hold positives
    exactly; `dorfman`, `array` and `layered` aim at few tests with their retests instead. Limits
    that cannot be met raise an `InputError` that says which to relax.

    >>> from gt.priors import independent
    >>> prior = independent(384, 0.01)
    >>> built = build_matrix(prior, prior.k_range(), 48, MatrixOptions(max_pool_size=48))
    >>> built.options.method, int(built.matrix.pool_sizes.max()) <= 48
    ('balanced', True)
    """
    options, assay = options or MatrixOptions(), assay or Assay()
    k_range = prior.k_range(*k_range)
    if n_pools is not None and not 1 <= n_pools <= max_pools:
        raise InputError(f"n_pools is {n_pools}; it must be from 1 to {max_pools:,}", "n_pools")
    if options.method in LAYERED_METHODS:
        return build_layers(prior, n_pools, options, assay, max_pools, max_entries)
    if options.method in RANDOM_METHODS:
        if n_pools is None:
            like = Shapes(prior, k_range, replace(options, method="balanced"), assay, max_entries)
            n_pools = math.ceil(RANDOM_METHODS[options.method] * like.enough_pools(max_pools))
            n_pools = min(n_pools, max_pools)
        return _random_matrix(prior.n_samples, n_pools, k_range[1], options, max_entries)
    shapes = Shapes(prior, k_range, options, assay, max_entries)
    n_pools = n_pools or shapes.enough_pools(max_pools)
    resolved = shapes.ranked(n_pools)[0]
    return BuiltMatrix(_laid_out(prior, n_pools, resolved), resolved)
