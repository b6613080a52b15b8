"""Sampled posteriors: independent tempering ladders, run until they agree."""

import math
from dataclasses import replace

import numpy as np

from gt.arrays import Floats
from gt.decoding.interface import Budget
from gt.notices import Notice

from .kernels.bitsets import BestSets, ranked, unpack
from .kernels.tempering import FULL_SWEEPS, IN_LIBRARY, SWEEPS, Library, SweepSums, advance
from .ladders import new_ladder, new_schedule, with_short_clusters
from .posterior import Posterior
from .reduced import Reduced

N_LADDERS = 4
N_BATCHES = 8
FIRST_BATCH = 16
"""Sweeps in a batch at first. Batches double in length as the run does."""
BURN_IN = 32
TARGET_ERROR = 0.03
STANDARD_ERRORS = 4.0
DISAGREEMENT = 0.2
"""Ladders disagree where their probabilities for a sample are further apart than this."""
MUCH_BETTER = 3.0
"""What was summed before a set so much better was found counts as burn-in."""
USUAL_BUDGET = 8e7
DISAGREEMENT_BUDGET = 1e9
FULL_BUDGET = 2.5e9
"""In steps. The last is spent only on a first estimate, for a large cohort."""
CLOCK_INTERVAL = 2e7
SHARE_OF_TIME = 0.9
"""The rest of the time limit is kept for the last slice of work, and for the answer."""
LIBRARY_WEIGHT, N_COUNTS = -1, 4
"""A row of sums ends with one count beyond the kernel's: the library's weight over the sweeps."""
CHAINS_DISAGREE = Notice(
    "chains_disagree",
    "The sampler's chains have not settled on the same probabilities, so these are rough. A sample"
    " is called only where its call holds despite the error.",
)


