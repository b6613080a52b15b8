"""Sampled posteriors: independent tempering ladders, run until they agree."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gt.arrays import Floats
from gt.decoding.answer import Posterior, Task
from gt.decoding.kernels.bitsets import Shelf, ranked, unpack
from gt.decoding.kernels.tempering import FULL_SWEEPS, IN_LIBRARY, SWEEPS, Tally, advance
from gt.decoding.ladders import new_ladder, plan, with_short_clusters
from gt.decoding.reduced import Reduced
from gt.notices import Notice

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
"""What was tallied before a set so much better was found counts as burn-in."""
USUAL_BUDGET = 8e7
DISAGREEMENT_BUDGET = 1e9
FULL_BUDGET = 2.5e9
"""In steps. The last is spent only on a first estimate, for a large cohort."""
CLOCK_INTERVAL = 2e7
SHARE_OF_TIME = 0.9
"""The rest of the time limit is kept for the last slice of work, and for the answer."""


@dataclass(frozen=True, eq=False)
class Estimate:
    posterior: Posterior
    spread: Floats  # By step, between the highest ladder and the lowest.
    errors: Floats  # By step.


class Sampler:
    """Runs the ladders in batches, and puts the best sets that they meet on `found`."""

    def __init__(self, task: Task, reduced: Reduced, found: Shelf, proven: bool) -> None:
        self._task, self._problem, self._found = task, with_short_clusters(reduced.problem), found
        sets, _ = ranked(found)
        best = sets[0] if len(sets) else None
        n_positives = len(reduced.positives(best)) - reduced.n_fixed if best is not None else 8
        prevalence = float(task.evidence.prior.marginals[reduced.samples].mean())
        self._schedule = plan(self._problem, -math.log(max(prevalence, 1e-9)), n_positives)
        # Without a proof, ladders that all began at one set could agree for no good reason.
        seeds = np.random.SeedSequence(task.options.seed).generate_state(N_LADDERS, np.uint64)
        self._ladders = [
            new_ladder(self._problem, self._schedule, best if proven or index == 0 else None, seed)
            for index, seed in enumerate(seeds.tolist())
        ]
        self._step_cost = _step_cost(task, reduced)
        self._turn, self._turn_cost, self.steps = 0, math.inf, 0.0
        self._batches: list[Floats] = []
        self._reference = -math.inf

    def explore(self, n_sweeps: int) -> None:
        """Look for better sets, keeping no tally. However late, the chains reach some set."""
        self._run(FIRST_BATCH)
        for _ in range(FIRST_BATCH, n_sweeps, FIRST_BATCH):
            if self.steps < self._task.budget(FULL_BUDGET) / 3 and not self._out_of_time():
                self._run(FIRST_BATCH)

    def estimate(self, searched: bool) -> Posterior | None:
        """`searched` says that `found` holds every set near the best. None if no set was met."""
        task, length, estimate = self._task, FIRST_BATCH, None
        self.explore(BURN_IN)
        while True:
            self._batches.append(self._run(length))
            out_of_steps = self.steps >= task.budget(FULL_BUDGET)
            if len(self._batches) == 2 * N_BATCHES:
                pairs = zip(self._batches[::2], self._batches[1::2], strict=True)
                self._batches, length = [first + second for first, second in pairs], 2 * length
            checkpoint = len(self._batches) >= N_BATCHES and len(self._batches) % 2 == 0
            if checkpoint or out_of_steps or self._out_of_time():
                estimate = self._summarise(searched)
                if out_of_steps or self._settled(estimate) or self._out_of_time():
                    break
        return self._with_warnings(estimate) if estimate else None

    def _out_of_time(self) -> bool:
        return self._task.clock.must_stop(SHARE_OF_TIME)

    def _settled(self, estimate: Estimate | None) -> bool:
        if estimate is None:
            return self.steps >= self._task.budget(USUAL_BUDGET)
        if (estimate.posterior.error or 0.0) <= TARGET_ERROR / math.sqrt(self._task.options.effort):
            return True
        agree = estimate.spread.max() <= DISAGREEMENT
        return self.steps >= self._task.budget(USUAL_BUDGET if agree else DISAGREEMENT_BUDGET)

    def _run(self, n_sweeps: int) -> Floats:
        """One batch: a row a ladder, of its `Tally` and then the library's weight by sweep."""
        sets, scores = ranked(self._found)
        if len(scores):
            self._rebase(float(scores[0]))
        library = Shelf(sets, scores, np.zeros(1, np.int64))
        cumulative = np.cumsum(np.exp(scores - self._reference))
        n, m = len(self._problem.reach), len(self._problem.cost)
        batch, end = np.zeros((N_LADDERS, n + m + 4)), self._turn + n_sweeps
        while self._turn < end:
            turns = int(min(max(CLOCK_INTERVAL / self._turn_cost, 1), end - self._turn))
            weighed = sum(
                advance(
                    self._problem,
                    self._schedule,
                    ladder,
                    library,
                    cumulative,
                    self._found,
                    Tally(row[:n], row[n : n + m], row[n + m :]),
                    self._turn,
                    turns,
                )
                for ladder, row in zip(self._ladders, batch, strict=True)
            )
            self._turn += turns
            self._turn_cost = weighed * self._step_cost / turns
            self.steps += weighed * self._step_cost
            if self._turn < end and self._out_of_time():
                break
        batch[:, -1] = batch[:, n + m + SWEEPS] * (cumulative[-1] if len(scores) else 0.0)
        return batch

    def _rebase(self, best: float) -> None:
        """Measure the library's weights from the best set known."""
        early = self.steps < self._task.budget(FULL_BUDGET) / 2
        if early and best > self._reference + MUCH_BETTER:
            self._batches.clear()
        for batch in self._batches:
            batch[:, -1] *= math.exp(self._reference - best)
        self._reference = best

    def _ratios(self, sums: Floats) -> Floats:
        """From tallies to P(positive) by step, and last the posterior of the reference set."""
        n, m = len(self._problem.reach), len(self._problem.cost)
        counts = sums[..., n + m :]
        visits = np.repeat(counts[..., FULL_SWEEPS, None], n + 1, axis=-1)
        visits[..., self._schedule.likely] = counts[..., SWEEPS, None]
        # The share of sweeps spent in the library, whose weight is known, gives the total weight.
        visits[..., n] = counts[..., -1]
        totals = np.concatenate([sums[..., :n], counts[..., IN_LIBRARY, None]], axis=-1)
        ratios: Floats = totals / np.maximum(visits, 1e-6)
        return ratios

    def _summarise(self, searched: bool) -> Estimate | None:
        n, m = len(self._problem.reach), len(self._problem.cost)
        batches = np.array(self._batches)
        total = batches.sum(axis=(0, 1))
        sweeps = total[n + m + SWEEPS]
        if not sweeps:
            return None
        mean, by_ladder = self._ratios(total), self._ratios(batches.sum(axis=0))
        by_batch = self._ratios(batches).reshape(-1, n + 1)
        standard_error = np.maximum(
            by_batch.std(axis=0, ddof=1) / math.sqrt(len(by_batch)),
            by_ladder.std(axis=0, ddof=1) / math.sqrt(N_LADDERS),
        )
        # The second term allows for sets that are rarely visited, and so may not have been yet.
        errors = np.minimum(STANDARD_ERRORS * standard_error + (5 if searched else 15) / sweeps, 1)
        if len(batches) < 2 or not total[n + m + FULL_SWEEPS]:
            errors[:] = 1.0

        # No set is more probable than any of its parts, and the listed ones sum to at most 1.
        sets, scores = ranked(self._found)
        parts = np.where(unpack(sets[0], n), mean[:n], 1 - mean[:n])
        most = min(float(parts.min()), 1 / float(np.exp(scores - scores[0]).sum()))
        log_total = max(
            self._reference - math.log(max(mean[n], 1e-300)),
            float(scores[0]) - math.log(max(most, 1e-300)),
        )
        held = total[n : n + m] / sweeps
        posterior = Posterior("sampled", log_total, mean[:n], held, float(errors.max()))
        return Estimate(posterior, np.ptp(by_ladder[:, :n], axis=0), errors[:n])

    def _with_warnings(self, estimate: Estimate) -> Posterior:
        disagree = estimate.spread.max() > DISAGREEMENT
        if disagree:
            self._task.notices.append(
                Notice(
                    "chains_disagree",
                    "The sampler's chains have not settled on the same probabilities, so these"
                    " are rough. A sample is called only where its call holds despite the error.",
                )
            )
        if not (disagree or self._task.clock.cut_short):
            return estimate.posterior
        return replace(estimate.posterior, doubt=estimate.errors)


def _step_cost(task: Task, reduced: Reduced) -> float:
    """The work of weighing one step: its pools, and the steps until the prior forgets it."""
    prior = task.evidence.prior
    memory = math.log2(prior.n_states)
    if prior.group_of is not None:
        sizes = np.bincount(prior.group_of[reduced.samples])
        memory = float((sizes**2).sum() / sizes.sum()) / 2
    return 7 + len(reduced.problem.step_pools) / reduced.n_steps + 2 * memory
