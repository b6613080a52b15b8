"""What the decoder's parts hand back, before it is turned into calls."""

import math
from dataclasses import dataclass, field

from gt.arrays import Bits, Floats
from gt.decoding.clock import Clock
from gt.decoding.evidence import Evidence
from gt.decoding.kernels.bitsets import TIE
from gt.decoding.options import DecoderOptions
from gt.decoding.reduced import Reduced
from gt.decoding.result import Candidate, PosteriorMethod
from gt.notices import Notice


@dataclass
class Task:
    """One decode's settings, and its running account of work and warnings."""

    evidence: Evidence
    k_range: tuple[int, int]
    options: DecoderOptions
    gamma: float
    clock: Clock
    list_size: int
    trajectories_kept: int = 0
    candidates_scored: int = 0
    search_nodes: int = 0
    posterior_steps: int = 0
    notices: list[Notice] = field(default_factory=list)

    @property
    def n_candidates(self) -> int:
        """One more than is returned, so that a tie for first place always shows."""
        return self.options.max_candidates + 1

    def budget(self, steps: float) -> int:
        return int(steps * self.options.effort)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Probabilities on a reduced problem."""

    method: PosteriorMethod
    log_total: float  # A set's posterior is exp(score - log_total).
    by_step: Floats
    by_pool: Floats | None = None  # P(holds a positive)
    error: float | None = None
    doubt: Floats | None = None  # By step: how far a call must clear its threshold.


@dataclass(frozen=True, eq=False)
class Answer:
    candidates: tuple[Candidate, ...]
    optimal: bool = False
    method: PosteriorMethod | None = None
    error: float | None = None
    probabilities: Floats | None = None  # (N,)
    doubt: Floats | None = None  # (N,)
    pool_held: Floats | None = None  # (T,)
    log_evidence: float | None = None  # ln P(readout), where the posterior is over all sets


def finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None


def answer_from(
    task: Task,
    reduced: Reduced,
    sets: Bits,
    scores: Floats,
    optimal: bool,
    posterior: Posterior | None,
) -> Answer:
    """Name the samples of ranked sets. Tied sets get equal figures, and go in cohort order."""
    rows: list[tuple[float, tuple[int, ...]]] = []
    for bits, score in zip(sets[: task.n_candidates], scores.tolist(), strict=False):
        tied = bool(rows) and rows[-1][0] - score <= TIE
        rows.append((rows[-1][0] if tied else score, reduced.positives(bits)))
    offset = task.evidence.log_joint(rows[0][1]) - rows[0][0]
    candidates = tuple(
        Candidate(
            positives,
            min(math.exp(score - posterior.log_total), 1.0) if posterior else None,
            finite_or_none(score + offset),
        )
        for score, positives in sorted(rows, key=lambda row: (-row[0], row[1]))
    )
    if posterior is None:
        return Answer(candidates, optimal)
    doubt = posterior.doubt
    return Answer(
        candidates,
        optimal,
        posterior.method,
        posterior.error,
        reduced.by_sample(posterior.by_step),
        None if doubt is None else reduced.by_sample(doubt) * ~reduced.positive,
        None if posterior.by_pool is None else reduced.by_pool(posterior.by_pool),
        None if posterior.method == "list" else posterior.log_total + offset,
    )


def single_set(task: Task, positives: tuple[int, ...], method: PosteriorMethod | None) -> Answer:
    """An answer that is one set, with no probabilities."""
    log_joint = finite_or_none(task.evidence.log_joint(positives))
    return Answer((Candidate(positives, None, log_joint),), method=method)