class Sampler:
    """Runs the ladders in batches, and puts the best sets that they meet in `found`."""

    def __init__(self, budget: Budget, reduced: Reduced, found: BestSets, proven: bool) -> None:
        self._budget, self._found = budget, found
        sets, _ = ranked(found)
        best = sets[0] if len(sets) else None
        n_positives = len(reduced.positives(best)) - reduced.n_fixed if best is not None else 8
        surprise = -math.log(max(float(reduced.prior.marginals[reduced.samples].mean()), 1e-9))
        self._schedule = new_schedule(reduced.problem, surprise, n_positives)
        self._problem = with_short_clusters(reduced.problem, self._schedule)
        # Without a proof, ladders that all began at one set could agree for no good reason.
        seeds = np.random.SeedSequence(budget.options.seed).generate_state(N_LADDERS, np.uint64)
        self._ladders = [
            new_ladder(self._problem, self._schedule, best if proven or index == 0 else None, seed)
            for index, seed in enumerate(seeds.tolist())
        ]
        self._step_cost = _step_cost(reduced)
        self._turn, self._turn_cost, self.steps = 0, math.inf, 0.0
        self._batches: list[Floats] = []
        self._reference = -math.inf

    def explore(self, n_sweeps: int) -> None:
        """Look for better sets, keeping no sums. However late, the chains reach some set."""
        self._run(FIRST_BATCH)
        for _ in range(FIRST_BATCH, n_sweeps, FIRST_BATCH):
            if self.steps < self._budget.steps(FULL_BUDGET) / 3 and not self._out_of_time():
                self._run(FIRST_BATCH)

    def estimate(self, searched: bool) -> Posterior | None:
        """`searched` says that `found` holds every set near the best. None if no set was met."""
        budget, length, estimate = self._budget, FIRST_BATCH, None
        self.explore(BURN_IN)
        while True:
            self._batches.append(self._run(length))
            out_of_steps = self.steps >= budget.steps(FULL_BUDGET)
            if len(self._batches) == 2 * N_BATCHES:
                pairs = zip(self._batches[::2], self._batches[1::2], strict=True)
                self._batches, length = [first + second for first, second in pairs], 2 * length
            checkpoint = len(self._batches) >= N_BATCHES and len(self._batches) % 2 == 0
            if checkpoint or out_of_steps or self._out_of_time():
                estimate = self._summarise(searched)
                if out_of_steps or self._settled(estimate) or self._out_of_time():
                    break
        if estimate is None or CHAINS_DISAGREE in estimate.notices or budget.clock.cut_short:
            return estimate
        return replace(estimate, doubt=None)  # A run that ended well is taken at its word.

    def _out_of_time(self) -> bool:
        return self._budget.clock.must_stop(SHARE_OF_TIME)

    def _settled(self, estimate: Posterior | None) -> bool:
        if estimate is None:
            return self.steps >= self._budget.steps(USUAL_BUDGET)
        if (estimate.error or 0.0) <= TARGET_ERROR / math.sqrt(self._budget.options.effort):
            return True
        agree = CHAINS_DISAGREE not in estimate.notices
        return self.steps >= self._budget.steps(USUAL_BUDGET if agree else DISAGREEMENT_BUDGET)

    def _run(self, n_sweeps: int) -> Floats:
        """One batch: a row a ladder, which `_parts` reads as its `SweepSums`."""
        sets, scores = ranked(self._found)
        if len(scores):
            self._rebase(float(scores[0]))
        cumulative = np.cumsum(np.exp(scores - self._reference))
        library = Library(BestSets(sets, scores, np.zeros(1, np.int64)), cumulative)
        problem, schedule, found = self._problem, self._schedule, self._found
        batch = np.zeros((N_LADDERS, len(problem.reach) + len(problem.cost) + N_COUNTS))
        end = self._turn + n_sweeps
        while self._turn < end:
            turns = int(min(max(CLOCK_INTERVAL / self._turn_cost, 1), end - self._turn))
            span = self._turn, self._turn + turns
            weighed = sum(
                advance(problem, schedule, ladder, library, found, self._parts(row), span)
                for ladder, row in zip(self._ladders, batch, strict=True)
            )
            self._turn += turns
            self._turn_cost = weighed * self._step_cost / turns
            self.steps += weighed * self._step_cost
            if self._turn < end and self._out_of_time():
                break
        counts = self._parts(batch).counts
        counts[:, LIBRARY_WEIGHT] = counts[:, SWEEPS] * (cumulative[-1] if len(scores) else 0.0)
        return batch

    def _parts(self, rows: Floats) -> SweepSums:
        n_steps = len(self._problem.reach)
        return SweepSums(rows[..., :n_steps], rows[..., n_steps:-N_COUNTS], rows[..., -N_COUNTS:])

    def _rebase(self, best: float) -> None:
        """Measure the library's weights from the best set known."""
        early = self.steps < self._budget.steps(FULL_BUDGET) / 2
        if early and best > self._reference + MUCH_BETTER:
            self._batches.clear()
        for batch in self._batches:
            batch[:, LIBRARY_WEIGHT] *= math.exp(self._reference - best)
        self._reference = best

    def _ratios(self, sums: Floats) -> Floats:
        """From sums to P(positive) by step, and last the posterior of the reference set."""
        chances, _, counts = self._parts(sums)
        visits = np.repeat(counts[..., FULL_SWEEPS, None], chances.shape[-1] + 1, axis=-1)
        visits[..., self._schedule.likely] = counts[..., SWEEPS, None]
        # The share of sweeps spent in the library, whose weight is known, gives the total weight.
        visits[..., -1] = counts[..., LIBRARY_WEIGHT]
        totals = np.concatenate([chances, counts[..., IN_LIBRARY, None]], axis=-1)
        ratios: Floats = totals / np.maximum(visits, 1e-6)
        return ratios

    def _summarise(self, searched: bool) -> Posterior | None:
        n_steps, batches = len(self._problem.reach), np.array(self._batches)
        total = batches.sum(axis=(0, 1))
        _, held, counts = self._parts(total)
        sweeps = counts[SWEEPS]
        if not sweeps:
            return None
        mean, by_ladder = self._ratios(total), self._ratios(batches.sum(axis=0))
        by_batch = self._ratios(batches).reshape(-1, n_steps + 1)
        standard_error = np.maximum(
            by_batch.std(axis=0, ddof=1) / math.sqrt(len(by_batch)),
            by_ladder.std(axis=0, ddof=1) / math.sqrt(N_LADDERS),
        )
        # The second term allows for sets that are rarely visited, and so may not have been yet.
        errors = np.minimum(STANDARD_ERRORS * standard_error + (5 if searched else 15) / sweeps, 1)
        if len(batches) < 2 or not counts[FULL_SWEEPS]:
            errors[:] = 1.0

        # No set is more probable than any of its parts, and the listed ones sum to at most 1.
        sets, scores = ranked(self._found)
        parts = np.where(unpack(sets[0], n_steps), mean[:-1], 1 - mean[:-1])
        most = min(float(parts.min()), 1 / float(np.exp(scores - scores[0]).sum()))
        log_total = max(
            self._reference - math.log(max(mean[-1], 1e-300)),
            float(scores[0]) - math.log(max(most, 1e-300)),
        )
        disagree = np.ptp(by_ladder[:, :-1], axis=0).max() > DISAGREEMENT
        error, notices = float(errors.max()), (CHAINS_DISAGREE,) if disagree else ()
        return Posterior(
            "sampled", log_total, mean[:-1], held / sweeps, error, errors[:-1], notices
        )


def _step_cost(reduced: Reduced) -> float:
    """The work of weighing one step: its pools, and the steps until the prior forgets it."""
    prior = reduced.prior
    memory = math.log2(prior.n_states)
    if prior.group_of is not None:
        sizes = np.bincount(prior.group_of[reduced.samples])
        memory = float((sizes**2).sum() / sizes.sum()) / 2
    return 7 + len(reduced.problem.step_pools) / reduced.n_steps + 2 * memory
