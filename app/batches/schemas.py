from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import Path
from pydantic import BeforeValidator, Field

from app.core.schemas import (
    LOINC_PATTERN,
    Estimate,
    Input,
    Label,
    Many,
    Output,
    Probability,
    Resource,
)
from app.designs.assays import Assay
from app.designs.priors import StatedPrior
from app.designs.schemas import DesignBasics, Pool
from app.labfiles.messages import Notice
from app.readouts.files.schemas import ReadoutFileQuery
from app.readouts.schemas import Correction, Pipetting, Readings
from gt.rounds import MAX_ROUNDS, Result, Scheme

BatchId = Annotated[str, Path(description="The `id` that `POST /v1/batches` gave.")]
RoundNumber = Annotated[int, Field(ge=1, le=MAX_ROUNDS)]
Status = Literal["awaiting_readout", "decoding", "needs_round", "held", "complete"]
Release = Literal["as_cleared", "when_complete"]
Reason = Annotated[
    str, Field(min_length=1, max_length=2000, pattern=r"^[^\x00]*[^\s\x00][^\x00]*$")
]
Verdict = bool | Literal["inconclusive"] | None


def _named_fault(value: object) -> object:
    """Left to the union, the refusal would name only one of the values that will do."""
    for each in value.values() if isinstance(value, dict) else [value]:
        if not (each is None or isinstance(each, bool) or each == "inconclusive"):
            raise ValueError('give true for positive, false for negative, or "inconclusive"')
    return value


Confirmed = dict[str, Annotated[Verdict | dict[str, Verdict], BeforeValidator(_named_fault)]]

DEFAULT_ANALYTE = "default"
MAX_ANALYTES = 16


class RecentPrior(Input):
    """Learn the prevalence and the clustering from the series' finished batches."""

    kind: Literal["recent"]
    prevalence: Probability
    """The guess to start from."""


BatchPrior = Annotated[StatedPrior | RecentPrior, Field(discriminator="kind")]


class BatchAssay(Assay):
    """The error rates of one pool's test."""

    sensitivity: float = Field(default=0.99, gt=0, le=1)
    specificity: float = Field(default=0.995, gt=0, le=1)


class AnalyteCreate(Input):
    """One of the things that a multiplex assay tests for. What it leaves out is the batch's."""

    targets: Many[Label] = Field(default_factory=list, max_length=50)
    """Its targets in a file. By default the one with the analyte's name."""
    prior: BatchPrior | None = None
    assay: BatchAssay | None = None
    loinc_code: str | None = Field(default=None, pattern=LOINC_PATTERN)
    positive_controls: Many[Label] = Field(default_factory=list, max_length=200)
    """Wells that must show this analyte, and need show no other."""


class BatchCreate(DesignBasics):
    """A design's body, or `design_id`. What it fixes is kept for round 1; the rest is chosen."""

    prior: BatchPrior | None = None
    """Required, unless each analyte has its own or `design_id` brings one."""
    assay: BatchAssay = Field(default_factory=BatchAssay)
    design_id: Label | None = None
    """A stored design to adopt as round 1."""
    max_rounds: RoundNumber = 2
    """The last of two or more tests every open sample alone. With 1, nothing follows."""
    confirm_positives: bool = True
    """A positive is final only once it has been tested alone."""
    release: Release = "as_cleared"
    """With `when_complete`, no result is `final` until the batch is `complete`."""
    min_sensitivity: Probability = 0.9
    """The least share of positives to find, of those that testing singly would find."""
    transfer_cost: float = Field(default=0.01, ge=0, le=1000)
    """What one pipetting step costs, in tests."""
    series: Label | None = None
    """A name for a stream of like cohorts, such as one site's staff."""
    analytes: dict[Label, AnalyteCreate] = Field(default_factory=dict, max_length=MAX_ANALYTES)
    """By name. Where left out there is one, named `default`."""


class Learned(Output):
    """What a `recent` prior came to."""

    prevalence: float
    spread: float
    """The standard deviation of the prevalence's logarithm."""
    neighbours: list[float]
    """The risk that a positive adds to the next sample, the one after, and so on."""
    crowding: float = 1.0
    """The factor on that where there is another positive within the same reach."""
    attack_rate: float
    """The chance that another member of a positive's group is positive."""
    cohorts: int
    """How many batches it was learned from."""


class Analyte(Output):
    targets: list[str]
    prior: BatchPrior
    learned: Learned | None
    assay: Assay
    loinc_code: str | None
    positive_controls: list[str] = Field(default_factory=list)


class Range(Output):
    """The mean, and the range that holds nine cohorts in ten."""

    value: float
    low: float
    high: float


class Forecast(Output):
    scheme: Scheme
    max_rounds: int
    n_pools: int
    """Of round 1."""
    pool_size: int
    """The largest of round 1."""
    tests_per_sample: Range
    transfers_per_sample: float
    final_after_first_round: float
    """The share of samples."""
    sensitivity: float
    """As in `min_sensitivity`. Of several analytes, the lowest."""


class BatchPlan(Output):
    chosen: Forecast
    options: list[Forecast]
    """The best in one, two and three rounds, beside Dorfman, an array and testing singly."""
    warnings: list[Notice]


class BatchSettings(Output):
    """As resolved. Stored as it is answered, so a field added later needs a default."""

    max_rounds: int
    confirm_positives: bool
    release: Release = "as_cleared"
    min_sensitivity: float
    transfer_cost: float
    max_pool_size: int
    max_pools_per_sample: int | None
    seed: int
    analytes: dict[str, Analyte]
    forecast: Forecast


