"""Exact posteriors by forward-backward over (prior state, count, open pools already held).

A pool is open from its first member to its last, and takes one bit of a 64-bit mask meanwhile.
The cost is exponential in the pools open at once, whatever the assay.
"""

import heapq
import math

import numpy as np

from gt.arrays import Bits, Floats, Longs, kernel

from .bitsets import ONE, scramble
from .problem import Lattice, Problem


def layer_limits(problem: Problem, counting: bool) -> Floats:
    """(n + 1,) the most nodes that each layer can have; infinite where the mask is too short."""
    n_steps = len(problem.reach)
    opened = np.bincount(problem.pool_steps[problem.pool_start[:-1]], minlength=n_steps)
    closed = np.bincount(problem.pool_steps[problem.pool_start[1:] - 1], minlength=n_steps)
    still_open = np.cumsum(opened - closed)
    if (still_open + closed).max(initial=0) > 64:
        return np.full(n_steps + 1, np.inf)
    log_limit = still_open + math.log2(problem.n_states * (problem.max_size + 1 if counting else 1))
    # A layer is also at most twice the one before it.
    steps = np.arange(n_steps + 1)
    log_limit = np.minimum.accumulate(np.concatenate(([0.0], log_limit)) - steps) + steps
    return np.ceil(np.exp2(log_limit))


def mask_bits(problem: Problem) -> Bits:
    """(m,) each pool's bit, shared only by pools that are never open together."""
    first = problem.pool_steps[problem.pool_start[:-1]].tolist()
    last = problem.pool_steps[problem.pool_start[1:] - 1].tolist()
    bits = np.zeros(len(first), np.uint64)
    busy_until = [(-1, place) for place in range(64)]
    for pool in sorted(range(len(first)), key=first.__getitem__):
        place = busy_until[0][1]
        heapq.heapreplace(busy_until, (last[pool], place))
        bits[pool] = 1 << place
    return bits


@kernel
def expand(
    problem: Problem, pool_bit: Bits, counting: int, capacity: int
) -> tuple[Lattice, Bits, bool]:
    """The lattice whose path weights are the scores, and each node's mask.

    The flag is False, and the lattice unusable, if it needs over `capacity` nodes or has no path.
    """
    prior, n_steps = problem.lattice, len(problem.reach)
    node_start = np.zeros(n_steps + 2, np.int64)
    child, log_weight = np.empty((capacity, 2), np.uint32), np.empty((capacity, 2))
    # A node's label is its count times the number of states, plus its state.
    masks, labels = np.empty(capacity, np.uint64), np.empty(capacity, np.int32)
    masks[0], labels[0], node_start[1] = 0, prior.start, 1
    closing = np.empty(64, np.int64)
    n_nodes, usable = 1, True
    for step in range(n_steps):
        joins, leaves, n_closing = np.uint64(0), np.uint64(0), 0
        for entry in range(problem.step_start[step], problem.step_start[step + 1]):
            pool = problem.step_pools[entry]
            joins |= pool_bit[pool]
            if problem.pool_steps[problem.pool_start[pool + 1] - 1] == step:
                leaves |= pool_bit[pool]
                closing[n_closing], n_closing = pool, n_closing + 1
        first, layer = node_start[step], node_start[step + 1]
        size = 8
        while size < 3 * (layer - first):
            size *= 2
        table = np.zeros(size, np.int32)
        for node in range(first, layer):
            count, state = divmod(labels[node], problem.n_states)
            row = prior.row_start[step] + state
            for bit in range(2):
                mask = masks[node] | joins if bit else masks[node]
                weight, total = prior.log_weight[row, bit], count + bit * counting
                for index in range(n_closing):
                    if (mask & pool_bit[closing[index]] != 0) != problem.wanted[closing[index]]:
                        weight -= problem.cost[closing[index]]
                if total > problem.max_size or total + n_steps - step - 1 < problem.min_size:
                    weight = -np.inf
                child[node, bit], log_weight[node, bit] = 0, weight
                if weight == -np.inf:
                    continue
                mask &= ~leaves
                label = total * problem.n_states + prior.child[row, bit]
                place = np.int64(scramble(mask + scramble(np.uint64(label))) >> ONE) & (size - 1)
                while table[place] and (masks[table[place]], labels[table[place]]) != (mask, label):
                    place = (place + 1) & (size - 1)
                if not table[place] and n_nodes < capacity:
                    masks[n_nodes], labels[n_nodes], table[place] = mask, label, n_nodes
                    n_nodes += 1
                usable &= table[place] > 0
                child[node, bit] = table[place] - layer
        node_start[step + 2] = n_nodes
        usable &= n_nodes > layer
        if not usable:
            break
    lattice = Lattice(node_start[:n_steps].astype(np.uint32), node_start, child, log_weight, 0)
    return lattice, masks, usable


@kernel
def forward_backward(
    problem: Problem, lattice: Lattice, masks: Bits, pool_bit: Bits
) -> tuple[float, Floats, Floats]:
    """The log of the total weight, P(positive) by step, and P(holds a positive) by pool."""
    starts: Longs = lattice.node_start
    n_steps = len(lattice.row_start)
    ending, chance_one = np.zeros(starts[-1]), np.zeros(starts[-1])
    for step in range(n_steps - 1, -1, -1):
        for node in range(starts[step], starts[step + 1]):
            zero = lattice.log_weight[node, 0] + ending[starts[step + 1] + lattice.child[node, 0]]
            one = lattice.log_weight[node, 1] + ending[starts[step + 1] + lattice.child[node, 1]]
            ending[node], chance_one[node] = max(zero, one), one > zero
            if min(zero, one) > -np.inf:
                odds = math.exp(-abs(one - zero))
                ending[node] += math.log(1 + odds)
                chance_one[node] = (1.0 if one > zero else odds) / (1 + odds)
    log_total = ending[0]

    reached = ending
    reached[:] = 0.0
    reached[0] = 1.0
    positive, held = np.zeros(n_steps), np.zeros(len(pool_bit))
    for step in range(n_steps):
        for node in range(starts[step], starts[step + 1]):
            by_one = reached[node] * chance_one[node]
            positive[step] += by_one
            reached[starts[step + 1] + lattice.child[node, 0]] += reached[node] - by_one
            reached[starts[step + 1] + lattice.child[node, 1]] += by_one
        for entry in range(problem.step_start[step], problem.step_start[step + 1]):
            pool = problem.step_pools[entry]
            if problem.pool_steps[problem.pool_start[pool + 1] - 1] == step:
                for node in range(starts[step], starts[step + 1]):
                    already = masks[node] & pool_bit[pool]
                    held[pool] += reached[node] * (1.0 if already else chance_one[node])
    return log_total, positive, held
