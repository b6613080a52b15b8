"""The total weight of all sets under independent samples, by sequential importance sampling."""

import math
from typing import NamedTuple

import numpy as np

from gt.arrays import Bits, Flags, Floats, Longs, inner_kernel, kernel

from .moves import uniform
from .problem import Problem

MAX_FAVOUR = 4.0
"""How much a draw favours a sample for each pool that it would explain. Any value is valid."""


class Draw(NamedTuple):
    """The state of one draw."""

    decided: Flags  # (n,)
    held: Flags  # (m,)
    chances: Floats  # (n,) scratch


@kernel
def draw_log_weights(
    problem: Problem, odds: Floats, order: Longs, n_draws: int, random: Bits
) -> Floats:
    """(n_draws,) logs whose exponentials have a mean of at most Σ ∏ odds · exp(-cost) over sets.

    A draw takes the wanted pools in `order`, and picks each unexplained one's first positive
    member, or none. The sum leaves out only sets with a needless positive in an unwanted pool.
    """
    n_steps, n_pools = len(odds), len(problem.cost)
    favour = np.empty(n_pools)
    for pool in range(n_pools):
        miss = math.exp(-problem.cost[pool])
        favour[pool] = 1 / max(miss, 1 / MAX_FAVOUR) if problem.wanted[pool] else miss
    decided, held = np.empty(n_steps, np.bool_), np.empty(n_pools, np.bool_)
    state = Draw(decided, held, np.empty(n_steps))
    log_weights = np.zeros(n_draws)
    for draw in range(n_draws):
        for step in range(n_steps):
            decided[step] = False
        for pool in range(n_pools):
            held[pool] = False
        for pool in order:
            if not held[pool] and log_weights[draw] > -np.inf:
                log_weights[draw] += _settle(problem, odds, favour, pool, state, uniform(random))
        log_weights[draw] += _rest(problem, odds, decided, held)
    return log_weights


@inner_kernel
def _settle(
    problem: Problem, odds: Floats, favour: Floats, pool: int, state: Draw, at: float
) -> float:
    """Pick the pool's first positive member, or none. Returns ln(its odds ÷ its chance)."""
    decided, held, chances = state.decided, state.held, state.chances
    start, end = problem.pool_start[pool], problem.pool_start[pool + 1]
    total = nobody = math.exp(-problem.cost[pool]) * favour[pool]
    for entry in range(start, end):
        step = problem.pool_steps[entry]
        chance = 0.0
        if not decided[step]:
            chance = odds[step]
            for link in range(problem.step_start[step], problem.step_start[step + 1]):
                if not held[problem.step_pools[link]]:
                    # The cap keeps a sample in hundreds of pools from overflowing.
                    chance = min(chance * favour[problem.step_pools[link]], 1e200)
        chances[step] = chance
        total += chance
    left = at * total
    for entry in range(start, end):
        step = problem.pool_steps[entry]
        decided[step] = True
        left -= chances[step]
        if left < 0:
            for link in range(problem.step_start[step], problem.step_start[step + 1]):
                held[problem.step_pools[link]] = True
            return math.log(odds[step]) + math.log(total) - math.log(chances[step])
    return math.log(total) - math.log(nobody) if nobody else -np.inf


@inner_kernel
def _rest(problem: Problem, odds: Floats, decided: Flags, held: Flags) -> float:
    """The pools' costs, and both values of each sample that would change no pool."""
    total = 0.0
    for pool in range(len(held)):
        if held[pool] != problem.wanted[pool]:
            total -= problem.cost[pool]
    for step in range(len(odds)):
        if not decided[step]:
            link, end = np.int64(problem.step_start[step]), problem.step_start[step + 1]
            while link < end and held[problem.step_pools[link]]:
                link += 1
            if link == end:
                total += math.log1p(odds[step])
    return total
