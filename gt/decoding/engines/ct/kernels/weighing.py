"""Weighs one sample at every level of load at once, with no logarithm.

Loads are whole numbers, so that adding and removing them is exact. The leading bits of a load as
a float say where it stands in its pool's table of log likelihoods.
"""

from typing import NamedTuple

import numpy as np

from gt.arrays import Longs, Singles, Unsigned, Whole, inline_kernel, vector_kernel

BLOCK = 64
"""Levels come in whole blocks, which fill the processor's vectors."""
UNIT_BITS = 7
"""The weakest level has a load of 2 to this power."""
FRACTION_BITS = 5
"""A table has 2 to this power places for each doubling. Place 0 is for no load."""
_SHIFT = 23 - FRACTION_BITS
_ORIGIN = ((127 + UNIT_BITS) << FRACTION_BITS) - 1
_RANGE = np.float32(80.0)
_LEAST, _MOST = 2.0**-50, 2.0**50
# 2^x on [0, 1), to 1 part in 10,000.
_C1, _C2, _C3 = np.float32(0.695424), np.float32(0.226308), np.float32(0.078024)
_ZERO, _ONE = np.float32(0.0), np.float32(1.0)


class Pools(NamedTuple):
    """The readings of T pools, as likelihoods, and G levels, the strongest first."""

    start: Unsigned  # (N + 1,) compressed rows of each step's pools
    of_step: Unsigned
    row: Unsigned  # (T,) pools that read alike share a row of the tables
    log2_like: Singles  # (rows, places)
    gross: Singles  # (rows, places) the chance that the well failed or is a stray
    level_load: Singles  # (G,)
    level_chance: Singles  # (G,) of a positive


class Gains(NamedTuple):
    """What a further sample of each level would add to each pool's log2 likelihood.

    It is the same for all of a pool's members, so it is kept until the pool's load changes. Row
    2t is for pool t when empty, row 2t + 1 for it at `kept_at[t]`, and the last row is zero.
    """

    rows: Singles  # (2T + 1, G)
    kept_at: Longs  # (T,)
    places: Unsigned  # (G,) scratch
    summed: Singles  # (G,) scratch
    weights: Singles  # (G,) of the sample last weighed
    work: Longs  # (1,) in rows read


def loads_of_places(n_places: int) -> Singles:
    """The load in the middle of each place."""
    bits = (np.arange(n_places, dtype=np.int32) + _ORIGIN << _SHIFT) + (1 << _SHIFT - 1)
    return np.where(np.arange(n_places) > 0, bits.view(np.float32), _ZERO)


@vector_kernel
def place_of(load: np.float32, n_places: int) -> np.uint32:
    place = np.int32((np.float32(load).view(np.int32) >> _SHIFT) - _ORIGIN)
    return np.uint32(min(max(place, np.int32(0)), np.int32(n_places - 1)))


@vector_kernel
def fill_gains(pools: Pools, gains: Gains, pool: int, load: Whole) -> None:
    """The places are found apart from their look-up, which no compiler runs side by side."""
    row, places = gains.rows[2 * pool + (load != 0)], gains.places
    table, levels, held = pools.log2_like[pools.row[pool]], pools.level_load, np.float32(load)
    now = table[place_of(held, len(table))]
    for level in range(len(row)):
        places[level] = place_of(held + levels[level], len(table))
    for level in range(len(row)):
        row[level] = table[places[level]] - now


@vector_kernel
def _exp2(power: np.float32) -> np.float32:
    power = min(max(power, -_RANGE), _RANGE)
    whole = np.floor(power)
    part = power - whole
    scale = np.int32(np.int32(np.int32(whole) + 127) << 23).view(np.float32)
    return np.float32(scale * (_ONE + part * (_C1 + part * (_C2 + part * _C3))))


