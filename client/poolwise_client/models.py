"""The client's types. They repeat the service's, which it cannot import.

An answer keeps the fields that a later release adds, as attributes and in `model_dump()`.
"""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import Any, Literal, Required, TypedDict

from pydantic import BaseModel, ConfigDict, model_validator

from poolwise_client.severities import Severity, severity_and_mend
from poolwise_client.wording import outcome_of

Json = dict[str, Any]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
BatchStatus = Literal["awaiting_readout", "decoding", "needs_round", "held", "complete"]
Result = Literal[
    "positive", "presumptive_positive", "negative", "pending", "inconclusive", "not_tested"
]
#: A single test. None withdraws one.
Verdict = bool | Literal["inconclusive"] | None
#: By sample and, where there are several, by analyte.
Confirmed = Mapping[str, Verdict | Mapping[str, Verdict]]
Reading = bool | float | str | None
#: A list in place of one reading holds replicates.
Readings = Sequence[Reading | Sequence[Reading]] | Mapping[str, Reading | Sequence[Reading]]


class CohortFields(TypedDict, total=False):
    name: str | None
    samples: Sequence["str | Mapping[str, Any] | Sample"]
    n_samples: int
    k_min: int
    k_max: int
    epsilon: float
    n_pools: int
    matrix: Mapping[str, Any]
    assay: Mapping[str, Any]
    plate: Mapping[str, Any]
    reading: Mapping[str, Any]
    min_sensitivity: float


class DesignFields(CohortFields, total=False):
    prior: Required[Mapping[str, Any]]


class BatchFields(CohortFields, total=False):
    prior: Mapping[str, Any]
    design_id: str
    max_rounds: int
    confirm_positives: bool
    release: Literal["as_cleared", "when_complete"]
    transfer_cost: float
    series: str | None
    analytes: Mapping[str, Mapping[str, Any]]


class SearchFields(DesignFields, total=False):
    target_success: float
    decoder: Mapping[str, Any]
    time_limit_s: float


class SimulationFields(TypedDict, total=False):
    trials: int
    decoder: Mapping[str, Any]
    k: int
    seed: int


class AssayFitFields(TypedDict, total=False):
    individual_cts: Sequence[float | None]
    pairs: Sequence[Mapping[str, float | None]]
    dilution_series: Sequence[Mapping[str, float | None]]


class PipettingFields(TypedDict, total=False):
    absent: Sequence[str]
    corrections: Sequence[Mapping[str, Any]]


class DecodeFields(PipettingFields, total=False):
    decoder: Mapping[str, Any]
    confirmed: Mapping[str, bool]


class ReadingFields(TypedDict, total=False):
    y: Readings
    ct: Readings
    signal: Readings
    positive_pools: Sequence[int | str]
    ct_cutoff: float
    threshold: float
    controls: Mapping[str, Reading]
    allow_missing: bool


class ReadoutFields(ReadingFields, DecodeFields, total=False):
    pass


class RoundFields(ReadingFields, PipettingFields, total=False):
    analytes: Mapping[str, ReadingFields]
    decoder: Mapping[str, bool]
    confirmed: Confirmed
    reason: str


class AmendmentFields(PipettingFields, total=False):
    present: Sequence[str]
    confirmed: Confirmed
    accept_round: int
    discard_round: int
    undo: int


class Answer(BaseModel):
    model_config = ConfigDict(extra="allow", frozen=True, defer_build=True)


