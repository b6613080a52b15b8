from datetime import datetime
from typing import Annotated, Literal

from fastapi import Path
from pydantic import Field

import gt
from app.core.jobs.kinds import Job
from app.core.schemas import Estimate, Input, Output, Probability, Seed, is_none
from app.designs.assays import Assay
from app.labfiles.messages import Notice
from app.readouts.schemas import Correction, Pipetting, Readings

DecodeId = Annotated[str, Path(description="The `id` that posting a readout gave.")]
CallName = Literal["positive", "negative", "retest", "not_tested"]


class Decoder(Input):
    """How to decode. The defaults give the best answer."""

    algorithm: Literal["two_stage", "ml", "scomp", "dd", "comp"] = "two_stage"
    """All but `two_stage` are baselines, for comparison."""
    exact_search: bool = True
    """False stops at the paper's Algorithm 1, which gives no true probabilities."""
    enforce_k_range: bool = False
    """Take it as certain that the number of positives is from `k_min` to `k_max`."""
    list_size: int = Field(default=500, ge=1, le=10**9)
    """The paper's L."""
    gamma: float | None = Field(default=None, ge=1, le=10**6)
    """The paper's γ. By default the design's."""
    max_candidates: int = Field(default=20, ge=1, le=1000)
    """How many sets of positives to list."""
    assay: Assay | None = None
    """A rate that is left out is the design's."""
    positive_at: float = Field(default=0.99, gt=0, le=1)
    """The least probability of a sample called positive."""
    negative_at: Probability = 0.005
    """The greatest probability of a sample called negative."""
    check_prior: bool = True
    """Where the readout rejects the prior's clusters, retest the samples called on them."""
    check_plate: bool = True
    """Where the readings do not look like this design's, retest every pooled sample."""
    use_ct: bool = True
    """False decodes by sign alone, where the assay has `ct`."""
    time_limit_s: float = Field(default=10.0, gt=0)
    """After this the best answer so far is given, with a warning."""
    seed: Seed = 0

    def compile(self) -> gt.DecoderOptions:
        return gt.DecoderOptions(**self.model_dump(exclude={"assay"}))


class DecodeCreate(Pipetting):
    decoder: Decoder = Field(default_factory=Decoder)
    confirmed: dict[str, bool] = Field(default_factory=dict)
    """Samples since tested alone, by id, and whether each was positive."""


class ReadoutCreate(Readings, DecodeCreate):
    """Give exactly one of `y`, `ct`, `signal` and `positive_pools`.

    The first three are a list in pool order, or an object keyed by pool number or by well
    (`A1`, `a01`, or `2:A1` on the second plate). A list in place of one value holds replicates.
    """


class Candidate(Output):
    defectives: list[str]
    posterior: float | None
    """The chance that exactly these samples are positive."""
    log_joint: float | None
    """ln P(set) + ln P(readout | set); null where that probability is zero."""


class SampleResult(Output):
    id: str
    probability: float | None
    """The chance that it is positive; null where the decoder gives none, or it was absent."""
    call: CallName
    basis: Literal["pooled", "individual"]
    ct: Estimate | None = Field(default=None, exclude_if=is_none)
    """Where Cts were used and `probability` is 0.5 or more: the Ct that it would read alone."""
    measured_ct: float | None = Field(default=None, exclude_if=is_none)
    """The Ct that it read, where it was positive in a pool of its own."""


class SuspectPool(Output):
    number: int
    plate: int
    well: str
    observed: int
    """1 or 0, as it was read."""
    probability_wrong: float


class Stage1(Output):
    """What follows if every pool was read rightly."""

    cleared: int
    """How many samples sat in a negative pool."""
    definite: list[str]
    """The samples that alone can explain some positive pool."""
    undecided: int


class Elapsed(Output):
    stage1: float
    list_viterbi: float
    search: float
    posterior: float
    total: float


class Complexity(Output):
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


class DecodeResult(Output):
    # Results are stored as they are answered, so a field added later needs a default.

    defectives: list[str]
    """The most probable set of positives. Report from `samples`, which allows for doubt."""
    optimal: bool
    """Whether it is proven that no set is more probable."""
    consistent: bool
    """False where no set explains the readout without a wrong pool."""
    posterior_method: Literal["exact", "sampled", "list"] | None
    posterior_error: float | None
    """For `sampled`, how far off a probability may be."""
    true_probabilities: bool | None = None
    """Whether they are over all sets, under the design's prior. Release 0.1.0 did not say."""
    detection_limit_ct: float | None = None
    """Where Cts were used: a positive with a later own Ct may be among the negative calls."""
    expected_missed: float | None = None
    """Where Cts were used: the positives expected among the negative calls."""
    retest: list[str]
    """The samples to test alone."""
    warnings: list[Notice]
    suspect_pools: list[SuspectPool]
    candidates: list[Candidate]
    assay: Assay
    """The error rates used, which for an inconsistent readout are not those asked for."""
    stage1: Stage1
    complexity: Complexity
    samples: list[SampleResult]
    """The whole cohort, in order."""


class Decode(Job):
    design_id: str
    readout_id: str
    decoder: Decoder
    """With every default filled in."""
    confirmed: dict[str, bool]
    absent: list[str] = Field(default_factory=list)
    """Those of its readout, and its own."""
    corrections: list[Correction] = Field(default_factory=list)
    """Likewise."""
    result: DecodeResult | None


class SampleFinding(SampleResult):
    """One sample's line in one decode. Its `probability` is a true one, or null."""

    decode_id: str
    design_id: str
    readout_id: str
    finished_at: datetime
    warnings: list[Notice]
    """Those of the whole decode."""
    later_decode_id: str | None
    """The design's latest decode, which may correct this one."""
