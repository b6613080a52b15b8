"""Stage 2 of the paper's Algorithm 1: the list, the γ filter, the combinations, and MAP."""

from dataclasses import dataclass

import numpy as np

from gt.analysis.complexity import room_for
from gt.arrays import Bits, Flags, Longs
from gt.decoding.answer import Answer, Posterior, Task, answer_from, single_set
from gt.decoding.kernels.bitsets import Shelf, new_shelf, ranked
from gt.decoding.kernels.combinations import measure, score_subsets
from gt.decoding.kernels.list_viterbi import list_viterbi
from gt.decoding.reduced import Reduced, reduce_as_read
from gt.notices import Notice

MAX_LIST_WORK = 100_000_000
"""The list is shortened until its size times the undecided samples is at most this."""
MAX_SUBSETS = 1_000_000
MAX_SUBSET_WORK = 300_000_000


@dataclass(frozen=True, eq=False)
class Listing:
    """The trajectories, most probable first."""

    reduced: Reduced
    sets: Bits
    sizes: Longs  # With the samples fixed as positive.
    unexplained: Longs

    def first_explaining(self, k_range: tuple[int, int]) -> int | None:
        """The first trajectory of a size in range that explains the readout.

        The list is ranked by the prior, so under a noiseless assay it is the MAP set.
        """
        fits = (self.unexplained == 0) & (self.sizes >= k_range[0]) & (self.sizes <= k_range[1])
        return int(fits.argmax()) if fits.any() else None


def list_trajectories(task: Task, reduced: Reduced) -> Listing:
    affordable = max(MAX_LIST_WORK // max(reduced.n_steps, 1), 1)
    if affordable < task.list_size:
        task.list_size = affordable
        task.notices.append(
            Notice(
                "list_shortened",
                f"So many samples are undecided that the list was cut to {affordable} entries.",
            )
        )
    with task.clock.phase("list_viterbi"):
        sets, _ = list_viterbi(reduced.problem.lattice, task.list_size)
        sizes, unexplained = measure(reduced.problem, sets)
    listing = Listing(reduced, sets, sizes + reduced.n_fixed, unexplained)
    task.trajectories_kept = int(_kept(task, listing, task.k_range).sum())
    return listing


def score_combinations(
    task: Task, listing: Listing, k_range: tuple[int, int], max_subsets: int
) -> tuple[Shelf, Posterior, bool]:
    """The best subsets of the kept trajectories, their shares, and whether all were scored."""
    # No subset explains more than its trajectory does.
    sets = listing.sets[_kept(task, listing, k_range) & (listing.unexplained == 0)]
    n_steps = listing.reduced.n_steps
    shelf = new_shelf(task.n_candidates, n_steps)
    possible = len(sets) * 2 ** min(int(listing.sizes.max()), 30) + 1
    limit = min(max_subsets, possible, MAX_SUBSET_WORK // (n_steps + 1))
    log_total, shares, scored, complete = score_subsets(
        listing.reduced.within(k_range).problem, sets, shelf, limit
    )
    task.candidates_scored += scored
    return shelf, Posterior("list", log_total, shares), complete


def algorithm_1(task: Task) -> Answer:
    with task.clock.phase("stage1"):
        reduced = reduce_as_read(task.evidence)
    if reduced is None:
        return _partial(task, tuple(np.flatnonzero(task.evidence.stage1.definite).tolist()))
    listing = list_trajectories(task, reduced)
    with task.clock.phase("search"):
        shelf, shares, complete = score_combinations(task, listing, task.k_range, MAX_SUBSETS)
        if shares.log_total == -np.inf:
            best = int(listing.unexplained.argmin())
            if listing.unexplained[best]:
                return _partial(task, reduced.positives(listing.sets[best]))
            # The readout is explained only outside the range, and the answer follows it.
            size = int(listing.sizes[best])
            wider = min(task.k_range[0], size), max(task.k_range[1], size)
            shelf, shares, complete = score_combinations(task, listing, wider, MAX_SUBSETS)
    if not complete:
        task.notices.append(
            Notice("candidates_capped", "The list has more subsets than are scored; lower gamma.")
        )
    proven = task.evidence.assay.noiseless and listing.first_explaining(task.k_range) is not None
    return answer_from(task, reduced, *ranked(shelf), proven and complete, shares)


def _kept(task: Task, listing: Listing, k_range: tuple[int, int]) -> Flags:
    room = room_for(min(task.gamma, task.evidence.matrix.n_samples), k_range[1])
    return (listing.sizes >= k_range[0]) & (listing.sizes <= room)


def _partial(task: Task, positives: tuple[int, ...]) -> Answer:
    task.notices.append(
        Notice(
            "partial_result",
            "No listed set explains the readout, so this is only the best partial set. Decode"
            " again with exact_search for a full answer.",
        )
    )
    return single_set(task, positives, "list")
