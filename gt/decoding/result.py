"""What a decode returns. Sets are tuples of sample indices, in rising order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

import numpy as np

from gt.analysis import Estimate
from gt.arrays import Flags, Floats, Readings
from gt.assays import Assay
from gt.notices import Notice

PosteriorMethod = Literal["exact", "sampled", "list"]


class Call(IntEnum):
    NEGATIVE = 0
    POSITIVE = 1
    RETEST = 2
    NOT_TESTED = 3


@dataclass(frozen=True)
class Candidate:
    """A set of positives.

    `log_joint` is ln P(set) + ln P(readout | set), or None where that probability is zero.
    `posterior` is None where the decoder gives no probabilities.
    """

    defectives: tuple[int, ...]
    posterior: float | None
    log_joint: float | None


@dataclass(frozen=True)
class SuspectPool:
    pool: int
    observed: int
    probability_wrong: float


@dataclass(frozen=True, eq=False)
class Stage1:
    """What follows if every reading is right. Both masks are (N,)."""

    cleared: Flags
    definite: Flags

    @property
    def undecided(self) -> Flags:
        return ~(self.cleared | self.definite)


@dataclass(frozen=True)
class Elapsed:
    """Milliseconds by phase."""

    stage1: float
    list_viterbi: float
    search: float
    posterior: float
    total: float


@dataclass(frozen=True)
class Complexity:
    """The work done, beside the paper's bounds on it."""

    list_size: int
    gamma: float
    trajectories_kept: int
    candidates_scored: int
    search_nodes: int
    posterior_steps: int
    log10_bound_operations: float
    log10_exhaustive_operations: float
    elapsed_ms: Elapsed


@dataclass(frozen=True, eq=False)
class Decoded:
    """The answer for one plate.

    Attributes:
        defectives: The most probable set found, and the first candidate.
        optimal: Whether it is proven that no set is more probable.
        consistent: Whether some set explains the readout with no wrong pool.
        posterior_method: How the probabilities were found; None where there are none.
        posterior_error: For sampled probabilities, the most that any is likely to be off by.
        probabilities: (N,) each sample's chance of being positive; NaN for one not tested.
        calls: (N,) a `Call` for each sample.
        assay: The assay as decoded, which for an inconsistent readout is not the one given. It
            has a Ct model only if the Cts were used.
        true_probabilities: Whether the probabilities are over all sets, under the prior as given.
            A baseline's leave out the prior, and Algorithm 1's most of the sets.
        own_cts: By sample, for those at 0.5 or more: the Ct that it would read alone, with a 95%
            interval. This and the next two are given only where the Cts were used.
        detection_limit_ct: A positive with a later own Ct may be among the negative calls.
        expected_missed: The positives expected among the negative calls.
    """

    defectives: tuple[int, ...]
    optimal: bool
    consistent: bool
    posterior_method: PosteriorMethod | None
    posterior_error: float | None
    candidates: tuple[Candidate, ...]
    probabilities: Floats | None
    calls: Readings
    suspect_pools: tuple[SuspectPool, ...]
    stage1: Stage1
    assay: Assay
    complexity: Complexity
    warnings: tuple[Notice, ...]
    true_probabilities: bool = False
    own_cts: Mapping[int, Estimate] = field(default_factory=dict)
    detection_limit_ct: float | None = None
    expected_missed: float | None = None

    @property
    def retest(self) -> tuple[int, ...]:
        """The samples to test alone."""
        return tuple(np.flatnonzero(self.calls == Call.RETEST).tolist())

    def without_plate(self, rejection: Notice, tested_alone: Sequence[int]) -> "Decoded":
        """The result of a rejected plate, with nothing left that rests on its pools."""
        kept = self.calls == Call.NOT_TESTED
        kept[list(tested_alone)] = True
        calls = np.where(kept, self.calls, Call.RETEST).astype(np.int8)
        positives = tuple(np.flatnonzero(calls == Call.POSITIVE).tolist())
        others = (w for w in self.warnings if w.code in ("inconsistent_readout", "unread_pools"))
        return Decoded(
            defectives=positives,
            optimal=False,
            consistent=self.consistent,
            posterior_method=None,
            posterior_error=None,
            candidates=(Candidate(positives, None, None),),
            probabilities=None,
            calls=calls,
            suspect_pools=(),
            stage1=self.stage1,
            assay=self.assay,
            complexity=self.complexity,
            warnings=(rejection, *others),
        )
