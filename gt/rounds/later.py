"""`next_round`: pool the doubtful where a round is left, and test alone where that is cheaper."""

import math
from collections.abc import Sequence

import numpy as np

from gt.arrays import Bits, Bytes, Flags, Indices
from gt.errors import InputError
from gt.rounds.covering import Task, choose_pools
from gt.rounds.policy import Policy
from gt.rounds.results import Standing

_BLOCK = 256  # samples that are pooled with each other
_MOST_SWEEPS, _WORK = 12, 50_000  # samples × sweeps
_HEAT = 0.003  # in tests
_TOO_LIKELY = 0.3  # to gain from a pool
_LEFT_OPEN = {2: 1.0, 3: 0.45}
"""By rounds left, the tests that a negative sample still takes if this round does not clear it."""


def next_round(standings: Sequence[Standing], policy: Policy) -> list[list[int]]:
    """The next round's pools, from the standing of each analyte. Single tests come last.

    Every sample that is open for some analyte is in at least one.
    """
    _check(standings, policy)
    open_for = ~np.array([each.final for each in standings])
    samples = np.flatnonzero(open_for.any(axis=0))
    if groups := [each.group_of for each in standings if each.group_of is not None]:
        samples = samples[np.argsort(groups[0][samples], kind="stable")]
    left = policy.max_rounds - standings[0].n_rounds
    pools: list[list[int]] = []
    if left > 1:
        # A pool is counted on only where it is negative for every analyte.
        width = min(each.draws.shape[1] for each in standings) // 8 * 8
        draws = np.bitwise_or.reduce([each.draws[samples, :width] for each in standings])
        rng = np.random.default_rng(policy.seed)
        sweeps = int(np.clip(_WORK // len(samples), 2, _MOST_SWEEPS))
        for block in np.array_split(np.arange(len(samples)), math.ceil(len(samples) / _BLOCK)):
            holds = _pooled(draws[block], policy, _LEFT_OPEN[left], sweeps, rng)
            pools += [sorted(samples[block[row]].tolist()) for row in holds if row.sum() > 1]
    pooled = {sample for pool in pools for sample in pool}
    return sorted(pools) + [[sample] for sample in sorted(samples.tolist()) if sample not in pooled]


def _pooled(
    draws: Bytes, policy: Policy, left_open: float, sweeps: int, rng: np.random.Generator
) -> Flags:
    positive = np.ascontiguousarray(draws).view(np.uint64)
    test = 64 * positive.shape[1] / (left_open * (1 + policy.transfer_cost))
    task = Task(
        positive,
        test,
        test * policy.transfer_cost,
        min(policy.max_pool_size or _BLOCK, _BLOCK),
        min(policy.max_pools_per_sample or _BLOCK, _BLOCK),
    )
    heats = np.linspace(_HEAT, 0, sweeps) * test
    return choose_pools(task, _neighbourly(positive, task.max_size), heats, rng)


def _neighbourly(positive: Bits, max_size: int) -> Indices:
    """A first pool for each sample: runs of neighbours, each of about Dorfman's size, 1 ÷ √p."""
    chance = np.bitwise_count(positive).mean(axis=1) / 64
    room = np.maximum(np.sqrt(chance), 1.001 / max_size)
    pooled = chance < _TOO_LIKELY
    runs = np.cumsum(np.where(pooled, room, 0)) - room / 2
    return np.where(pooled, runs, -1).astype(np.int32)


def _check(standings: Sequence[Standing], policy: Policy) -> None:
    if len({(len(each.final), each.n_rounds) for each in standings}) != 1:
        raise InputError("give the standing of each analyte of one batch", "standings")
    if any(each.awaiting for each in standings):
        raise InputError("a round still awaits its readings", "standings")
    if standings[0].n_rounds >= policy.max_rounds or all(all(s.final) for s in standings):
        raise InputError("every result is final, so there is no next round", "standings")
