"""What a ladder does in a turn: its rungs, whom it visits, and which moves it tries."""

import math

import numpy as np

from gt.arrays import Flags, Floats, Longs, Unsigned

from .kernels.tempering import Schedule
from .plate import Plate

N_RUNGS, HOTTEST = 3, 0.45
USUAL_LIT_POOLS, MOST_TEMPERED_POOLS = 40, 150
"""With more lit pools the rungs must lie closer to trade, until that is no use."""
PENALTIES = (400.0, 5.0, 2.0)
"""For each thing that the prior rules out: on rung 0, on the next, and on the hottest."""
SHORTEST_PERIOD, LONGEST_PERIOD = 4, 32
LONE_BARRIER = 3.5
"""Clusters move whole where a lone positive is so much rarer than a positive, in logs."""
RUN_WINDOW, GROUP_WINDOW = 12, 1024
LEAST_GROWTH = 50


def plan(plate: Plate, likely: Flags, lone: Floats) -> Schedule:
    """Each kind of move gets about the work of one visit to the `likely` samples.

    `lone` (N,) are the prior's log odds of each step being the only positive.
    """
    n_lit = int(plate.amplified.sum())
    n_rungs = N_RUNGS if n_lit <= MOST_TEMPERED_POOLS else 1
    hottest = HOTTEST ** math.sqrt(USUAL_LIT_POOLS / max(n_lit, USUAL_LIT_POOLS))
    free, n_likely = plate.possible & ~plate.problem.positive, int(likely.sum()) + 1
    period = 2 ** round(math.log2((plate.possible.sum() + 1) / n_likely))
    swap_start, swap_steps = _swaps(plate, likely & free, free)
    windows = _windows(plate, free, lone)
    growth = int((windows[:, 1] - windows[:, 0]).sum())
    return Schedule(
        heat=np.geomspace(1, hottest, n_rungs, dtype=np.float32),
        penalty=np.array([PENALTIES[0], *np.linspace(*PENALTIES[1:], n_rungs - 1)]),
        everyone=_steps(plate.possible),
        likely=_steps(likely),
        period=min(max(period, SHORTEST_PERIOD), LONGEST_PERIOD),
        swap_start=swap_start,
        swap_steps=swap_steps,
        swap_share=min(n_likely / (len(swap_steps) + 1), 1.0),
        free=_steps(free),
        windows=windows,
        window_share=min(max(n_likely, LEAST_GROWTH) / (growth + 1), 1.0),
        greedy=False,
    )


def _steps(flags: Flags) -> Unsigned:
    return np.flatnonzero(flags).astype(np.uint32)


def _swaps(plate: Plate, movable: Flags, free: Flags) -> tuple[Longs, Unsigned]:
    """Compressed rows of the movable members of each lit pool."""
    matrix = plate.observations.matrix
    lit = np.repeat(plate.amplified, matrix.pool_sizes)
    entries = np.flatnonzero(movable[plate.step_of][matrix.pool_members] & lit)
    ends = np.unique(np.searchsorted(entries, matrix.pool_start))
    steps = plate.step_of[matrix.pool_members[entries]]
    if plate.problem.prior.strict:
        # Where the number of positives is held, one can only move, and it may have far to go.
        steps = np.append(steps, np.flatnonzero(free))
        ends = np.append(ends, len(steps))
    return ends.astype(np.int64), steps.astype(np.uint32)


def _windows(plate: Plate, free: Flags, lone: Floats) -> Longs:
    """(W, 2) where a cluster may begin and must end, as places among the free steps."""
    prior, steps = plate.prior, np.flatnonzero(free)
    if prior.n_states == 1:
        return np.zeros((0, 2), np.int64)
    firsts = np.arange(len(steps))
    ends = np.minimum(firsts + RUN_WINDOW, len(steps))
    if prior.group_of is not None:
        group = prior.group_of[prior.order[steps]]
        ends = np.minimum(np.searchsorted(group, group, "right"), firsts + GROUP_WINDOW)

    def in_window(flags: Flags) -> Flags:
        running = np.append(0, np.cumsum(flags[steps]))
        found: Flags = running[ends] > running[firsts]
        return found

    barred = lone < np.log(prior.marginals[prior.order] + 1e-300) - LONE_BARRIER
    wanted = in_window(barred) & in_window(plate.mostly_lit)
    return np.column_stack([firsts, ends])[wanted].astype(np.int64)
