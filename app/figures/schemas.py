from datetime import date
from typing import Literal

from pydantic import Field

from app.core.schemas import Input, Many, Output

By = Literal["day", "week", "month"]


class Prevalence(Output):
    """The share of samples that are positive, with a 95% interval."""

    value: float
    low: float
    high: float


class Figures(Output):
    """Of the batches made in one period that have a reading."""

    start: date
    """In UTC. A week starts on Monday."""
    samples: int
    """Those that have been read, each once however many analytes it has."""
    tests: int
    positives: int
    """Samples that are positive or presumptive positive."""
    prevalence: Prevalence
    """An unresolved sample counts as its probability; in `low` as 0, and in `high` as 1."""
    unresolved: int
    """Samples that have been read, and are pending or inconclusive."""
    batches: int
    unfinished: int
    """Those of the batches that are not complete, and so may need more tests."""


class Summary(Output):
    items: list[Figures]
    """Oldest first, without the periods in which nothing was read."""


class PoolsOfSize(Input):
    size: int = Field(ge=1, le=10**6)
    """The samples in each."""
    tested: int = Field(ge=0, le=10**9)
    positive: int = Field(ge=0, le=10**9)


class PrevalenceCreate(Input):
    pools: Many[PoolsOfSize] = Field(min_length=1, max_length=10_000)
    """No sample may be in two pools. A size may come more than once."""
