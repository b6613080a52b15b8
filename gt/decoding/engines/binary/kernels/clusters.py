"""The chain's move on whole clusters: positives linked by the problem's `reach`."""

import math
from typing import NamedTuple

import numpy as np

from gt.arrays import Floats, Longs, Unsigned, inline_kernel, inner_kernel

from .bitsets import ONE, lowest_bit, signed
from .moves import (
    Chain,
    flip,
    gain_ahead,
    gain_if_removed,
    gain_in_pools,
    gain_in_size,
    uniform,
    weigh,
)
from .problem import Problem

MAX_CLUSTER = 48
HOPELESS = -8.0
"""A cluster is not grown further once its pools have cost this much."""


class Scratch(NamedTuple):
    """Each (MAX_CLUSTER,): three clusters' members, and what held before each of `trial`'s."""

    old: Longs
    new: Longs
    trial: Longs
    state: Longs
    prior: Floats
    pools: Floats


def new_scratch() -> Scratch:
    old, new, trial, state = np.zeros((4, MAX_CLUSTER), np.int64)
    return Scratch(old, new, trial, state, np.zeros(MAX_CLUSTER), np.zeros(MAX_CLUSTER))


@inline_kernel
def _follows(problem: Problem, chain: Chain, step: int) -> bool:
    """Whether an earlier positive reaches this step."""
    before = step - 1
    while before >= 0 and problem.reach[before] > step:
        if chain.value[before]:
            return True
        before -= 1
    return False


@inline_kernel
def _next_member(problem: Problem, chain: Chain, step: int) -> int:
    """The first positive that this step reaches, or -1."""
    for later in range(step + 1, signed(problem.reach[step])):
        if chain.value[later]:
            return later
    return -1


@inline_kernel
def _pick(problem: Problem, chain: Chain, members: Longs) -> tuple[int, int]:
    """One of the chain's clusters, or none, all alike: its size, and how many others there are."""
    picked, n_clusters = -1, 0
    for index, word in enumerate(chain.bits):
        while word:
            step = 64 * index + lowest_bit(word)
            word &= word - ONE
            if not _follows(problem, chain, step):
                n_clusters += 1
                if uniform(chain.random) * (n_clusters + 1) < 1:
                    picked = step
    size = 0
    while picked >= 0:
        members[min(size, MAX_CLUSTER - 1)] = picked
        size, picked = size + 1, _next_member(problem, chain, picked)
    return size, n_clusters - int(size > 0)


@inline_kernel
def _hold(problem: Problem, chain: Chain, step: int, change: int) -> None:
    for entry in range(problem.step_start[step], problem.step_start[step + 1]):
        pool = problem.step_pools[entry]
        chain.cover[pool] += change
        chain.open_gain[pool] = 0.0 if chain.cover[pool] else chain.gain[pool]


@inner_kernel
def replace_cluster(problem: Problem, chain: Chain, starts: Unsigned, scratch: Scratch) -> int:
    """Take out one cluster, or none, and draw any cluster, or none, in its place.

    This shifts, resizes, moves, makes and removes whole clusters. New ones begin at one of
    `starts`, and are enumerated depth first. Returns how many were weighed.
    """
    old, new, trial, lattice = scratch.old, scratch.new, scratch.trial, problem.lattice
    n_old, n_others = _pick(problem, chain, old)
    if n_old > MAX_CLUSTER:
        return 0
    # An option also weighs the chance that `_pick` would take it out again.
    repick = math.log((n_others + 1) / (n_others + 2))
    old_score = repick if n_old else 0.0
    for step in old[:n_old]:
        old_score -= gain_if_removed(problem, chain, step) + gain_in_size(problem, chain, -1)
        flip(problem, chain, step)
    _, top, total = weigh(chain, 0.0, old_score, 0.0)
    n_new, reversible, weighed = 0, n_old == 0, 0
    largest = min(MAX_CLUSTER, max(problem.max_size - chain.size[0], 0) + 2)
    for start in starts:
        step = signed(start)
        if chain.value[step] or _follows(problem, chain, step):
            continue
        depth, state, prior, pools = 0, signed(chain.state[step]), repick, 0.0
        while True:
            if _next_member(problem, chain, step) < 0:
                base, trial[depth], weighed = lattice.row_start[step], step, weighed + 1
                next_state = signed(lattice.child[base + state, 1])
                next_prior = prior + chain.log_weight[base + state, 1]
                next_prior -= chain.log_weight[base + chain.state[step], 0]
                next_pools = pools + gain_in_pools(problem, chain, step)
                score = next_prior + next_pools + gain_ahead(problem, chain, step + 1, next_state)
                score += gain_in_size(problem, chain, depth + 1)
                take, top, total = weigh(chain, score, top, total)
                if take:
                    n_new = depth + 1
                    for index in range(n_new):
                        new[index] = trial[index]
                if depth + 1 == n_old and step == old[depth]:
                    same = 0
                    while same < depth and trial[same] == old[same]:
                        same += 1
                    reversible |= same == depth
                if problem.reach[step] > step + 1 and depth + 1 < largest and next_pools > HOPELESS:
                    scratch.state[depth], scratch.prior[depth] = state, prior
                    scratch.pools[depth] = pools
                    _hold(problem, chain, step, 1)
                    depth, step = depth + 1, step + 1
                    state, prior, pools = next_state, next_prior, next_pools
                    continue
            while depth and step + 1 >= problem.reach[trial[depth - 1]]:
                depth -= 1
                step, state = trial[depth], scratch.state[depth]
                prior, pools = scratch.prior[depth], scratch.pools[depth]
                _hold(problem, chain, step, -1)
            if depth == 0:
                break
            base = lattice.row_start[step]
            prior += chain.log_weight[base + state, 0]
            prior -= chain.log_weight[base + chain.state[step], 0]
            state, step = signed(lattice.child[base + state, 0]), step + 1
    for step in new[:n_new] if reversible else old[:n_old]:
        flip(problem, chain, step)
    return weighed
