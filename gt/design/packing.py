"""Kernels that give samples their pools so that few pairs of samples have much in common.

Both lower one energy: the sum over pairs of samples of `weight[i] * weight[j] * kinship(i, j) *
penalty[pools in common]`. Samples are numbered in the order in which they are placed.
"""

import numpy as np

from gt.arrays import Floats, Indices, inline_kernel, kernel

_AVOID = 1e30


@inline_kernel
def _kinship(i: int, j: int, cluster: Indices, affinity: Floats) -> float:
    """How much likelier `j` is to be positive when `i` is."""
    apart = abs(i - j)
    if apart < affinity.size and cluster[i] == cluster[j]:
        return 1.0 + float(affinity[apart])
    return 1.0


@kernel
def place(
    capacity: Indices,
    splits: int,
    shared: int,
    keep_first: bool,
    weight: Floats,
    cluster: Indices,
    affinity: Floats,
    penalty: Floats,
    window: int,
    scan: int,
    rng: np.random.Generator,
) -> Indices:
    """(samples, splits): each sample in turn takes its cheapest pools; −1 where none has room.

    A sample first keeps `shared` pools of the one before it in its cluster: the first ones with
    `keep_first`, else the newest. To bound the work, a pool's cost counts overlaps with its last
    `window` members only, and a choice looks at `scan` pools.
    """
    n_samples, n_pools = weight.size, capacity.size
    pools_of = np.full((n_samples, splits), -1, np.int32)
    recent = np.zeros((n_pools, max(window, 1)), np.int32)
    size, holder = np.zeros(n_pools, np.int32), np.full(n_pools, -2, np.int32)
    common, seen_by = np.zeros(n_samples, np.int32), np.full(n_samples, -1, np.int32)
    load, cost = np.zeros(n_pools), np.zeros(n_pools)
    largest = capacity.max()
    for i in range(n_samples):
        for pool in range(n_pools):
            cost[pool] = load[pool]
        for j in range(max(0, i - affinity.size + 1), i):
            extra = weight[j] * (_kinship(i, j, cluster, affinity) - 1.0)
            for pool in pools_of[j]:
                if pool >= 0:
                    cost[pool] += extra
        follows = shared > 0 and i > 0 and cluster[i] == cluster[i - 1]
        for slot in range(splits):
            best = -1
            if follows and slot < shared:
                best = pools_of[i - 1, slot if keep_first else splits - shared + slot]
                if best >= 0 and (size[best] >= capacity[best] or holder[best] == i):
                    best = -1
            if best < 0:
                # Pools come out exactly even only if one that needs every sample left gets them.
                urgent = shared == 0 and n_samples - i <= largest
                lowest, looked, pool = np.inf, 0, int(rng.random() * n_pools)
                for _ in range(n_pools):
                    pool = pool + 1 if pool + 1 < n_pools else 0
                    if size[pool] >= capacity[pool] or holder[pool] == i:
                        continue
                    if urgent and capacity[pool] - size[pool] >= n_samples - i:
                        best = pool
                        break
                    price = _AVOID if follows and holder[pool] == i - 1 else cost[pool]
                    if price < lowest:
                        best, lowest = pool, price
                    looked += 1
                    if looked >= scan and not urgent:
                        break
            if best < 0:
                break
            pools_of[i, slot], holder[best] = best, i
            if slot < splits - 1:
                for j in recent[best, : min(size[best], window)]:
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
    return pools_of


@kernel
def polish(
    pools_of: Indices,
    n_pools: int,
    weight: Floats,
    cluster: Indices,
    affinity: Floats,
    penalty: Floats,
    steps: int,
    rng: np.random.Generator,
) -> None:
    """Let pairs of samples trade a pool wherever that lowers the energy. Sizes do not change."""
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
