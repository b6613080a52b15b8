"""The moves of one chain, in which each sample is negative or has a level of load."""

from typing import NamedTuple

import numpy as np

from gt.arrays import (
    Bits,
    Bytes,
    Flags,
    Floats,
    Indices,
    Longs,
    Singles,
    Unsigned,
    Whole,
    inline_kernel,
    inner_kernel,
    vector_kernel,
)
from gt.decoding.engines.binary.kernels.moves import uniform

from .prior import Detours, Path, Prior, flip, log_odds_of, odds_of
from .weighing import Gains, Pools, glance, refresh, weigh

# What a visit does: redraw; redraw and add to the sums; only weigh a negative; make it positive.
REDRAW, COUNT, WEIGH, ADD = (np.int64(mode) for mode in range(4))


class Problem(NamedTuple):
    """N samples, in the order of the trellis."""

    pools: Pools
    prior: Prior
    level_units: Longs  # (G,) `level_load`, exactly
    n_strong: Indices  # (N,) the levels that the sample's pools would show
    positive: Flags  # (N,) known to be


class Chain(NamedTuple):
    path: Path
    level: Indices  # (N,) where positive
    load: Longs  # (T,)
    heat: np.float32  # The power of the likelihood.
    penalty: float
    greedy: bool  # Takes the likeliest status, not a random one.


class Scratch(NamedTuple):
    gains: Gains
    detours: Detours
    odds: Floats  # (N,)
    statuses: Bytes  # (N,)
    random: Bits


class Sums(NamedTuple):
    """Over visits: each is a chance given all the other samples, and not a draw."""

    visits: Floats  # (N,)
    chance: Floats  # (N,)
    strong: Floats  # (N,) of being positive, and strong enough to show
    levels: Singles  # (N, G) over the visits that leave it positive


@inline_kernel
def pour(problem: Problem, chain: Chain, step: Whole, sign: int) -> None:
    pools, units = problem.pools, sign * problem.level_units[np.uint32(chain.level[step])]
    for entry in range(pools.start[step], pools.start[step + 1]):
        chain.load[pools.of_step[entry]] += units


@vector_kernel
def _draw_level(weights: Singles, random: Bits) -> tuple[int, float]:
    total = np.float32(0.0)
    for weight in weights:
        total += weight
    left, level = np.float32(uniform(random)) * total, 0
    while level < len(weights) - 1 and left >= weights[level]:
        left -= weights[level]
        level += 1
    return level, float(total)


@inner_kernel
def visit(
    problem: Problem,
    chain: Chain,
    scratch: Scratch,
    steps: Unsigned,
    sums: Sums,
    mode: Whole,
    base: float,
) -> None:
    """Visit the `steps`. One loop serves every move, so that it is compiled once."""
    pools, prior, path, gains = problem.pools, problem.prior, chain.path, scratch.gains
    for place in range(len(steps)):
        step = np.int64(steps[place])
        was = path.value[step]
        if was:
            if mode == WEIGH:
                scratch.odds[place] = 0.0
                continue
            pour(problem, chain, step, -1)
        refresh(pools, gains, chain.load, step)
        ratio, strong, n_strong = 0.0, 0.0, problem.n_strong[step]
        if not was and mode != ADD:
            ratio, strong = glance(pools, gains, chain.load, step, chain.heat, n_strong)
        weighed = ratio == 0
        if weighed:
            ratio, strong = weigh(pools, gains, chain.load, step, chain.heat, n_strong)
        odds = ratio * odds_of(prior, path, scratch.detours, step, chain.penalty, base)
        if mode == WEIGH:
            scratch.odds[place] = odds
            continue
        chance = 1.0 if mode == ADD or problem.positive[step] else odds / (1 + odds)
        now = chance > (0.5 if chain.greedy else uniform(scratch.random))
        if mode == COUNT:
            sums.visits[step] += 1
            sums.chance[step] += chance
            sums.strong[step] += chance * strong
        if now != was:
            flip(prior, path, scratch.detours, step)
        if now:
            if not weighed:
                weigh(pools, gains, chain.load, step, chain.heat, n_strong)
            chain.level[step], total = _draw_level(gains.weights, scratch.random)
            gains.work[0] += 20
            pour(problem, chain, step, 1)
            if mode == COUNT:
                levels, share = sums.levels[step], np.float32(1 / total)
                for level in range(len(levels)):
                    levels[level] += share * gains.weights[level]


@inline_kernel
def sweep(
    problem: Problem, chain: Chain, scratch: Scratch, steps: Unsigned, sums: Sums, count: bool
) -> None:
    """Redraw each sample's status and level, given all the others."""
    visit(problem, chain, scratch, steps, sums, COUNT if count else REDRAW, 0.0)


@inline_kernel
def swap(problem: Problem, chain: Chain, scratch: Scratch, members: Unsigned, sums: Sums) -> None:
    """Take one positive out of the `members`, and redraw who it is and at what level."""
    value, seen, chosen = chain.path.value, 0, np.int64(0)
    for member in members:
        if value[member]:
            seen += 1
            if seen == 1 or uniform(scratch.random) * seen < 1:
                chosen = np.int64(member)
    scratch.gains.work[0] += len(members) // 4
    if not seen:
        return
    pour(problem, chain, chosen, -1)
    flip(problem.prior, chain.path, scratch.detours, chosen)
    base = log_odds_of(problem.prior, chain.path, scratch.detours, chosen, chain.penalty)
    visit(problem, chain, scratch, members, sums, WEIGH, base)
    total, best = 0.0, 0
    for place in range(len(members)):
        total += scratch.odds[place]
        if scratch.odds[place] > scratch.odds[best]:
            best = place
    left = uniform(scratch.random) * total
    for place in range(0 if chain.greedy else len(members)):
        left -= scratch.odds[place]
        if left < 0:
            best = place
            break
    visit(problem, chain, scratch, members[best : best + 1], sums, ADD, base)