@inline_kernel
def refresh(pools: Pools, gains: Gains, load: Longs, step: Whole) -> None:
    """Bring the gains of a sample's pools up to date, as `glance` and `weigh` need."""
    for entry in range(pools.start[step], pools.start[step + 1]):
        pool = pools.of_step[entry]
        if (load[pool] != 0) & (load[pool] != gains.kept_at[pool]):
            gains.kept_at[pool] = load[pool]
            gains.work[0] += 10
            fill_gains(pools, gains, pool, load[pool])


@inline_kernel
def _row(pools: Pools, gains: Gains, load: Longs, entry: Whole, end: Whole) -> np.uint64:
    if entry >= end:
        return np.uint64(len(gains.rows) - 1)
    pool = pools.of_step[np.uint64(entry)]
    return np.uint64(2 * pool + (load[pool] != 0))


@vector_kernel
def _add_rows(pools: Pools, gains: Gains, load: Longs, step: Whole) -> None:
    """Three rows a pass: most samples are in three or six pools."""
    first, end, summed = np.int64(pools.start[step]), np.int64(pools.start[step + 1]), gains.summed
    gains.work[0] += 6 + end - first
    kept = _ZERO
    for entry in range(first, max(end, first + 1), 3):
        one = gains.rows[_row(pools, gains, load, entry, end)]
        two = gains.rows[_row(pools, gains, load, entry + 1, end)]
        three = gains.rows[_row(pools, gains, load, entry + 2, end)]
        for level in range(len(summed)):
            summed[level] = kept * summed[level] + one[level] + two[level] + three[level]
        kept = _ONE


@vector_kernel
def glance(
    pools: Pools, gains: Gains, load: Longs, step: Whole, heat: np.float32, n_strong: int
) -> tuple[float, float]:
    """What `weigh` returns, in one pass that stores nothing. Zeros where that will not do."""
    first, end = np.int64(pools.start[step]), np.int64(pools.start[step + 1])
    if end - first > 6:
        return 0.0, 0.0
    gains.work[0] += 3 + end - first
    a, b = _row(pools, gains, load, first, end), _row(pools, gains, load, first + 1, end)
    c, d = _row(pools, gains, load, first + 2, end), _row(pools, gains, load, first + 3, end)
    e, f = _row(pools, gains, load, first + 4, end), _row(pools, gains, load, first + 5, end)
    rows, total, strong = gains.rows, _ZERO, _ZERO
    for block in range(rows.shape[1] // BLOCK):
        for place in range(BLOCK):
            at = np.uint64(block * BLOCK + place)
            gain = rows[a, at] + rows[b, at] + rows[c, at] + rows[d, at] + rows[e, at] + rows[f, at]
            weight = pools.level_chance[at] * _exp2(heat * gain)
            total += weight
            strong += weight if np.int32(at) < np.int32(n_strong) else _ZERO
    return (float(total), float(strong / total)) if _LEAST < total < _MOST else (0.0, 0.0)


@vector_kernel
def weigh(
    pools: Pools, gains: Gains, load: Longs, step: Whole, heat: np.float32, n_strong: int
) -> tuple[float, float]:
    """The likelihood ratio, to the power `heat`, of adding this sample to the pools' `load`.

    Also gives the share of it in the first `n_strong` levels, and leaves each level's, up to a
    factor, in `gains.weights`.
    """
    _add_rows(pools, gains, load, step)
    summed, weights, chance = gains.summed, gains.weights, pools.level_chance
    top, scale = _ZERO, 1.0
    for again in (False, True):
        total, strong = _ZERO, _ZERO
        for level in range(len(summed)):
            weight = chance[level] * _exp2(heat * summed[level] - top)
            weights[level] = weight
            total += weight
            strong += weight if np.int32(level) < np.int32(n_strong) else _ZERO
        if again or _LEAST < total < _MOST:
            break
        top = summed[0]
        for level in range(len(summed)):
            top = max(top, summed[level])
        top *= heat
        scale = 2.0 ** min(max(float(top), -400.0), 400.0)
    return float(total * scale), float(strong / total)
