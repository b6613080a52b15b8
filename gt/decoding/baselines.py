"""Decoders that ignore the prior, as surveyed by Aldridge, Baldassini and Johnson (2014)."""

import numpy as np

from gt.arrays import Flags
from gt.decoding.evidence import Evidence


def comp(evidence: Evidence) -> Flags:
    """Everyone who is in no negative pool."""
    return ~evidence.stage1.cleared


def dd(evidence: Evidence) -> Flags:
    """Each sample that is the only one left in some positive pool."""
    return evidence.stage1.definite


def scomp(evidence: Evidence) -> Flags:
    """DD, then again and again the sample that explains the most pools still unexplained."""
    matrix, chosen = evidence.matrix, evidence.stage1.definite.copy()
    unexplained = (evidence.readings == 1) & (matrix.outcome(np.flatnonzero(chosen)) == 0)
    explains = evidence.count_pools(unexplained) * evidence.stage1.undecided
    while explains.max() > 0:
        best = int(explains.argmax())
        chosen[best] = True
        pools = matrix.pools_of(best)
        for pool in pools[unexplained[pools]].tolist():
            explains[matrix.members(pool)] -= 1
        unexplained[pools] = False
    return chosen


BASELINES = {"comp": comp, "dd": dd, "scomp": scomp}
