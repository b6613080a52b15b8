"""The rounds of pools that one cohort has been through. A single plate is a history of one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gt.arrays import Flags, Floats, Readings
from gt.assays import UNREAD, Assay, CtModel, Cts, Readout, as_measurements, as_readings
from gt.matrix import Matrix, as_indices

LATE_BEFORE_LIMIT, LATE_BEFORE_CUTOFF = 1.5, 2.0


class Misplacement(NamedTuple):
    """Another way in which a plate may have lain, and what its pools then read.

    Attributes:
        how: Words that follow "the plate was", such as "turned by 180°".
        readings, cts, fits_layout: As in a `Round`.
    """

    how: str
    readings: Readout
    cts: Cts | None = None
    fits_layout: bool = True


@dataclass(frozen=True, eq=False)
class Round:
    """One round's pools, and what they read for one analyte.

    Attributes:
        matrix: Over all the cohort's samples, as really pipetted.
        readings: 1, 0, or None for a pool that gave none. None altogether while the round awaits
            its plate, or its plate is held.
        cts: As `gt.decode` takes them. A decode weighs them only under a Ct model, and
            `check_history` always does.
        cutoff: The Ct from which a pool read negative.
        late: The pools that amplified late, where `cts` does not say.
        misplaced: The other ways in which the plate may have lain.
        fits_layout: False where a control failed, or a well that should be empty was positive.
        controlled: Whether a positive control shows that the run worked.
        trusted: Whether `check_history` is to take the plate as right.
    """

    matrix: Matrix
    readings: Readout | None = None
    cts: Cts | None = None
    cutoff: float | None = None
    late: Sequence[int] = ()
    misplaced: Sequence[Misplacement] = ()
    fits_layout: bool = True
    controlled: bool = False
    trusted: bool = False

    @cached_property
    def signs(self) -> Readings:
        """(T,) the readings as 1, 0 and `UNREAD`."""
        if self.readings is None:
            return np.full(self.matrix.n_pools, UNREAD, np.int8)
        return as_readings(self.readings, self.matrix.n_pools)

    @cached_property
    def mean_cts(self) -> Floats:
        """(T,) each pool's Ct over its replicates and targets, or NaN where it has none."""
        if self.cts is None:
            return np.full(self.matrix.n_pools, np.nan)
        if isinstance(self.cts, np.ndarray) and self.cts.shape == self.signs.shape:
            return self.cts.astype(np.float64)
        measured = as_measurements(self.cts, self.signs)
        return np.where(measured.sized > 0, measured.mean, np.nan)

    def late_ct(self, assay: Assay) -> float:
        """The Ct from which a pool is so weak that its like may read negative."""
        by_assay = (assay.ct or CtModel()).limit_of_detection - LATE_BEFORE_LIMIT
        return min(by_assay, (self.cutoff or np.inf) - LATE_BEFORE_CUTOFF)

    def late_pools(self, assay: Assay) -> Flags:
        """(T,) those that amplified so late, even past the cutoff."""
        late: Flags = self.mean_cts >= self.late_ct(assay)
        late[as_indices(self.late, len(late), "late")] = True
        return late

    def late_positives(self, assay: Assay) -> Flags:
        """(T,) those of them that read positive."""
        return self.late_pools(assay) & np.equal(self.signs, 1)

    @classmethod
    def alone(cls, n_samples: int, results: Mapping[int, bool]) -> "Round":
        """Single tests that were made outside the rounds, if any."""
        samples = sorted(results)
        starts = np.arange(len(samples) + 1, dtype=np.int32)
        matrix = Matrix(n_samples, starts, np.array(samples, np.int32))
        return cls(matrix, np.array([results[sample] for sample in samples], np.int8), trusted=True)
