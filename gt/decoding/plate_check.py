"""Whether a plate is this design's at all.

A positive lights its own pools together. So the readings are weighed under the matrix, with weak
positives and at the day's own prevalence, against the same pools lighting independently. Where
every pattern is plausible, as in Dorfman's pools, the two agree and nothing is rejected.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from gt.arrays import Flags, Floats, Readings
from gt.assays import Assay, Readout, as_readings
from gt.decoding.deductions import FREE, deduce
from gt.decoding.noisy_or import Plate, Strengths, chances_to_fit, propagate
from gt.decoding.result import Call, Candidate, Decoded
from gt.matrix import Matrix, as_indices
from gt.notices import Notice

#: How the plate may have lain, in words that follow "if the plate was", and what it then read.
Misplaced = Iterable[tuple[str, Readout]]

# Log Bayes factors. More pools tell a wrong plate more plainly, so more is asked of them.
REJECT_PER_POOL, REJECT_WITHIN = 0.085, (math.log(30), math.log(500))
MORE_IF_LATE = 1.0
REJECT_IMPOSSIBLE_AT = math.log(1.3)
"""Where the stated assay cannot give the readings, and no late Ct says why."""
SURELY_RIGHT = math.log(20)
MISPLACED_AT = math.log(300)

WEAK_SHARE, WEAK_SHARE_IF_LATE = 0.03, 0.25
WEAK_HIT, WEAK_REACH_IF_EARLY = 0.5, 0.2
BEST_SENSITIVITY, FEWEST_STRAYS = 0.99, 0.005
MAX_WORK = 3e7
"""In matrix entries, over all sweeps."""


class Weighing:
    """One set of readings, under a model that allows for what real plates do."""

    def __init__(
        self,
        matrix: Matrix,
        readings: Readings,
        marginals: Floats,
        assay: Assay,
        late: Flags | None,
    ) -> None:
        reach = np.ones(matrix.n_pools)
        self.has_late = late is not None and bool((late & (readings == 1)).any())
        if late is not None and self.has_late:
            reach[~late] = WEAK_REACH_IF_EARLY
        weak = WEAK_SHARE_IF_LATE if self.has_late else WEAK_SHARE
        self._plate = Plate(matrix.sample_start, matrix.sample_pools, readings, reach)
        self._kinds = Strengths(
            np.array([1 - weak, weak]),
            np.array([min(assay.sensitivity, BEST_SENSITIVITY), WEAK_HIT]),
            max(1 - assay.specificity, FEWEST_STRAYS),
        )
        self._sweeps = int(min(max(MAX_WORK / (1 + matrix.n_entries), 6), 30))
        self._chances, self.log_rival = chances_to_fit(self._plate, self._kinds, marginals)

    def weigh(self, at_most: Floats | float = 1.0) -> tuple[float, Floats]:
        """The log Bayes factor of the matrix over its rival, and each sample's probability."""
        log_evidence, probabilities = propagate(
            self._plate, self._kinds, np.minimum(self._chances, at_most), self._sweeps
        )
        return log_evidence - self.log_rival, probabilities


def late_flags(late: Sequence[int] | None, n_pools: int) -> Flags | None:
    if late is None:
        return None
    flags = np.zeros(n_pools, np.bool_)
    flags[as_indices(late, n_pools, "late")] = True
    return flags


def rejection(
    matrix: Matrix,
    readings: Readings,
    marginals: Floats,
    stated: Assay,
    late: Flags | None,
    misplaced: Misplaced,
    log_evidence: float | None = None,
) -> Notice | None:
    """The warning, if the plate is rejected. A decode's `log_evidence` may spare the work."""
    own = Weighing(matrix, readings, marginals, stated, late)
    fit = -math.inf if log_evidence is None else log_evidence - own.log_rival
    if fit >= SURELY_RIGHT:
        return None
    others = ((name, as_readings(readout, matrix.n_pools)) for name, readout in misplaced)
    rivals = [(name, moved) for name, moved in others if (moved == 1).sum() > 1]
    strict = stated.noiseless and not own.has_late
    if flawless := strict and _flawless(matrix, readings):
        rivals = [(name, moved) for name, moved in rivals if _flawless(matrix, moved)]
    unjudged = flawless or _too_few_to_judge(matrix, readings)
    if (unjudged and not rivals) or (fit := max(fit, own.weigh()[0])) >= SURELY_RIGHT:
        return None
    limit = float(np.clip(REJECT_PER_POOL * matrix.n_pools, *REJECT_WITHIN))
    limit = REJECT_IMPOSSIBLE_AT if strict else limit + MORE_IF_LATE * own.has_late
    unlike = not unjudged and fit <= -limit
    # It takes less to say how a plate lay than to reject it for that alone.
    margin = 0.0 if unlike or not (readings == 1).any() else MISPLACED_AT
    fits = [Weighing(matrix, moved, marginals, stated, None).weigh()[0] for _, moved in rivals]
    if fits and max(fits) > max(fit + margin, SURELY_RIGHT):
        how = rivals[int(np.argmax(fits))][0]
        return rejected(f"The readings would fit this design if the plate was {how}")
    return rejected("The positive pools do not go together as this design's do") if unlike else None


def _flawless(matrix: Matrix, readings: Readings) -> bool:
    """Whether some set of positives gives these readings with no wrong pool."""
    known = np.full(matrix.n_samples, FREE, np.int8)
    start, members = matrix.pool_start, matrix.pool_members
    return not deduce(start, members, readings == 0, readings == 1, known).any()


def _too_few_to_judge(matrix: Matrix, readings: Readings) -> bool:
    """Fewer than one sample lights: a weak positive or strays, on whichever plate."""
    return bool((readings == 1).sum() < max(matrix.n_entries / matrix.n_samples - 0.5, 3))


def rejected(cause: str) -> Notice:
    return Notice(
        "plate_rejected",
        f"{cause}, so no call rests on this plate. Check that it was made from this design, and how"
        " it lay in the instrument; then post it again.",
    )


def without_plate(decoded: Decoded, notice: Notice, tested_alone: Sequence[int]) -> Decoded:
    """The result with nothing left that rests on the pools."""
    kept = decoded.calls == Call.NOT_TESTED
    kept[list(tested_alone)] = True
    calls = np.where(kept, decoded.calls, Call.RETEST).astype(np.int8)
    positives = tuple(np.flatnonzero(calls == Call.POSITIVE).tolist())
    others = (w for w in decoded.warnings if w.code in ("inconsistent_readout", "unread_pools"))
    return replace(
        decoded,
        defectives=positives,
        candidates=(Candidate(positives, None, None),),
        optimal=False,
        posterior_method=None,
        posterior_error=None,
        probabilities=None,
        true_probabilities=False,
        calls=calls,
        suspect_pools=(),
        warnings=(notice, *others),
    )
