"""What is left to decide once the certain samples are taken out, and the score of an answer."""

from typing import NamedTuple

import numpy as np

from gt.arrays import Bits, Flags, Floats, Longs, Unsigned, inline_kernel, lean_kernel

from .bitsets import bit_at


class Lattice(NamedTuple):
    """A layered graph in which each path spells a set: one layer a step, one edge a bit.

    Node v of layer i has its two edges in row `row_start[i] + v`; layers may share rows. Over
    all layers the node is number `node_start[i] + v`. A missing edge weighs -inf.
    """

    row_start: Unsigned  # (n,)
    node_start: Longs  # (n + 2,)
    child: Unsigned  # (rows, 2)
    log_weight: Floats  # (rows, 2)
    start: int


class Problem(NamedTuple):
    """n undecided samples, in trellis order, and the m pools whose state is still open.

    A set scores its path's weight, less the `cost` of each pool that holds one of its members
    where that is not `wanted`, or none where it is. This is its log joint, up to a constant.
    """

    lattice: Lattice  # The prior, with `n_states` nodes in every layer.
    n_states: int
    reach: Unsigned  # (n,) a positive in a later step before this one is of the same cluster
    pool_start: Unsigned  # (m + 1,)
    pool_steps: Unsigned
    step_start: Unsigned  # (n + 1,)
    step_pools: Unsigned
    wanted: Flags  # (m,)
    cost: Floats  # (m,) infinite where the reading cannot be wrong
    min_size: int  # Of a set.
    max_size: int


@inline_kernel
def path_weight(lattice: Lattice, bits: Bits) -> float:
    node, total = lattice.start, 0.0
    for step in range(len(lattice.row_start)):
        row, bit = lattice.row_start[step] + node, bit_at(bits, step)
        total += lattice.log_weight[row, bit]
        node = lattice.child[row, bit]
    return total


@lean_kernel
def score_of(problem: Problem, bits: Bits, held: Flags) -> float:
    """A set's score, or -inf if it is ruled out. Fills `held` (m,) with the pools it is in."""
    for pool in range(len(held)):
        held[pool] = False
    size = 0
    for step in range(len(problem.reach)):
        if bit_at(bits, step):
            size += 1
            for entry in range(problem.step_start[step], problem.step_start[step + 1]):
                held[problem.step_pools[entry]] = True
    if size < problem.min_size or size > problem.max_size:
        return -np.inf
    total = path_weight(problem.lattice, bits)
    for pool in range(len(held)):
        if held[pool] != problem.wanted[pool]:
            total -= problem.cost[pool]
    return total