class Notice(Answer):
    code: str
    message: str
    severity: Severity = "check"
    mend: str = ""

    @model_validator(mode="before")
    @classmethod
    def _from_an_older_service(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        severity, mend = severity_and_mend(str(given.get("code")))
        return {"severity": severity, "mend": mend} | given


class Resource(Answer):
    id: str
    created_at: datetime
    created_by: str | None


class Estimate(Answer):
    value: float
    low: float
    high: float


class Sample(Answer):
    id: str
    group: str | None = None
    plate: str | None = None
    well: str | None = None


class Pool(Answer):
    number: int
    plate: int
    well: str
    samples: list[str]


class Plan(Answer):
    n_samples: int
    n_pools: int
    k_min: int
    k_max: int
    matrix: Json
    analysis: Json
    warnings: list[Notice]


class DesignSummary(Resource):
    name: str | None
    n_samples: int
    n_pools: int
    k_min: int
    k_max: int


class Design(DesignSummary, Plan):
    prior: Json
    assay: Json
    plate: Json
    samples: list[Sample]
    pools: list[Pool]


class WellMeasurement(Answer):
    pool: int | None
    plate: int
    well: str
    state: str
    value: float | None
    target: str | None
    replicate: int
    omitted: bool


class PoolReading(Answer):
    number: int
    plate: int
    well: str
    observed: int | None
    value: float | None


class Readout(Resource):
    design_id: str
    y: list[int | None]
    pools: list[PoolReading]
    measurements: list[WellMeasurement] | None = None
    controls: list[Json]
    source: Json | None
    warnings: list[Notice]


class SampleResult(Answer):
    id: str
    probability: float | None
    call: Literal["positive", "negative", "retest", "not_tested"]
    basis: Literal["pooled", "individual"]
    ct: Estimate | None = None
    measured_ct: float | None = None

    @property
    def result(self) -> str:
        """What to report, such as `presumptive positive`, `negative` or `not tested`."""
        return outcome_of(self.call, self.basis).label.lower()


class SampleFinding(SampleResult):
    decode_id: str
    design_id: str
    readout_id: str
    finished_at: datetime
    warnings: list[Notice]


class Candidate(Answer):
    defectives: list[str]
    posterior: float | None
    log_joint: float | None


class SuspectPool(Answer):
    number: int
    plate: int
    well: str
    observed: int
    probability_wrong: float


class DecodeResult(Answer):
    samples: list[SampleResult]
    retest: list[str]
    warnings: list[Notice]
    suspect_pools: list[SuspectPool]
    defectives: list[str]
    candidates: list[Candidate]
    optimal: bool
    consistent: bool
    posterior_method: str | None
    posterior_error: float | None
    true_probabilities: bool | None = None
    detection_limit_ct: float | None = None
    expected_missed: float | None = None
    stage1: Json
    complexity: Json


class Job(Resource):
    status: Status
    progress: float
    error: Notice | None
    started_at: datetime | None
    finished_at: datetime | None
    version: str

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


class Decode(Job):
    design_id: str
    readout_id: str
    decoder: Json
    confirmed: dict[str, bool]
    result: DecodeResult | None

    @property
    def calls(self) -> list[SampleResult]:
        """Every sample's call. It raises where there is no result, which is not "no positive"."""
        if self.result is None:
            raise LookupError(f"decode {self.id} has no calls: its status is {self.status}")
        return self.result.samples


class SimulationResult(Answer):
    trials: int
    exact_recovery: Estimate
    partial_recovery: Estimate
    missed_per_plate: Estimate
    false_positives_per_plate: Estimate
    retests_per_plate: Estimate
    tests_per_sample: Estimate
    sensitivity: Estimate | None = None
    warnings: list[Notice]


class Simulation(Job):
    design_id: str
    result: SimulationResult | None


class DesignSearchResult(Answer):
    design: Json
    n_pools: int
    exact_recovery: Estimate
    target_reached: bool | None
    sensitivity: float | None = None
    tried: list[Json]
    warnings: list[Notice]


class DesignSearch(Job):
    result: DesignSearchResult | None


class PriorFit(Answer):
    prior: Json
    log_likelihood: float
    bic: float
    warnings: list[Notice]


class PoolSizeSensitivity(Answer):
    pool_size: int
    sensitivity: float


class AssayFit(Answer):
    assay: Json
    by_pool_size: list[PoolSizeSensitivity]
    warnings: list[Notice]


class WellValue(Answer):
    well: str
    value: float | None
    state: str


class PlateFile(Answer):
    format: str
    kind: str
    targets: list[str]
    target: str | None
    wells: list[WellValue]
    warnings: list[Notice]
    instrument: str | None = None
    assumptions: list[str] = []


class SampleFile(Answer):
    samples: list[Sample]
    assumptions: list[str]


class MatrixFile(Answer):
    n_samples: int
    n_pools: int
    samples: list[str]
    pools: list[list[str]]
    assumptions: list[str]


class Forecast(Answer):
    scheme: str
    max_rounds: int
    n_pools: int
    pool_size: int
    tests_per_sample: Estimate
    transfers_per_sample: float
    final_after_first_round: float
    sensitivity: float


class BatchPlan(Answer):
    chosen: Forecast
    options: list[Forecast]
    warnings: list[Notice]


class RoundSummary(Answer):
    number: int
    design_id: str
    status: Literal["awaiting_readout", "decoding", "held", "read"]
    readout_ids: dict[str, str]

    @property
    def wants_plate(self) -> bool:
        return self.status in ("awaiting_readout", "held")


class Round(RoundSummary):
    pools: list[Pool]


class RoundMatch(RoundSummary):
    created_at: datetime
    adopted: bool
    has_file: bool


class BatchMatch(Answer):
    id: str
    name: str | None
    status: BatchStatus
    key_used: bool
    rounds: list[RoundMatch]


class BatchSummary(Resource):
    name: str | None
    series: str | None
    status: BatchStatus
    revision: int
    n_samples: int
    tests_used: int
    transfers: int
    counts: dict[Result, int]
    updated_at: datetime


class Detection(Answer):
    detection_limit_ct: float | None
    expected_missed: float


class Batch(BatchSummary):
    max_rounds: int
    confirm_positives: bool
    release: str = "as_cleared"
    min_sensitivity: float
    transfer_cost: float
    analytes: dict[str, Json]
    forecast: Forecast
    counts_by_analyte: dict[str, dict[Result, int]]
    detection: dict[str, Detection]
    warnings: list[Notice]
    next_round_tests: int | None
    rounds: list[Round]

    @property
    def ended(self) -> bool:
        """Whether all that was posted has been decoded. It may still need a round, or be held."""
        return self.status != "decoding"


class AnalyteResult(Answer):
    sample_id: str
    analyte: str
    result: Result
    final: bool
    basis: Literal["pooled", "individual"] | None
    probability: float | None


class CurrentResult(AnalyteResult):
    revision: int
    changed_at: datetime
    corrected: bool
    ct: Estimate | None = None
    measured_ct: float | None = None


class BatchResults(Answer):
    revision: int
    status: BatchStatus
    warnings: list[Notice]
    detection: dict[str, Detection]
    items: list[CurrentResult]


class FoundResult(CurrentResult):
    batch_id: str
    batch_name: str | None
    batch_status: BatchStatus
    warnings: list[Notice]


class Change(AnalyteResult):
    previous: Result


class HistoryItem(Answer):
    sequence: int
    at: datetime
    actor: str | None
    kind: Literal["round", "readout", "amendment", "results"]
    round: int | None = None
    design_id: str | None = None
    readout_ids: dict[str, str] | None = None
    reason: str | None = None
    amendment: Json | None = None
    revision: int | None = None
    changes: list[Change] | None = None


class History(Answer):
    items: list[HistoryItem]


class Figures(Answer):
    start: date
    samples: int
    tests: int
    positives: int
    prevalence: Estimate
    unresolved: int
    batches: int
    unfinished: int


class Summary(Answer):
    items: list[Figures]
