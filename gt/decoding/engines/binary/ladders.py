"""Setting up the sampler for a problem: its temperatures, its visits and its chains."""

import numpy as np

from gt.arrays import Bits, Flags, Floats, Longs

from .kernels.bitsets import n_words
from .kernels.clusters import MAX_CLUSTER, new_scratch
from .kernels.problem import Problem
from .kernels.tempering import Ladder, Schedule, place

FORBIDDEN_COST = 1e4
"""Stands in for an infinite cost, so that a chain can start outside the possible sets."""
RUNGS = 4
COOLEST_CAP = 5.0
MAX_PERIOD = 16
MAX_CLUSTER_WORK = 200_000
MAX_TEMPERED_PRIOR = 1_000_000


def new_schedule(problem: Problem, surprise: float, n_positives: int) -> Schedule:
    """`surprise` is about what one more positive costs under the prior, in nats."""
    n_steps = len(problem.reach)
    pool_of_entry = np.repeat(np.arange(len(problem.cost)), np.diff(problem.pool_start))
    likely = _likely(problem, pool_of_entry)
    swappable = likely[problem.pool_steps] & problem.wanted[pool_of_entry]
    sizes = np.bincount(pool_of_entry[swappable], minlength=len(problem.cost))
    swappable &= sizes[pool_of_entry] > 1

    caps = _caps(problem, surprise, max(np.count_nonzero(swappable) / max(likely.sum(), 1), 1))
    log_weight = problem.lattice.log_weight
    forbidden = np.isinf(log_weight)
    tempered = forbidden.any() and log_weight.size <= MAX_TEMPERED_PRIOR
    forbidden_costs = caps if tempered else caps[:1]
    return Schedule(
        caps=caps,
        gain=np.where(problem.wanted, 1, -1) * np.minimum(problem.cost, caps[:, None]),
        log_weight=np.where(forbidden, -forbidden_costs[:, None, None], log_weight),
        everyone=np.arange(n_steps, dtype=np.uint32),
        likely=np.flatnonzero(likely).astype(np.uint32),
        period=min(2 ** int(np.log2(max(n_steps / max(likely.sum(), 1), 1))), MAX_PERIOD),
        swap_start=np.concatenate(([0], np.cumsum(sizes[sizes > 1]))),
        swap_steps=problem.pool_steps[swappable],
        swaps=1 + min(n_positives // 2, int(likely.sum()) // max(int(sizes.max(initial=0)), 1)),
        cluster_period=2 if problem.n_states > 1 else 8,
        hot_period=2,
    )


def with_short_clusters(problem: Problem, schedule: Schedule) -> Problem:
    """Cut clusters into blocks where nearly anyone may be positive, so a sweep stays brief."""
    block = max(MAX_CLUSTER_WORK // max(len(schedule.likely), 1), 2)
    if block >= MAX_CLUSTER:
        return problem
    block_end = (np.arange(len(problem.reach)) // block + 1) * block
    return problem._replace(reach=np.minimum(problem.reach, block_end).astype(np.uint32))


def new_ladder(problem: Problem, schedule: Schedule, start: Bits | None, seed: int) -> Ladder:
    """A ladder with `start` on rung 0, and the empty set on every other."""
    rungs, n_steps, n_pools = len(schedule.caps), len(problem.reach), len(problem.cost)
    ladder = Ladder(
        at_rung=np.arange(rungs),
        value=np.zeros((rungs, n_steps + 1), np.uint8),
        bits=np.zeros((rungs, n_words(n_steps)), np.uint64),
        state=np.zeros((rungs, n_steps + 1), np.uint8),
        cover=np.zeros((rungs, n_pools), np.int32),
        size=np.zeros((rungs, 1), np.int64),
        open_gain=np.zeros(n_pools),
        held=np.zeros(n_pools, np.bool_),
        scratch=new_scratch(),
        random=np.array([seed], np.uint64),
    )
    empty = np.zeros(n_words(n_steps), np.uint64)
    for rung in range(rungs):
        place(problem, schedule, ladder, rung, empty if rung or start is None else start)
    return ladder


def _likely(problem: Problem, pool_of_entry: Longs) -> Flags:
    """The steps whose negative pools do not far outweigh their positive ones."""
    cost = np.minimum(problem.cost, COOLEST_CAP)[pool_of_entry]
    wanted = problem.wanted[pool_of_entry]
    n_steps = len(problem.reach)
    support = np.bincount(problem.pool_steps, cost * wanted, n_steps)
    against = np.bincount(problem.pool_steps, cost * ~wanted, n_steps)
    return against <= np.maximum(COOLEST_CAP, support / 4)


def _caps(problem: Problem, surprise: float, pools_each: float) -> Floats:
    """From the true costs down to where a positive's pools pay for it twice over."""
    highest = min(float(problem.cost.max(initial=0.0)), COOLEST_CAP + 1) or COOLEST_CAP
    lowest = min(max(2 * surprise / pools_each, 0.5), highest / 2)
    return np.concatenate(([FORBIDDEN_COST], np.geomspace(highest, lowest, RUNGS)[1:]))
