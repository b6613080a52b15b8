"""Pools small enough that dilution hides few positives."""

from collections.abc import Callable
from dataclasses import replace

from gt.analysis.sensitivity import plate_sensitivity
from gt.assays import Assay
from gt.design.build import RANDOM_METHODS
from gt.design.options import BuiltMatrix, MatrixOptions
from gt.errors import InputError
from gt.notices import Notice
from gt.priors import Trellis

_SHRINK, _MOST_TRIES = 0.75, 12


def within_sensitivity(
    build: Callable[[MatrixOptions], BuiltMatrix],
    options: MatrixOptions,
    prior: Trellis,
    assay: Assay,
    min_sensitivity: float,
) -> BuiltMatrix:
    """What `build` makes of `options`, with `max_pool_size` lowered until it finds enough.

    Where no size does, or the other settings allow none, it is the most sensitive that was tried.
    """
    best = built = build(options)
    if options.pool_size or options.method in RANDOM_METHODS or assay.ct is None:
        return built
    most = plate_sensitivity(built.matrix, prior, assay)
    for _ in range(_MOST_TRIES):
        size = int(built.matrix.pool_sizes.max() * _SHRINK)
        if most >= min_sensitivity or size < 2:
            break
        try:
            built = build(replace(options, max_pool_size=size))
        except InputError:
            break
        if (found := plate_sensitivity(built.matrix, prior, assay)) > most:
            best, most = built, found
    return best


def low_sensitivity(sensitivity: float, min_sensitivity: float) -> tuple[Notice, ...]:
    if sensitivity >= min_sensitivity:
        return ()
    message = (
        f"This design finds about {sensitivity:.0%} of the positives that testing singly would, and"
        f" min_sensitivity is {min_sensitivity:g}. More pools, or smaller ones, would find more."
    )
    return (Notice("low_sensitivity", message),)
