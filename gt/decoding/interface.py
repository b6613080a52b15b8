"""What an engine takes and gives. The calls and the checks know an engine by this alone."""

import math
from dataclasses import dataclass
from typing import Protocol

from gt.analysis import Estimate
from gt.arrays import Floats
from gt.decoding.clock import Clock
from gt.decoding.observations import Observations
from gt.decoding.options import DecoderOptions
from gt.decoding.result import Candidate, PosteriorMethod
from gt.notices import Notice
from gt.priors import Trellis


@dataclass
class Budget:
    """One decode's settings and clock, and its running account of work."""

    options: DecoderOptions
    k_range: tuple[int, int]
    clock: Clock
    gamma: float
    list_size: int
    trajectories_kept: int = 0
    candidates_scored: int = 0
    search_nodes: int = 0
    posterior_steps: int = 0

    @property
    def n_candidates(self) -> int:
        """One more than is returned, so that a tie for first place always shows."""
        return self.options.max_candidates + 1

    def steps(self, usual: float) -> int:
        return int(usual * self.options.effort)


@dataclass(frozen=True, eq=False)
class Loads:
    """What the sizes of the Cts add to an answer."""

    strong: Floats  # (N,) P(positive, with an own Ct within its limit)
    limits: Floats  # (N,) the latest own Ct that its best pool shows; -inf if none was read
    own_cts: dict[int, Estimate]  # Of each likely positive.


@dataclass(frozen=True, eq=False, kw_only=True)
class Answer:
    """What an engine found, before it is turned into calls."""

    candidates: tuple[Candidate, ...]  # The best first, and at least one.
    optimal: bool = False
    true_probabilities: bool = False  # Over all sets, under the prior and the assay as given.
    weighs_wrong_pools: bool = True
    method: PosteriorMethod | None = None
    error: float | None = None
    probabilities: Floats | None = None  # (N,)
    doubt: Floats | None = None  # (N,) how far a call must clear its threshold
    pool_held: Floats | None = None  # (T,) P(holds a positive)
    pool_wrong: Floats | None = None  # (T,) P(failed, or a stray), in place of `pool_held`
    loads: Loads | None = None
    log_evidence: float | None = None  # ln P(readout), where the probabilities are true
    notices: tuple[Notice, ...] = ()


class Engine(Protocol):
    """A likelihood, and a way to decode under it."""

    def answer(self, observations: Observations, prior: Trellis, budget: Budget) -> Answer:
        """Decode, and add the work to `budget`. Raises `InputError` if no set is found."""

    def log_joint(
        self, observations: Observations, prior: Trellis, positives: tuple[int, ...]
    ) -> float:
        """ln P(set) + ln P(readout | set), as for a candidate."""

    def log_evidence(self, observations: Observations, independent: Trellis, seed: int) -> float:
        """A quick ln P(readout) under an independent prior. P must not be too high on average."""


def finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None
