"""The parallel List Viterbi algorithm, in logs, on any `Lattice`."""

import numpy as np

from gt.arrays import Bits, Floats, Longs, inline_kernel, kernel

from .bitsets import bit_at, toggle
from .problem import Lattice


def list_viterbi(lattice: Lattice, list_size: int) -> tuple[Bits, Floats]:
    """The `list_size` heaviest paths, best first, as bitsets (paths, words) and log weights.

    All paths advance together, one layer at a time. A backward pass first gives each node its
    best ending, so a prefix is ranked by the best path it can become, and the L best over all
    (state, rank) pairs are all that need keeping. A path is held as its parent and the one step
    at which it leaves it, so the list takes O(L) memory until it is spelt out.
    """
    ending = _best_endings(lattice)
    scores, parent, fork = _advance(lattice, ending, list_size)
    order = np.argsort(-scores, kind="stable")[: np.isfinite(scores).sum()]
    return _spell(lattice, ending, parent, fork, order), scores[order]


@inline_kernel
def _through(lattice: Lattice, ending: Floats, step: int, row: int, bit: int) -> float:
    following = lattice.node_start[step + 1] + lattice.child[row, bit]
    return float(lattice.log_weight[row, bit] + ending[following])


@kernel
def _best_endings(lattice: Lattice) -> Floats:
    starts = lattice.node_start
    ending = np.zeros(starts[-1])
    for step in range(len(lattice.row_start) - 1, -1, -1):
        for node in range(starts[step + 1] - starts[step]):
            row = lattice.row_start[step] + node
            ending[starts[step] + node] = max(
                _through(lattice, ending, step, row, 0), _through(lattice, ending, step, row, 1)
            )
    return ending


@inline_kernel
def _sink(heap: Longs, scores: Floats, fork: Longs) -> None:
    """Restore the heap, worst path on top, after the top one was replaced.

    Among equals the later fork goes first, so that no path outlives its parent.
    """
    place, moving = 0, heap[0]
    while 2 * place + 1 < len(heap):
        below = 2 * place + 1
        if below + 1 < len(heap):
            left, right = heap[below], heap[below + 1]
            below += int((scores[right], -fork[right]) < (scores[left], -fork[left]))
        if (scores[moving], -fork[moving]) <= (scores[heap[below]], -fork[heap[below]]):
            break
        heap[place] = heap[below]
        place = below
    heap[place] = moving


@kernel
def _advance(lattice: Lattice, ending: Floats, size: int) -> tuple[Floats, Longs, Longs]:
    scores, node = np.full(size, -np.inf), np.zeros(size, np.int64)
    parent, fork, heap = np.full(size, -1), np.full(size, -1), np.arange(size)
    rival_score, rival_node = np.empty(size), np.empty(size, np.int64)
    rival_parent = np.empty(size, np.int64)
    scores[0], node[0] = ending[lattice.start], lattice.start
    _sink(heap, scores, fork)
    for step in range(len(lattice.row_start)):
        n_rivals, cutoff = 0, scores[heap[0]]
        for path in range(size):
            if scores[path] == -np.inf:
                continue
            row = lattice.row_start[step] + node[path]
            lead = _through(lattice, ending, step, row, 1) - _through(lattice, ending, step, row, 0)
            bit = int(lead > 0)
            node[path] = lattice.child[row, bit]
            if scores[path] - abs(lead) > cutoff:
                rival_score[n_rivals], rival_parent[n_rivals] = scores[path] - abs(lead), path
                rival_node[n_rivals] = lattice.child[row, 1 - bit]
                n_rivals += 1
        for rival in range(n_rivals):
            path = heap[0]
            if rival_score[rival] > scores[path]:
                scores[path], node[path] = rival_score[rival], rival_node[rival]
                parent[path], fork[path] = rival_parent[rival], step
                _sink(heap, scores, fork)
    return scores, parent, fork


@kernel
def _spell(lattice: Lattice, ending: Floats, parent: Longs, fork: Longs, paths: Longs) -> Bits:
    n_steps = len(lattice.row_start)
    sets = np.zeros((len(paths), n_steps // 64 + 1), np.uint64)
    node = np.full(len(paths), lattice.start)
    for rank, path in enumerate(paths):
        while parent[path] >= 0:
            toggle(sets[rank], fork[path])
            path = parent[path]
    # A bit now means "leave the best ending here"; flipping by that ending gives the path.
    for step in range(n_steps):
        for rank in range(len(paths)):
            row = lattice.row_start[step] + node[rank]
            if _through(lattice, ending, step, row, 1) > _through(lattice, ending, step, row, 0):
                toggle(sets[rank], step)
            node[rank] = lattice.child[row, bit_at(sets[rank], step)]
    return sets
