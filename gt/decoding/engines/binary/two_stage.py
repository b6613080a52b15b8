"""Stage 2 of the paper's Algorithm 1: the list, the γ filter, the combinations, and MAP."""

from dataclasses import dataclass, replace

import numpy as np

from gt.analysis.complexity import room_for
from gt.arrays import Bits, Flags, Longs
from gt.decoding.interface import Answer, Budget
from gt.decoding.observations import Observations
from gt.notices import Notice
from gt.priors import Trellis

from .kernels.bitsets import BestSets, new_best_sets
from .kernels.combinations import measure, score_subsets
from .kernels.list_viterbi import list_viterbi
from .posterior import Posterior, answer_from, single_set
from .reduced import Reduced, reduce_as_read

MAX_LIST_WORK = 100_000_000
"""The list is shortened until its size times the undecided samples is at most this."""
MAX_SUBSETS = 1_000_000
MAX_SUBSET_WORK = 300_000_000
CAPPED = Notice("candidates_capped", "The list has more subsets than are scored; lower gamma.")
PARTIAL = Notice(
    "partial_result",
    "No listed set explains the readout, so this is only the best partial set. Decode again with"
    " exact_search for a full answer.",
)


@dataclass(frozen=True, eq=False)
class Trajectories:
    """The paper's list, most probable first."""

    reduced: Reduced
    sets: Bits
    sizes: Longs  # With the samples fixed as positive.
    unexplained: Longs
    notices: tuple[Notice, ...]

    def first_explaining(self, k_range: tuple[int, int]) -> int | None:
        """The first trajectory of a size in range that explains the readout.

        The list is ranked by the prior, so under a noiseless assay it is the MAP set.
        """
        fits = (self.unexplained == 0) & (self.sizes >= k_range[0]) & (self.sizes <= k_range[1])
        return int(fits.argmax()) if fits.any() else None


def list_trajectories(budget: Budget, reduced: Reduced) -> Trajectories:
    affordable = max(MAX_LIST_WORK // max(reduced.n_steps, 1), 1)
    notices: tuple[Notice, ...] = ()
    if affordable < budget.list_size:
        budget.list_size = affordable
        message = f"So many samples are undecided that the list was cut to {affordable} entries."
        notices = (Notice("list_shortened", message),)
    with budget.clock.phase("list_viterbi"):
        sets, _ = list_viterbi(reduced.problem.lattice, budget.list_size)
        sizes, unexplained = measure(reduced.problem, sets)
    listed = Trajectories(reduced, sets, sizes + reduced.n_fixed, unexplained, notices)
    budget.trajectories_kept = int(_kept(budget, listed, budget.k_range).sum())
    return listed


def score_combinations(
    budget: Budget, listed: Trajectories, k_range: tuple[int, int], max_subsets: int
) -> tuple[BestSets, Posterior, bool]:
    """The best subsets of the kept trajectories, their shares, and whether all were scored."""
    # No subset explains more than its trajectory does.
    sets = listed.sets[_kept(budget, listed, k_range) & (listed.unexplained == 0)]
    n_steps = listed.reduced.n_steps
    found = new_best_sets(budget.n_candidates, n_steps)
    possible = len(sets) * 2 ** min(int(listed.sizes.max()), 30) + 1
    limit = min(max_subsets, possible, MAX_SUBSET_WORK // (n_steps + 1))
    log_total, shares, scored, complete = score_subsets(
        listed.reduced.within(k_range).problem, sets, found, limit
    )
    budget.candidates_scored += scored
    return found, Posterior("list", log_total, shares), complete


def algorithm_1(observations: Observations, prior: Trellis, budget: Budget) -> Answer:
    with budget.clock.phase("stage1"):
        if not observations.assay.noiseless:
            observations.known_under(prior)  # Refuses a readout that the prior rules out.
        reduced = reduce_as_read(observations, prior)
    if reduced is None:
        definite = tuple(np.flatnonzero(observations.stage1.definite).tolist())
        return replace(single_set(observations, prior, definite), method="list", notices=(PARTIAL,))
    listed = list_trajectories(budget, reduced)
    with budget.clock.phase("search"):
        found, shares, complete = score_combinations(budget, listed, budget.k_range, MAX_SUBSETS)
        if shares.log_total == -np.inf:
            best = int(listed.unexplained.argmin())
            if listed.unexplained[best]:
                partial = single_set(observations, prior, reduced.positives(listed.sets[best]))
                return replace(partial, method="list", notices=(*listed.notices, PARTIAL))
            # The readout is explained only outside the range, and the answer follows it.
            size = int(listed.sizes[best])
            wider = min(budget.k_range[0], size), max(budget.k_range[1], size)
            found, shares, complete = score_combinations(budget, listed, wider, MAX_SUBSETS)
    proven = observations.assay.noiseless and listed.first_explaining(budget.k_range) is not None
    answer = answer_from(budget, reduced, found, proven and complete, shares)
    notices = listed.notices if complete else (*listed.notices, CAPPED)
    return replace(answer, weighs_wrong_pools=False, notices=notices)


def _kept(budget: Budget, listed: Trajectories, k_range: tuple[int, int]) -> Flags:
    room = room_for(min(budget.gamma, listed.reduced.prior.n_samples), k_range[1])
    return (listed.sizes >= k_range[0]) & (listed.sizes <= room)
