"""Kernels that give samples their pools so that few pairs of samples have much in common.

Samples are numbered in the order in which they are placed.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gt.arrays import Floats, Indices, Longs, inline_kernel, kernel

_AVOID = 1e30


class Energy(NamedTuple):
    """What is lowered: the sum over pairs of both weights × kinship × penalty[pools in common]."""

    weight: Floats
    cluster: Indices
    affinity: Floats
    penalty: Floats


class Placing(NamedTuple):
    capacity: Indices  # of each pool
    splits: int
    shared: int  # pools that a sample keeps of the one before it in its cluster
    keep_first: bool  # whether those are its first ones, or else its newest
    window: int  # a pool's cost counts overlaps with so many of its latest members only
    scan: int  # pools that one choice looks at


@inline_kernel
def _kinship(i: int, j: int, cluster: Indices, affinity: Floats) -> float:
    """How much likelier `j` is to be positive when `i` is."""
    apart = abs(i - j)
    if apart < affinity.size and cluster[i] == cluster[j]:
        return 1.0 + float(affinity[apart])
    return 1.0


@inline_kernel
def _mark(pools: Longs, pool: int, value: bool) -> None:
    """Sets of pools are held as bits, so that a search skips 64 absent ones at a step."""
    pools[pool >> 6] = pools[pool >> 6] & ~(1 << (pool & 63)) | int(value) << (pool & 63)


@inline_kernel
def _has(pools: Longs, pool: int) -> bool:
    return bool(pools[pool >> 6] >> (pool & 63) & 1)


@inline_kernel
def _cheapest(pools: Longs, start: int, scan: int, cost: Floats, floor: Floats) -> int:
    """The first cheapest of `scan` pools of a set, going round from `start`; −1 if it is empty."""
    best, lowest, word, onward = -1, np.inf, start >> 6, -1 << (start & 63)
    for turn in range(pools.size + 1):
        bits = pools[word] & (onward if turn == 0 else ~onward if turn == pools.size else -1)
        while bits:
            pool = 64 * word + trailing_zeros(bits)  # type: ignore[call-arg]
            price = max(cost[pool], floor[pool])
            if price < lowest:
                best, lowest = pool, price
            bits, scan = bits & (bits - 1), scan - 1
            if not scan:
                return best
        word = word + 1 if word + 1 < pools.size else 0
    return best


@kernel
def place(placing: Placing, energy: Energy, rng: np.random.Generator) -> Indices:
    """(samples, splits): each sample in turn takes its cheapest pools; −1 where none has room."""
    capacity, splits, shared, keep_first, window, scan = placing
    weight, cluster, affinity, penalty = energy
    n_samples, n_pools, largest = weight.size, capacity.size, capacity.max()
    pools_of = np.full((n_samples, splits), -1, np.int32)
    recent, size = np.zeros((n_pools, max(window, 1)), np.int32), np.zeros(n_pools, np.int32)
    common, seen_by = np.zeros(n_samples, np.int32), np.full(n_samples, -1, np.int32)
    load, cost, floor = np.zeros(n_pools), np.zeros(n_pools), np.full(n_pools, -np.inf)
    free, due = np.zeros(n_pools // 64 + 1, np.int64), np.zeros(n_pools // 64 + 1, np.int64)
    for pool in range(n_pools):
        _mark(free, pool, capacity[pool] > 0)
    for i in range(n_samples):
        for pool in range(n_pools):
            cost[pool] = load[pool]
        for j in range(max(0, i - affinity.size + 1), i):
            extra = weight[j] * (_kinship(i, j, cluster, affinity) - 1.0)
            for pool in pools_of[j]:
                if pool >= 0:
                    cost[pool] += extra
        follows = shared > 0 and i > 0 and cluster[i] == cluster[i - 1]
        for pool in pools_of[i - 1, : splits * follows]:
            if pool >= 0:
                floor[pool] = _AVOID
        # Pools come out exactly even only if one that needs every sample left gets them.
        urgent, n_due = shared == 0 and n_samples - i <= largest, 0
        for pool in range(n_pools * urgent):
            needy = capacity[pool] - size[pool] >= n_samples - i
            _mark(due, pool, needy)
            n_due += needy
        # With no window the costs stay as they are, so one sort serves each choice of all pools.
        by_cost, rank = np.argsort(cost[: n_pools * (urgent and not window)]), 0
        for slot in range(splits):
            best = -1
            if follows and slot < shared:
                best = pools_of[i - 1, slot if keep_first else splits - shared + slot]
            if best < 0 or not _has(free, best):
                start = (int(rng.random() * n_pools) + 1) % n_pools
                while not n_due and rank < by_cost.size:
                    lowest = cost[by_cost[rank]]
                    while rank < n_pools and cost[by_cost[rank]] == lowest:
                        pool = by_cost[rank]
                        _mark(due, pool, _has(free, pool))
                        n_due, rank = n_due + _has(free, pool), rank + 1
                if n_due:
                    best, n_due = _cheapest(due, start, 1, cost, floor), n_due - 1
                    _mark(due, best, False)
                else:
                    best = _cheapest(free, start, n_pools if urgent else scan, cost, floor)
            if best < 0:
                break
            pools_of[i, slot] = best
            _mark(free, best, False)
            if slot < splits - 1:
                for at in range(min(size[best], window)):
                    j = recent[best, at]
                    had = common[j] if seen_by[j] == i else 0
                    common[j], seen_by[j] = had + 1, i
                    rise = penalty[had + 2] - 2 * penalty[had + 1] + penalty[had]
                    rise *= weight[j] * _kinship(i, j, cluster, affinity)
                    for other in range(splits):
                        if pools_of[j, other] >= 0:
                            cost[pools_of[j, other]] += rise
            if window:
                recent[best, size[best] % window] = i
            size[best] += 1
            load[best] += weight[i]
        for j in range(i - follows, i + 1):
            for pool in pools_of[j]:
                if pool >= 0:
                    floor[pool] = -np.inf
                    _mark(free, pool, size[pool] < capacity[pool])
    return pools_of


@kernel
def polish(
    pools_of: Indices, n_pools: int, energy: Energy, steps: int, rng: np.random.Generator
) -> None:
    """Let pairs of samples trade a pool wherever that lowers the energy. Sizes do not change."""
    weight, cluster, affinity, penalty = energy
    n_samples, splits = pools_of.shape
    holds, size = np.zeros((n_pools, n_samples), np.bool_), np.zeros(n_pools, np.int32)
    for i in range(n_samples):
        for pool in pools_of[i]:
            holds[pool, i] = True
            size[pool] += 1
    members = np.zeros((n_pools, size.max()), np.int32)
    common = np.zeros((n_samples, n_samples), np.uint8)
    for pool in range(n_pools):
        at = 0
        for i in range(n_samples):
            if holds[pool, i]:
                members[pool, at] = i
                for j in members[pool, :at]:
                    common[i, j] += 1
                    common[j, i] += 1
                at += 1
    price = np.zeros(n_samples)
    for _ in range(steps):
        i, slot = int(rng.random() * n_samples), int(rng.random() * splits)
        old = pools_of[i, slot]
        # price[j]: what one more pool in common with j costs i, once i has left its old pool
        for j in range(n_samples):
            had = np.int64(common[i, j]) - holds[old, j] if j != i else 0
            price[j] = weight[j] * _kinship(i, j, cluster, affinity)
            price[j] *= penalty[had + 1] - penalty[had]
        price[i] = 0.0
        new, lowest, staying = -1, np.inf, 0.0
        for pool in range(n_pools):
            total = 0.0
            for at in range(size[pool]):
                total += price[members[pool, at]]
            if pool == old:
                staying = total
            elif not holds[pool, i]:
                total *= 1 + 0.04 * rng.random()  # so that a second try may look elsewhere
                if total < lowest:
                    new, lowest = pool, total
        if new < 0:
            continue
        moving = -staying
        for j in members[new, : size[new]]:
            moving += price[j]
        partner, gain = -1, 1e-9
        for j in members[new, : size[new]]:
            if holds[old, j]:
                continue
            change = 0.0
            for other in members[old, : size[old]]:
                if other != i and not holds[new, other]:
                    had = common[j, other]
                    step = penalty[had + 1] - penalty[had]
                    change += weight[other] * _kinship(j, other, cluster, affinity) * step
            for other in members[new, : size[new]]:
                if other != j and not holds[old, other]:
                    had = common[j, other]
                    step = penalty[had] - penalty[had - 1]
                    change -= weight[other] * _kinship(j, other, cluster, affinity) * step
            change = weight[j] * change + weight[i] * (moving - price[j])
            if change < gain:
                partner, gain = j, change
        if partner < 0:
            continue
        for mover, left, joined in (
            (i, np.int64(old), new),
            (np.int64(partner), new, np.int64(old)),
        ):
            stayer = i + partner - mover
            for at in range(size[left]):
                other = members[left, at]
                if other == mover:
                    members[left, at] = stayer
                elif other != stayer:
                    common[mover, other] -= 1
                    common[other, mover] -= 1
                    common[stayer, other] += 1
                    common[other, stayer] += 1
            holds[left, mover], holds[joined, mover] = False, True
            for at in range(splits):
                if pools_of[mover, at] == left:
                    pools_of[mover, at] = joined
