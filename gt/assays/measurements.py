"""All that was measured of each pool, checked, and reduced to what the Ct model weighs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Final, Literal, NamedTuple

import numpy as np

from gt.arrays import Floats, Longs, Readings
from gt.errors import InputError

DETECTED: Final = "detected"
"""A well that amplified, but gave no Ct."""
MAX_CT = 100.0

Well = float | Literal["detected"] | None
"""A Ct, even one past the cutoff; `DETECTED`; or None (or NaN) for no amplification."""
Replicates = Well | Sequence[Well]
Cts = Sequence[Replicates | Mapping[str, Replicates]] | Floats
"""For each pool: one well, its replicates, or the replicates of each target by its name."""


class Measurements(NamedTuple):
    """Each is (T,). A pool that was not read has no wells."""

    wells: Floats
    amplified: Floats
    sized: Floats  # The wells that gave a Ct.
    mean: Floats  # Of those Cts, less their targets' offsets; 0 where there is none.
    variance: Floats  # Between them.


def as_measurements(cts: Cts, readings: Readings) -> Measurements:
    """Check `cts`. The signs say which pools count, and stand in where `cts` has nothing."""
    n_pools = len(readings)
    if len(cts) != n_pools:
        raise InputError(f"cts has {len(cts)} values; the matrix has {n_pools} pools", "cts")
    numbers: dict[str | None, int] = {}
    rows = [
        (pool, numbers.setdefault(target, len(numbers)), _as_number(well, pool))
        for pool, entry in enumerate(cts.tolist() if isinstance(cts, np.ndarray) else cts)
        for target, well in _wells(entry)
        if readings[pool] >= 0
    ]
    table = np.array(rows, np.float64).reshape(-1, 3)
    pools, targets, values = table[:, 0].astype(np.int64), table[:, 1], table[:, 2]
    wells = np.maximum(_sum_by(pools, np.ones(len(pools)), n_pools), readings >= 0)
    amplified = np.maximum(_sum_by(pools, 1.0 - np.isnan(values), n_pools), readings == 1)

    has_ct = np.isfinite(values)
    pools, values = pools[has_ct], _aligned(pools[has_ct], targets[has_ct], values[has_ct], n_pools)
    sized = _sum_by(pools, np.ones(len(pools)), n_pools)
    mean = _sum_by(pools, values, n_pools) / np.maximum(sized, 1)
    variance = _sum_by(pools, (values - mean[pools]) ** 2, n_pools) / np.maximum(sized - 1, 1)
    return Measurements(wells, amplified, sized, mean, variance)


def _wells(entry: object) -> Iterator[tuple[str | None, object]]:
    for target, wells in entry.items() if isinstance(entry, Mapping) else [(None, entry)]:
        for well in wells if isinstance(wells, list | tuple | np.ndarray) else [wells]:
            yield target, well


def _as_number(well: object, pool: int) -> float:
    """NaN for no amplification, and infinite for `DETECTED`."""
    if well is None:
        return math.nan
    if isinstance(well, str) and well == DETECTED:
        return math.inf
    if isinstance(well, Real) and not isinstance(well, bool):
        ct = float(well)
        if math.isnan(ct) or 0 < ct <= MAX_CT:
            return ct
    raise InputError(
        f'a Ct is above 0 and at most {MAX_CT:g}, "{DETECTED}", or None for no amplification',
        "cts",
        pools=[pool],
    )


def _sum_by(pools: Longs, values: Floats, n_pools: int) -> Floats:
    return np.bincount(pools, values, n_pools).astype(np.float64)


def _aligned(pools: Longs, targets: Floats, cts: Floats, n_pools: int) -> Floats:
    """Move each target onto the targets' mean, so that a pool which loses one does not shift.

    A target's offset is its median gap to the commonest target, over the pools that have both.
    """
    names, target_of, counts = np.unique(targets, return_inverse=True, return_counts=True)
    if len(names) < 2:
        return cts

    def by_pool(target: int) -> Floats:
        own = target_of == target
        wells = _sum_by(pools[own], np.ones(own.sum()), n_pools)
        return _sum_by(pools[own], cts[own], n_pools) / np.where(wells, wells, np.nan)

    reference, offsets = by_pool(int(counts.argmax())), np.full(len(names), np.nan)
    for target in range(len(names)):
        gaps = by_pool(target) - reference
        if np.isfinite(gaps).any():
            offsets[target] = np.nanmedian(gaps)
    aligned: Floats = cts - np.nan_to_num(offsets - np.nanmean(offsets))[target_of]
    return aligned
