from typing import Annotated, Literal

from pydantic import Field

from app.core.jobs.kinds import Job
from app.core.schemas import Estimate, Input, Label, Many, Output, Seed
from app.decodes.schemas import Decoder
from app.designs.assays import Assay, Ct
from app.designs.plate import PlateLayout
from app.designs.priors import Prior
from app.designs.schemas import Count, DesignCreate, MatrixSettings
from app.labfiles.messages import Notice


class SimulationCreate(Input):
    design_id: Label
    trials: Count = 1000
    """How many plates to draw from the design's prior and decode."""
    decoder: Decoder = Field(default_factory=Decoder)
    """Its `assay` both makes the plates' errors and decodes them. With `enforce_k_range`, plates
    are drawn inside the range."""
    k: int | None = Field(default=None, ge=0, le=10**9)
    """Give every plate exactly this many positives."""
    seed: Seed = 0
    """The same request and seed give the same plates."""


class SimulationResult(Output):
    trials: int
    exact_recovery: Estimate
    """The share of plates whose most probable set of positives is the true one."""
    partial_recovery: Estimate
    """The share of a plate's positives that are in that set; 1 for a plate with none."""
    missed_per_plate: Estimate
    """Positive samples that were called negative."""
    false_positives_per_plate: Estimate
    """Negative samples that were called positive."""
    retests_per_plate: Estimate
    tests_per_sample: Estimate
    """Pools and retests together, over the samples of the cohort."""
    sensitivity: Estimate | None = None
    """Of the positives that testing singly would find, the share that is not called negative."""
    warnings: list[Notice]


class Simulation(Job):
    design_id: str
    trials: int
    k: int | None
    seed: int
    decoder: Decoder
    result: SimulationResult | None


class DesignSearchCreate(DesignCreate):
    """A design's body, with either `n_pools` or `target_success`. What `matrix` sets is kept."""

    n_pools: Count | None = None
    """Find the best matrix with this many pools."""
    target_success: float | None = Field(default=None, gt=0, lt=1)
    """Find the fewest pools that recover this share of plates exactly."""
    decoder: Decoder = Field(default_factory=Decoder)
    """With `enforce_k_range`, plates are drawn inside the range."""
    time_limit_s: float = Field(default=120.0, gt=0)
    """The longest that the search may take. More time tells closer rivals apart."""


class Tried(Output):
    """A matrix in the race. Its figure is from the plates that chose it, so it may flatter."""

    n_pools: int
    matrix: MatrixSettings
    trials: int
    exact_recovery: Estimate


class FoundDesign(DesignCreate):
    """A design's body, with any automatic controls as their wells."""

    plate: PlateLayout = Field(default_factory=PlateLayout)  # type: ignore[assignment]


class DesignSearchResult(Output):
    design: FoundDesign
    """Post this to `/v1/designs` for the very matrix that was measured."""
    n_pools: int
    exact_recovery: Estimate
    """Measured on plates that played no part in the race."""
    trials: int
    """The number of those plates."""
    target_reached: bool | None
    """Null where the search was for a given `n_pools`."""
    sensitivity: float | None = None
    """As in the design's `analysis`."""
    tried: list[Tried]
    warnings: list[Notice]


class DesignSearch(Job):
    name: str | None
    n_samples: int
    n_pools: int | None
    target_success: float | None
    time_limit_s: float
    seed: int
    """The request's `matrix.seed`, or the one drawn for it. It decides the whole search."""
    decoder: Decoder
    result: DesignSearchResult | None


class PastCohort(Input):
    statuses: Many[Annotated[int, Field(ge=0, le=1)] | bool] = Field(min_length=1)
    """1 for each positive sample and 0 for each negative, in the cohort's order."""
    groups: Many[Label | int | None] | None = None
    """Each sample's group, or null for a sample in none. Only the kind `groups` reads it."""


class PriorFitCreate(Input):
    kind: Literal["independent", "gilbert_elliott", "markov", "groups"]
    order: int | None = Field(default=None, ge=1, le=8)
    """For `markov`; 1 where left out."""
    cohorts: Many[PastCohort] = Field(min_length=1)


class PriorFit(Output):
    prior: Prior
    """Ready for a design's body."""
    n_samples: int
    n_positives: int
    log_likelihood: float
    bic: float
    """The Bayesian information criterion. Of two fits to the same cohorts, prefer the lower."""
    warnings: list[Notice]


class Pair(Input):
    """One sample, alone and pooled with negatives. Null is "not detected"."""

    pool_size: int = Field(ge=2, le=100_000)
    individual_ct: Ct | None
    pool_ct: Ct | None


class Dilution(Input):
    copies: float = Field(ge=0)
    """In the well; 0 is a blank."""
    ct: Ct | None


class AssayFitCreate(Input):
    """Any of the three. Null is "not detected"."""

    individual_cts: Many[Ct | None] = Field(default_factory=list, max_length=100_000)
    """Positives tested alone. They give `positives`."""
    pairs: Many[Pair] = Field(default_factory=list, max_length=100_000)
    """They give `shift`, `sd` and the rates of gross errors."""
    dilution_series: Many[Dilution] = Field(default_factory=list, max_length=100_000)
    """One for each well. They give `efficiency` and `limit_of_detection`."""


class PoolSizeSensitivity(Output):
    pool_size: int
    sensitivity: float
    """Of the positives that testing singly finds, the share that one such pool shows."""


class AssayFit(Output):
    assay: Assay
    """Ready for the body of a design or a batch."""
    by_pool_size: list[PoolSizeSensitivity]
    warnings: list[Notice]
