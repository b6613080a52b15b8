"""Independent tempering ladders, run until they agree or their budget is spent."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from gt.arrays import Flags, Floats, Longs, Singles, Unsigned
from gt.decoding.interface import Budget

from .kernels.moves import Scratch, Sums
from .kernels.prior import Detours, Path
from .kernels.tempering import Ladder, Records, Schedule, advance, start
from .kernels.weighing import BLOCK, Gains
from .plate import Plate
from .schedule import LONGEST_PERIOD, plan

N_LADDERS = 4
WARMING, WARMING_TURNS = (0.35, 0.5, 0.7), 4
"""A ladder starts hot. So many turns are taken at each share of its heat."""
BATCH = LONGEST_PERIOD
"""In turns."""
FEWEST_BATCHES, BATCHES = 2, (14, 20, 40)
"""Of each ladder, in each run. A further run is made only while the ladders disagree."""
FULL_BUDGET, CLIMBING_BUDGET, LEAST_WORK = 5e8, 5e7, 1e6
"""In blocks of levels read."""
CLOCK_INTERVAL = 2e7
SHARE_OF_TIME = 0.8
TARGET_ERROR = 0.03
STANDARD_ERRORS = 4.0
DISAGREEMENT = 0.25
LIKELY_AT = 0.005
GREEDY_TURNS, GREEDY_MOVES = 3, 3.0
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
    likely: Unsigned  # The others are rare enough to be taken as independent.
    turns: int  # Of all ladders.
    settled: bool


class Sampler:
    def __init__(self, plate: Plate, budget: Budget) -> None:
        self._plate, self._budget = plate, budget
        n_steps, n_pools = len(plate.possible), len(plate.amplified)
        self._scratch, self._lone = _scratch(plate, budget.options.seed), np.zeros(n_steps)
        state = np.zeros(n_steps + 1, np.uint8)
        empty = Path(np.zeros(n_steps, np.uint8), state, np.zeros(1, np.int64))
        start(plate.problem, self._scratch, empty, self._lone)
        self._focus(plate.possible if plate.problem.prior.strict else plate.mostly_lit)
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
        # The tables of very many pools outgrow the processor's caches.
        self._most_work = max(budget.steps(FULL_BUDGET / (1 + n_pools / 10_000)), LEAST_WORK)
        self._forget()

    @property
    def work(self) -> int:
        blocks = len(self._plate.levels.cts) // BLOCK
        return int(blocks * self._scratch.gains.work[0] + self._scratch.detours.now[1])

    def _forget(self) -> None:
        n_steps, n_levels = len(self._plate.possible), len(self._plate.levels.cts)
        self._sums = np.zeros((N_LADDERS, 3, n_steps))
        self._levels = np.zeros((n_steps, n_levels), np.float32)
        self._gross = np.zeros(len(self._plate.amplified))
        self._visits: list[Counter[bytes]] = [Counter() for _ in range(N_LADDERS)]
        self._squares, self._batches, self._turns = np.zeros(n_steps), 0, 0

    def estimate(self) -> Sampled:
        effort = self._budget.options.effort
        estimate = self._warm_up()
        # While the ladders disagree, all that went before counts as burn-in.
        for n_batches in (0, *BATCHES):
            if self._spent():
                break
            self._focus(self._lately_likely(LIKELY_AT))
            self._forget()
            estimate = self._run(
                max(n_batches * effort, FEWEST_BATCHES) if n_batches else 1, estimate
            )
            if estimate.settled:
                break
        return estimate

    def _warm_up(self) -> Sampled:
        """Cool the ladders from the empty set. Only the last stage visits everyone."""
        for share in WARMING:
            hot = self._schedule._replace(everyone=self._schedule.likely)
            self._batch(hot._replace(heat=(share * hot.heat).astype(np.float32)), WARMING_TURNS)
            # The samples that a hot chain leaves alone are seldom wanted by a cooler one.
            self._focus(self._lately_likely(LIKELY_AT / N_LADDERS))
            if self._spent():
                return self._summarise()
        self._forget()
        self._batch(self._schedule, WARMING_TURNS)
        self._batches = 0
        return self._summarise()

    def _lately_likely(self, least: float) -> Flags:
        likely: Flags = self._means(self._sums).max(axis=0) > least
        return likely

    def _focus(self, likely: Flags) -> None:
        plate = self._plate
        self._schedule = plan(plate, (likely | plate.problem.positive) & plate.possible, self._lone)

    def _run(self, n_batches: float, before: Sampled) -> Sampled:
        """Gives back the estimate from `before`, if the budget allows no better one."""
        target = TARGET_ERROR / math.sqrt(self._budget.options.effort)
        while True:
            self._batch(self._schedule, BATCH)
            done = self._batches >= n_batches or self._spent()
            if done or self._batches % FEWEST_BATCHES == 0:
                estimate = self._summarise()
                if done or estimate.errors.max() <= target:
                    enough = self._batches >= FEWEST_BATCHES and 2 * estimate.turns > before.turns
                    return estimate if enough or estimate.turns > before.turns else before

    def climb(self) -> list[Longs]:
        """Sets that no one change improves, as steps. This ends the sampling."""
        schedule, found = self._schedule, list[Longs]()
        cold = schedule._replace(
            heat=schedule.heat[:1],
            penalty=schedule.penalty[:1],
            window_share=GREEDY_MOVES * schedule.window_share,
            swap_share=GREEDY_MOVES * schedule.swap_share,
            greedy=True,
        )
        self._forget()
        limit = self.work + CLIMBING_BUDGET
        for index in range(N_LADDERS):
            for turn in range(GREEDY_TURNS):
                if self.work > limit or self._budget.clock.must_stop(SHARE_OF_TIME):
                    return found
                records = self._advance(cold, index, turn, 1)
            found += [np.flatnonzero(row) for row in records.sets[records.allowed > 0]]
        return found

    def _spent(self) -> bool:
        return self.work >= self._most_work or self._budget.clock.must_stop(SHARE_OF_TIME)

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

    def _batch(self, schedule: Schedule, end: int) -> None:
        """Take each ladder through so many turns, as far as the budget allows."""
        before, done = self._sums.copy(), 0
        while done < end:
            if self._turns and self.work >= self._most_work:
                return
            turns = int(min(max(CLOCK_INTERVAL / self._turn_cost, 1), end - done))
            for index, visits in enumerate(self._visits):
                if self._turns and self._budget.clock.must_stop(SHARE_OF_TIME):
                    return
                records = self._advance(schedule, index, done, turns)
                self._turns += turns
                sets = np.packbits(records.sets[records.allowed > 0], axis=1)
                keys = sets.view(f"V{sets.shape[1]}").ravel().tolist()
                full = len(visits) * (sets.shape[1] + 100) * N_LADDERS > MAX_SET_BYTES
                visits.update([key for key in keys if key in visits] if full else keys)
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
            errors = np.minimum(STANDARD_ERRORS * np.sqrt(variance) + 3 / self._turns, 0.99)
            settled = bool(np.ptp(by_ladder, axis=0).max() <= DISAGREEMENT)
        unseen = (total[0] == 0) & self._plate.possible
        chance[unseen] = self._plate.prior.marginals[self._plate.prior.order[unseen]]
        errors[~self._plate.possible | self._plate.problem.positive] = 0.0
        # No state that the ladders missed has a strong positive in several dark pools.
        ruled_out = ((self._plate.n_dark > 1) | (self._plate.n_lit == 0)) & ~unseen
        ruled_out &= chance < 0.5
        return Sampled(
            chance,
            self._means(total, 2),
            errors,
            np.where(ruled_out, np.ptp(self._means(self._sums, 2), axis=0), errors),
            self._levels,
            self._gross / self._turns,
            self._visits,
            self._schedule.everyone if self._plate.problem.prior.strict else self._schedule.likely,
            self._turns,
            settled,
        )


def _scratch(plate: Plate, seed: int) -> Scratch:
    n_steps, n_pools, n_levels = len(plate.possible), len(plate.amplified), len(plate.levels.cts)
    gains = Gains(
        _aligned(2 * n_pools + 1, n_levels),
        np.zeros(n_pools, np.int64),
        np.zeros(n_levels, np.uint32),
        np.zeros(n_levels, np.float32),
        np.zeros(n_levels, np.float32),
        np.zeros(1, np.int64),
    )
    states, stamps = np.zeros(n_steps, np.uint8), np.zeros(n_steps, np.int64)
    detours = Detours(states, np.zeros(n_steps), stamps, np.zeros(2, np.int64))
    random = np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)
    return Scratch(gains, detours, np.zeros(n_steps), np.zeros(n_steps, np.uint8), random)


def _aligned(n_rows: int, width: int) -> Singles:
    """Zeros whose rows begin on cache lines, so that no vector is read from two."""
    spare = np.zeros(n_rows * width + 16, np.float32)
    first = -spare.ctypes.data % 64 // spare.itemsize
    return spare[first : first + n_rows * width].reshape(n_rows, width)
