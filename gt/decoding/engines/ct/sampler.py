"""Independent tempering ladders, run until they agree or their budget is spent."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from gt.arrays import Flags, Floats, Longs, Singles
from gt.decoding.interface import Budget

from .kernels.moves import Scratch, Sums
from .kernels.prior import Detours
from .kernels.tempering import Ladder, Records, Schedule, advance, start
from .kernels.weighing import Gains
from .plate import Plate

N_LADDERS = 4
WARMING, WARMING_TURNS = (0.35, 0.5, 0.7, 1.0), 4
"""A ladder starts hot. So many turns are taken at each share of its heat."""
BATCH, PERIOD = 32, 8
"""In turns."""
FEWEST_BATCHES, USUAL_BATCHES, MOST_BATCHES = 2, 10, 60
"""Of each ladder. The last is spent only while the ladders disagree."""
FULL_BUDGET = 1.2e9
"""In rows read."""
CLOCK_INTERVAL = 2e7
SHARE_OF_TIME = 0.8
TARGET_ERROR = 0.03
STANDARD_ERRORS = 4.0
DISAGREEMENT = 0.25
LIKELY_AT = 0.01
SWAP_SHARE = 0.3
N_RUNGS, HOTTEST, MOST_TEMPERED_POOLS = 3, 0.45, 150
LIFT = 1.0
PENALTIES = (200.0, 6.0, 3.0)
GREEDY_TURNS = 4
MAX_SET_BYTES = 20_000_000


@dataclass(frozen=True, eq=False)
class Sampled:
    """Arrays by sample are in the order of the steps."""

    chance: Floats
    strong: Floats
    errors: Floats
    doubt: Floats  # How far a call must clear its threshold, if the run did not end well.
    levels: Singles  # (N, G) weights of each sample's level, given that it is positive
    gross: Floats  # (T,)
    visits: list[Counter[bytes]]  # For each ladder, how often it met each set.
    turns: int  # Of all ladders.
    settled: bool


class Sampler:
    def __init__(self, plate: Plate, budget: Budget) -> None:
        self._plate, self._budget = plate, budget
        n_steps, n_pools = len(plate.possible), len(plate.amplified)
        n_levels = len(plate.levels.cts)
        gains = Gains(
            np.zeros((2 * n_pools + 1, n_levels), np.float32),
            np.zeros(n_pools, np.int64),
            np.zeros(n_levels, np.float32),
            np.zeros(n_levels, np.float32),
            np.zeros(1, np.int64),
        )
        detours = Detours(
            np.zeros(n_steps, np.uint8),
            np.zeros(n_steps),
            np.zeros(n_steps, np.int64),
            np.zeros(2, np.int64),
        )
        random = np.random.SeedSequence(budget.options.seed).generate_state(1, np.uint64)
        self._scratch = Scratch(gains, detours, np.zeros(n_steps), random.astype(np.uint64))
        state = np.zeros(n_steps + 1, np.uint8)
        start(plate.problem, gains, state)
        self._schedule = _schedule(plate, plate.possible)
        n_rungs = len(self._schedule.heat)
        self._ladders = [
            Ladder(
                np.arange(n_rungs, dtype=np.int64),
                np.zeros((n_rungs, n_steps), np.uint8),
                np.tile(state, (n_rungs, 1)),
                np.zeros((n_rungs, 1), np.int64),
                np.zeros((n_rungs, n_steps), np.int32),
                np.zeros((n_rungs, n_pools), np.int64),
            )
            for _ in range(N_LADDERS)
        ]
        self._turn_cost = math.inf
        self._forget()

    @property
    def work(self) -> int:
        return int(self._scratch.gains.work[0] + self._scratch.detours.now[1])

    def _forget(self) -> None:
        n_steps, n_levels = len(self._plate.possible), len(self._plate.levels.cts)
        self._sums = np.zeros((N_LADDERS, 3, n_steps))
        self._levels = np.zeros((n_steps, n_levels), np.float32)
        self._gross = np.zeros(len(self._plate.amplified))
        self._visits: list[Counter[bytes]] = [Counter() for _ in range(N_LADDERS)]
        self._squares, self._batches, self._turns = np.zeros(n_steps), 0, 0

    def estimate(self) -> Sampled:
        for share in WARMING:
            self._forget()
            heat = (share * self._schedule.heat).astype(np.float32)
            self._batch(self._schedule._replace(heat=heat), WARMING_TURNS)
            if self._spent():
                return self._summarise()
            if share == WARMING[1]:
                hot = self._means(self._sums.sum(axis=0))
        likely = np.maximum(hot, self._means(self._sums).max(axis=0)) > LIKELY_AT
        self._schedule = _schedule(self._plate, likely & self._plate.possible)
        self._batch(self._schedule, BATCH)
        rough = self._summarise()
        if self._spent():
            return rough
        likely = (rough.chance > LIKELY_AT / 2) | likely
        self._schedule = _schedule(self._plate, likely & self._plate.possible)
        self._forget()
        effort = self._budget.options.effort
        while True:
            self._batch(self._schedule, BATCH)
            if self._batches < FEWEST_BATCHES and not self._spent():
                continue
            estimate = self._summarise()
            batches = effort * (USUAL_BATCHES if estimate.settled else MOST_BATCHES)
            precise = estimate.errors.max() <= TARGET_ERROR / math.sqrt(effort)
            if precise or self._batches >= batches or self._spent():
                return estimate if self._batches else rough

    def climb(self) -> list[Longs]:
        """Sets that no one change improves, as steps. This ends the sampling."""
        schedule, found = self._schedule, list[Longs]()
        cold = schedule._replace(
            heat=schedule.heat[:1],
            lift=schedule.lift[:1],
            penalty=schedule.penalty[:1],
            swap_share=1.0,
            greedy=True,
        )
        self._forget()
        for index in range(N_LADDERS):
            if not (found and self._budget.clock.must_stop(SHARE_OF_TIME)):
                records = self._advance(cold, index, 0, GREEDY_TURNS)
                found += [np.flatnonzero(row) for row in records.sets[records.allowed > 0][-1:]]
        return found

    def _spent(self) -> bool:
        budget = self._budget
        return self.work >= budget.steps(FULL_BUDGET) or budget.clock.must_stop(SHARE_OF_TIME)

    def _advance(self, schedule: Schedule, index: int, first: int, turns: int) -> Records:
        records = Records(
            np.zeros((turns, len(self._plate.possible)), np.uint8),
            np.zeros(turns, np.uint8),
            self._gross,
        )
        visits, chance, strong = self._sums[index]
        sums, before = Sums(visits, chance, strong, self._levels), self.work
        problem, ladder = self._plate.problem, self._ladders[index]
        advance(problem, schedule, ladder, self._scratch, sums, records, first)
        self._turn_cost = (self.work - before + 1) / turns
        return records

    def _batch(self, schedule: Schedule, n_turns: int) -> None:
        before, done = self._sums.copy(), 0
        while done < n_turns:
            turns = int(min(max(CLOCK_INTERVAL / self._turn_cost, 1), n_turns - done))
            for index, visits in enumerate(self._visits):
                records = self._advance(schedule, index, done, turns)
                self._turns += turns
                sets = np.packbits(records.sets[records.allowed > 0], axis=1)
                keys = sets.view(f"V{sets.shape[1]}").ravel().tolist()
                full = len(visits) * (sets.shape[1] + 100) * N_LADDERS > MAX_SET_BYTES
                visits.update([key for key in keys if key in visits] if full else keys)
                if self._budget.clock.must_stop(SHARE_OF_TIME):
                    return
            done += turns
        self._squares += (self._means(self._sums - before) ** 2).sum(axis=0)
        self._batches += 1

    @staticmethod
    def _means(sums: Floats, part: int = 1) -> Floats:
        means: Floats = sums[..., part, :] / np.maximum(sums[..., 0, :], 1)
        return means

    def _summarise(self) -> Sampled:
        total, by_ladder = self._sums.sum(axis=0), self._means(self._sums)
        chance, n_batches = self._means(total), N_LADDERS * self._batches
        errors, settled = np.ones(len(chance)), False
        if self._batches >= FEWEST_BATCHES:
            variance = np.maximum(
                (self._squares / n_batches - chance**2) / (n_batches - 1),
                by_ladder.var(axis=0, ddof=1) / N_LADDERS,
            )
            # The second term allows for states that are rarely visited, and may not have been.
            errors = np.minimum(STANDARD_ERRORS * np.sqrt(variance) + 5 / self._turns, 1)
            settled = bool(np.ptp(by_ladder, axis=0).max() <= DISAGREEMENT)
        errors[~self._plate.possible | self._plate.problem.positive] = 0.0
        return Sampled(
            chance,
            self._means(total, 2),
            errors,
            errors,
            self._levels,
            self._gross / self._turns,
            self._visits,
            self._turns,
            settled,
        )


def _schedule(plate: Plate, likely: Flags) -> Schedule:
    matrix, strict = plate.observations.matrix, plate.problem.prior.strict
    n_lit = int(plate.amplified.sum())
    n_rungs = N_RUNGS if n_lit <= MOST_TEMPERED_POOLS else 1
    hottest = max(HOTTEST, HOTTEST ** math.sqrt(40 / max(n_lit, 1)))
    rise = np.linspace(0, 1, n_rungs)

    free = likely & ~plate.problem.positive
    steps = plate.step_of.astype(np.uint32)[matrix.pool_members]
    kept = free[steps] & np.repeat(plate.amplified, matrix.pool_sizes)
    ends = np.unique(np.concatenate([[0], np.cumsum(kept)])[matrix.pool_start])
    steps = steps[kept]
    if strict:
        # Where the number of positives is held, one can only move, and it may have far to go.
        steps = np.append(steps, np.flatnonzero(plate.possible & ~plate.problem.positive))
        ends = np.append(ends, len(steps))
    return Schedule(
        (hottest**rise).astype(np.float32),
        LIFT**rise,
        np.array([PENALTIES[0], *np.linspace(*PENALTIES[1:], n_rungs - 1)]),
        np.flatnonzero(plate.possible).astype(np.uint32),
        np.flatnonzero(likely).astype(np.uint32),
        PERIOD,
        ends.astype(np.int64),
        steps.astype(np.uint32),
        SWAP_SHARE,
        False,
    )