class RoundSummary(Output):
    number: int
    design_id: str
    """Its worklist and its sheet are this design's."""
    status: Literal["awaiting_readout", "decoding", "held", "read"]
    readout_ids: dict[str, str]
    """By analyte, those of the plate last posted."""


class Round(RoundSummary):
    pools: list[Pool]


class BatchSummary(Resource):
    name: str | None
    series: str | None
    status: Status
    revision: int
    """Rises whenever a result changes."""
    n_samples: int
    tests_used: int
    """The pools of the rounds that have been posted, and the single tests made outside them."""
    transfers: int
    counts: dict[Result, int]
    """Of results: one for each sample and analyte."""
    updated_at: datetime


class Detection(Output):
    """What an analyte's negative results leave out."""

    detection_limit_ct: float | None
    """A positive with a later own Ct may be among those cleared by their pools."""
    expected_missed: float
    """The positives expected among the negative results."""


class Batch(BatchSettings, BatchSummary):
    counts_by_analyte: dict[str, dict[Result, int]]
    detection: dict[str, Detection]
    """By analyte, for those whose Cts were used."""
    warnings: list[Notice]
    next_round_tests: int | None
    """How many pools the next round will have, where the batch `needs_round`."""
    rounds: list[Round]


class RoundMatch(RoundSummary):
    created_at: datetime
    """Of its design. A file that is older cannot be its plate."""
    adopted: bool
    """Its design was stored before the batch, and may serve other cohorts too."""
    has_file: bool
    """One of the files `sha256` has been posted to it, and not discarded."""


class BatchMatch(Output):
    """Enough to send a plate to the right place, and nothing of any sample."""

    id: str
    name: str | None
    status: Status
    key_used: bool
    """The caller has stored something in it under `idempotency_key`."""
    rounds: list[RoundMatch]


class PlateCheck(Input):
    check_plate: bool = True
    """False takes the plate as this round's, however unlike it the readings look."""


class RoundReadout(Readings, Pipetting):
    """A readout's body. With several analytes, each one's readings go in `analytes`."""

    analytes: dict[Label, Readings] = Field(default_factory=dict, max_length=MAX_ANALYTES)
    """A cutoff, threshold or `allow_missing` that one leaves out is the body's."""
    confirmed: Confirmed = Field(default_factory=dict)
    """As in an amendment."""
    reason: Reason | None = None
    """Why it overrules or replaces something. Without one, such a post may be held."""
    decoder: PlateCheck = Field(default_factory=PlateCheck)


class RoundFileQuery(ReadoutFileQuery):
    reason: Reason | None = None
    """Why it replaces a plate. Without one, such a post may be held."""


class RoundCorrection(Correction):
    round: RoundNumber


class Amendment(Input):
    """Amendments add up, and a later one overrules an earlier."""

    reason: Reason
    absent: Many[Label] = Field(default_factory=list)
    """Samples that went into no pool of any round so far."""
    present: Many[Label] = Field(default_factory=list)
    """Samples that were called absent by mistake."""
    corrections: Many[RoundCorrection] = Field(default_factory=list, max_length=1000)
    confirmed: Confirmed = Field(default_factory=dict)
    """By sample, the result of a single test outside the rounds: true, false, "inconclusive", or
    null to withdraw one. With several analytes, `{"T-1": {"flu A": true}}`."""
    accept_round: RoundNumber | None = None
    """Let this round's held plate count, as it was read. For a conflict, give the last round."""
    discard_round: RoundNumber | None = None
    """Take back the plate last posted for this round."""
    undo: int | None = Field(default=None, ge=1, le=10**9)
    """The `sequence` in the history of an amendment to take back, as if it had not been sent."""


class SampleResult(Output):
    sample_id: str
    analyte: str
    result: Result
    final: bool
    basis: Literal["pooled", "individual"] | None
    """Null until some pool of the sample has been read."""
    probability: float | None
    """Of being positive, given all rounds; 1 or 0 where a single test decides. Null with no
    `basis`."""


class CurrentResult(SampleResult):
    revision: int
    """The batch's, when this last changed."""
    changed_at: datetime
    corrected: bool
    """Whether it has changed since it was first final."""
    ct: Estimate | None = None
    """Where Cts were used and `probability` is 0.5 or more: the Ct that it would read alone."""
    measured_ct: float | None = None
    """The Ct that a positive read when it was tested alone in a round."""


class BatchResults(Output):
    revision: int
    status: Status
    """While it is `decoding`, these are about to be replaced."""
    warnings: list[Notice]
    detection: dict[str, Detection]
    items: list[CurrentResult]
    """In cohort order, and each sample's analytes in the batch's order."""


class FoundResult(CurrentResult):
    batch_id: str
    batch_name: str | None
    batch_status: Status
    warnings: list[Notice]
    """Those of the whole batch."""


class Change(SampleResult):
    previous: Result


class HistoryItem(Output):
    sequence: int
    """From 1."""
    at: datetime
    actor: str | None
    """The id of the key that did it; null for results, and where the service had no keys."""
    kind: Literal["round", "readout", "amendment", "results"]
    round: int | None = None
    design_id: str | None = None
    readout_ids: dict[str, str] | None = None
    reason: str | None = None
    amendment: dict[str, Any] | None = None
    """What an amendment or a readout said of tubes, pipetting and single tests."""
    revision: int | None = None
    changes: list[Change] | None = None


class History(Output):
    items: list[HistoryItem]
    """Oldest first."""
