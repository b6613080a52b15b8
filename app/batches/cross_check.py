"""Whether a later round's plate follows from the rounds before it.

Any pattern of single tests is plausible alone. Beside the earlier pools it is not.
"""

import math
from collections.abc import Sequence

import numpy as np

import gt
import gt.rounds
from gt.arrays import Readings
from gt.assays import as_readings
from gt.decoding.plate_check import Misplaced, Weighing, rejected

#: Low, as such a reading must also leave no earlier pool unexplained.
MISPLACED_AT = math.log(10)
#: So many positive pools with no sample in common do not all prove false.
FEWEST_LOST = 3


def contradiction(
    earlier: Sequence[tuple[gt.Matrix, Readings]],
    matrix: gt.Matrix,
    signs: Readings,
    misplaced: Misplaced,
    analyte: gt.rounds.Analyte,
) -> gt.Notice | None:
    """The warning `plate_rejected`, if it is due. All matrices are over the whole cohort."""
    if not earlier:
        return None
    parts = [*(each for each, _ in earlier), matrix]
    pools = [each.members(pool) for each in parts for pool in range(each.n_pools)]
    stacked = gt.Matrix.from_pools(matrix.n_samples, pools)
    before = np.concatenate([readings for _, readings in earlier])
    lost = _lost(stacked, before, signs)
    if not lost:
        return None

    def fit(readings: Readings) -> float:
        both = np.concatenate((before, readings))
        return Weighing(stacked, both, analyte.prior.marginals, analyte.assay, None).weigh()[0]

    bar = fit(signs) + MISPLACED_AT
    for how, readout in misplaced:
        moved = as_readings(readout, matrix.n_pools)
        whole = (moved == 1).sum() >= max((signs == 1).sum(), 1)
        if whole and not _lost(stacked, before, moved) and fit(moved) > bar:
            return rejected(f"The readings would fit the earlier rounds if the plate was {how}")
    if lost >= FEWEST_LOST and not (signs == 1).any():
        return rejected("Every well is negative, though several earlier pools were positive")
    return None


def _lost(stacked: gt.Matrix, before: Readings, signs: Readings) -> int:
    """Of the earlier positive pools whose last suspect this round clears, how many lie apart."""
    cleared = np.zeros((2, stacked.n_samples), np.bool_)
    for row, readings in zip(cleared, (np.full_like(signs, gt.UNREAD), signs), strict=True):
        negative = np.concatenate((before, readings)) == 0
        row[stacked.pool_members[negative[stacked.entry_pools]]] = True
    taken: set[int] = set()
    count = 0
    for pool in np.flatnonzero(before == 1).tolist():
        members = stacked.members(pool)
        suspects = members[~cleared[0, members]].tolist()
        if suspects and cleared[1, members].all() and taken.isdisjoint(suspects):
            taken.update(suspects)
            count += 1
    return count
