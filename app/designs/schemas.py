from typing import Annotated, Literal

from fastapi import Path
from pydantic import Field

from app.core.schemas import Input, Label, Many, Output, Probability, Resource, Seed
from app.designs.assays import Assay
from app.designs.plate import PlateCreate, PlateLayout
from app.designs.priors import Prior
from app.labfiles.messages import Notice

DesignId = Annotated[str, Path(description="The `id` that `POST /v1/designs` gave.")]
Count = Annotated[int, Field(ge=1, le=10**9)]
Method = Literal[
    "bernoulli", "near_constant", "balanced", "overlapping", "dorfman", "array", "layered"
]


class SampleCreate(Input):
    id: Label
    group: Label | int | None = None
    """Its household, ward or the like, for the `groups` prior."""
    plate: Label | int | None = None
    """The rack or plate that holds it, for worklists."""
    well: Label | None = None
    """Its position there."""


class Sample(Output):
    id: str
    group: str | None = None
    plate: str | None = None
    well: str | None = None


class Reading(Input):
    """How each of the design's plates is read, unless its readout says otherwise."""

    targets: Many[Label] = Field(default_factory=list, max_length=50)
    """Of a file's targets, dyes or wavelengths. A pool is positive if any is."""
    ct_cutoff: float | None = Field(default=None, gt=0)
    """A pool is positive where its Ct is above 0 and below this. By default 40."""
    threshold: float | None = None
    """For signals: a pool is positive at or above this."""
    internal_control: Label | None = None
    """A target of the file that must be detected for a well to count as negative, or `none`."""
    internal_control_cutoff: float | None = Field(default=None, gt=0)
    """The Ct cutoff or threshold of `internal_control`, if not that of the targets."""


class MatrixCreate(Input):
    """How to make the matrix; or the lab's own, in `pools`; or a stored one, in `from_design`."""

    method: Literal["auto", Method] = "auto"
    seed: Seed | None = None
    """The same request and seed give the same matrix. One is drawn where it is left out."""
    pool_size: Count | None = None
    """Under `dorfman`, the samples in a full pool; under `array`, those in a full row."""
    pools_per_sample: Count | None = None
    shared_pools: int | None = Field(default=None, ge=0, le=10**9)
    """Under `overlapping`, how many pools a sample keeps of its neighbour's or its group's.
    Under `layered`, how many layers keep a group together."""
    max_pool_size: Count | None = None
    max_pools_per_sample: Count | None = None
    alone_above: Probability | None = None
    """A sample whose prior risk is at least this gets a pool to itself."""
    pools: Many[Many[str]] | None = Field(default=None, min_length=1)
    """The sample ids of each pool."""
    from_design: Label | None = None
    """The id of a design whose matrix to use, for a cohort of its size or smaller."""


class MatrixSettings(Output):
    """How the matrix was made."""

    method: Literal[Method, "own", "reused"]
    seed: int | None = None
    pool_size: int | None = None
    pools_per_sample: int | None = None
    shared_pools: int | None = None
    max_pool_size: int | None = None
    max_pools_per_sample: int | None = None
    alone_above: float | None = None
    from_design: str | None = None


class DesignBasics(Input):
    """What a design's body and a batch's have alike."""

    name: Label | None = None
    samples: Many[Label | SampleCreate] | None = Field(default=None, min_length=1)
    """The cohort, in the order that the prior speaks of."""
    n_samples: Count | None = None
    """Instead of `samples`: a cohort with the ids "1" to this."""
    k_min: int | None = Field(default=None, ge=0, le=10**9)
    """The fewest positives to design for. By default the prior's 1% quantile."""
    k_max: int | None = Field(default=None, ge=0, le=10**9)
    """The most positives to design for. By default the prior's 99% quantile."""
    epsilon: Probability | None = None
    """Derive a bound that is left out as (1 ± ε) times the expected number of positives."""
    n_pools: Count | None = None
    """Chosen for you where left out."""
    matrix: MatrixCreate = Field(default_factory=MatrixCreate)
    plate: PlateCreate = Field(default_factory=PlateCreate)
    reading: Reading = Field(default_factory=Reading)


class DesignCreate(DesignBasics):
    """Only `prior`, and one of `samples` and `n_samples`, are required."""

    prior: Prior
    assay: Assay = Field(default_factory=Assay)
    min_sensitivity: Probability = 0.9
    """The least share of positives to find, of those that testing singly would find. With
    `assay.ct`, pools are made small enough where `n_pools` is left out."""


class AnalysisNote(Output):
    """A caveat on one figure."""

    key: str
    code: str
    message: str


class Analysis(Output):
    """Bounds and comparisons. Those that depend on the number of positives take `k_max`."""

    expected_positives: float
    tail_probability: float
    """The chance that the number of positives is outside `k_min` … `k_max`."""
    entropy_bits: float
    """The prior's entropy: no design decodes reliably with fewer pools."""
    ml_pools: float
    """Pools that suffice for maximum-likelihood decoding, with ε = 0.25."""
    map_pools: float | None
    """Pools that suffice for decoding with the prior, with ε = 0.25."""
    map_pools_method: str | None
    map_pools_error: float | None
    possibly_defective_bound: float
    """Theorem 1, for a Bernoulli matrix."""
    possibly_defective_exact: float
    overflow_probability_bound: float
    """Theorem 2, for a Bernoulli matrix."""
    overflow_probability_exact: float
    definite_defective_bound: float
    """Theorem 3, for a Bernoulli matrix."""
    definite_defective_exact: float
    gamma: float
    """The γ that decodes use unless told otherwise."""
    gamma_min: float
    """The least γ that Proposition 1 allows."""
    gamma_for_overflow: float
    log10_bound_operations: float
    """Theorem 4's bound on the work of Algorithm 1."""
    log10_exhaustive_operations: float
    first_round_tests_per_sample: float
    dorfman_tests_per_sample: float
    """Expected, under the best two-round Dorfman scheme."""
    dorfman_pool_size: int
    individual_tests_per_sample: float
    sensitivity: float | None = None
    """The share of positives that the plate and its retests find, of those that testing singly
    would. It allows for dilution only with `assay.ct`. Null if release 0.1.0 stored it."""
    notes: list[AnalysisNote]


class Pool(Output):
    number: int
    """From 1."""
    plate: int
    """From 1."""
    well: str
    samples: list[str]


class Plan(Output):
    n_samples: int
    n_pools: int
    k_min: int
    k_max: int
    matrix: MatrixSettings
    analysis: Analysis
    warnings: list[Notice]


class DesignSummary(Resource):
    name: str | None
    n_samples: int
    n_pools: int
    k_min: int
    k_max: int


class DesignDetails(Plan):
    """A design, but for its identity and the members of its pools."""

    prior: Prior
    epsilon: float | None
    assay: Assay
    plate: PlateLayout
    reading: Reading = Field(default_factory=Reading)
    batch_id: str | None = None
    """The batch that made it, as its round `round`. Its plate is posted there."""
    round: int | None = None
    samples: list[Sample]


class Design(DesignDetails, DesignSummary):
    pools: list[Pool]
