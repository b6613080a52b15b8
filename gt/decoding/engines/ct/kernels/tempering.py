"""Parallel tempering: a ladder of chains that take the readings less and less seriously.

Rung 0 is the posterior itself. Neighbouring rungs trade their states, which lets one positive
give way to two, or two to another two.
"""

import math
from typing import NamedTuple

import numpy as np

from gt.arrays import (
    Bits,
    Bytes,
    Floats,
    Indices,
    Longs,
    Singles,
    Unsigned,
    inline_kernel,
    lean_kernel,
)
from gt.decoding.engines.binary.kernels.moves import uniform

from .clusters import birth_or_death
from .moves import Chain, Problem, Scratch, Sums, swap, sweep
from .prior import Path, log_odds_of, violations
from .weighing import Pools, fill_gains, place_of

HOT_PERIOD = 2
"""The rungs above 0 move once in so many turns."""


class Schedule(NamedTuple):
    """What every ladder does in a turn. None of it depends on a chain's state."""

    heat: Singles  # (rungs,)
    penalty: Floats  # (rungs,)
    everyone: Unsigned  # Every step that may be positive: visited once in `period` turns.
    likely: Unsigned  # The steps visited in the turns between.
    period: int
    swap_start: Longs  # Compressed rows of samples that may stand in for each other.
    swap_steps: Unsigned
    swap_share: float  # Of those rows, tried in a turn.
    free: Unsigned  # The steps whose status is not known.
    windows: Longs  # (W, 2) stretches of those, which a cluster may fill or leave.
    window_share: float
    greedy: bool


class Ladder(NamedTuple):
    """Chain `at_rung[r]` is now on rung r."""

    at_rung: Longs
    value: Bytes
    state: Bytes
    size: Longs
    level: Indices
    load: Longs


class Records(NamedTuple):
    """Of rung 0, after each turn."""

    sets: Bytes  # (turns, N), in the order of the turns
    allowed: Bytes  # (turns,) whether the prior allows that set
    gross: Floats  # (T,) summed chances that the well failed or is a stray


@lean_kernel
def start(problem: Problem, scratch: Scratch, empty: Path, lone: Floats) -> None:
    """Fill in the gains of empty pools, the `empty` path, and each step's log odds on it."""
    gains, state = scratch.gains, empty.state
    for pool in range(len(gains.kept_at)):
        fill_gains(problem.pools, gains, pool, np.int64(0))
    for step, table in enumerate(problem.prior.table_of):
        state[step + 1] = problem.prior.next_state[table, state[step], 0]
    scratch.detours.now[0] += 1
    for step in range(len(lone)):
        lone[step] = log_odds_of(problem.prior, empty, scratch.detours, step, 100.0)


@inline_kernel
def _path(ladder: Ladder, index: int) -> Path:
    return Path(ladder.value[index], ladder.state[index], ladder.size[index])


@inline_kernel
def _sum_at(pools: Pools, table: Singles, load: Longs) -> float:
    total = 0.0
    for pool in range(len(load)):
        total += table[pools.row[pool], place_of(np.float32(load[pool]), table.shape[1])]
    return total


@inline_kernel
def _preference(
    problem: Problem, schedule: Schedule, ladder: Ladder, rung: int, index: int
) -> float:
    """How much higher chain `index` scores on `rung` than on the rung above."""
    fit = math.log(2) * _sum_at(problem.pools, problem.pools.log2_like, ladder.load[index])
    wrong = violations(problem.prior, _path(ladder, index))
    return float(
        (schedule.heat[rung] - schedule.heat[rung + 1]) * fit
        - (schedule.penalty[rung] - schedule.penalty[rung + 1]) * wrong
    )


@inline_kernel
def _trade(problem: Problem, schedule: Schedule, ladder: Ladder, turn: int, random: Bits) -> None:
    for rung in range(turn % 2, len(schedule.heat) - 1, 2):
        lower, upper, change = ladder.at_rung[rung], ladder.at_rung[rung + 1], 0.0
        for index, sign in ((upper, 1), (lower, -1)):
            change += sign * _preference(problem, schedule, ladder, rung, index)
        if change >= 0 or uniform(random) < math.exp(change):
            ladder.at_rung[rung], ladder.at_rung[rung + 1] = upper, lower


@inline_kernel
def _record(problem: Problem, chain: Chain, records: Records, row: int) -> None:
    pools, value, kept = problem.pools, chain.path.value, records.sets[row]
    for step in range(len(value)):
        kept[step] = value[step]
    records.allowed[row] = violations(problem.prior, chain.path) == 0
    for pool in range(len(chain.load)):
        place = place_of(np.float32(chain.load[pool]), pools.gross.shape[1])
        records.gross[pool] += pools.gross[pools.row[pool], place]


@lean_kernel
def advance(
    problem: Problem,
    schedule: Schedule,
    ladder: Ladder,
    scratch: Scratch,
    sums: Sums,
    records: Records,
    first_turn: int,
) -> None:
    """Take a turn for each row of `records`."""
    n_steps, n_pools = ladder.value.shape[1], ladder.load.shape[1]
    bookkeeping = (n_pools + len(schedule.windows)) // 2 + n_steps // (
        2 if problem.prior.strict else 32
    )
    for row in range(len(records.allowed)):
        turn = first_turn + row
        for rung in range(1 if turn % HOT_PERIOD else len(schedule.heat)):
            period = schedule.period * (HOT_PERIOD if rung else 1)
            steps = schedule.likely if turn % period else schedule.everyone
            index = ladder.at_rung[rung]
            chain = Chain(
                _path(ladder, index),
                ladder.level[index],
                ladder.load[index],
                schedule.heat[rung],
                schedule.penalty[rung],
                schedule.greedy,
            )
            scratch.detours.now[0] += 1
            for group in range(len(schedule.swap_start) - 1):
                if uniform(scratch.random) < schedule.swap_share:
                    first, end = schedule.swap_start[group], schedule.swap_start[group + 1]
                    swap(problem, chain, scratch, schedule.swap_steps[first:end], sums)
            for window in range(len(schedule.windows)):
                if uniform(scratch.random) < schedule.window_share:
                    first, end = schedule.windows[window, 0], schedule.windows[window, 1]
                    birth_or_death(problem, chain, scratch, schedule.free[first:end], sums)
            sweep(problem, chain, scratch, steps, sums, rung == 0)
            if rung == 0:
                _record(problem, chain, records, row)
        _trade(problem, schedule, ladder, turn, scratch.random)
        scratch.gains.work[0] += len(schedule.heat) * bookkeeping
