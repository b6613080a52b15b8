from typing import Annotated, Any

from pydantic import Field

from app.decodes.schemas import DecodeCreate
from app.readouts.models import ControlReading, Form
from app.schemas import Many, Notice, Output, Resource

Word = Annotated[str, Field(max_length=200)]
CallValue = bool | float | Word | None
Measure = float | Word | None
_Keyed = Field(fail_fast=True)


class ReadoutCreate(DecodeCreate):
    """Give exactly one of `y`, `ct`, `signal` and `positive_pools`.

    The first three are a list in pool order, or an object keyed by pool number or by well
    (`A1`, `a01`, or `2:A1` on the second plate).
    """

    y: Many[CallValue] | Annotated[dict[str, CallValue], _Keyed] | None = None
    """1 or 0, or a word such as "positive" or "neg"; null or "invalid" for no reading."""
    ct: Many[Measure] | Annotated[dict[str, Measure], _Keyed] | None = None
    """A Ct; null, 0, −1 or "Undetermined" for no amplification; "invalid" for no reading."""
    signal: Many[Measure] | Annotated[dict[str, Measure], _Keyed] | None = None
    """A number; null or "invalid" for no reading."""
    positive_pools: Many[int | Word] | None = None
    """The numbers or wells of the positive pools. All others are negative."""
    ct_cutoff: float | None = Field(default=None, gt=0)
    """With `ct`: a pool is positive where its Ct is above 0 and below this. By default 40."""
    threshold: float | None = None
    """Required with `signal`: a pool is positive at or above this."""
    controls: Annotated[dict[str, CallValue], _Keyed] | None = None
    """What the design's control wells read, by well: a value like the pools', or "positive" or
    "negative". They may instead stand among the pools, where those are given by well."""
    allow_missing: bool = False
    """Take a pool or control that is left out as unread, rather than refuse the readout."""


class PoolReading(Output):
    number: int
    plate: int
    well: str
    observed: int | None
    """1, 0, or null where it gave no reading."""
    value: float | None
    """Its Ct or signal."""


class Readout(Resource):
    design_id: str
    form: Form
    """How it was given."""
    y: list[int | None]
    """For each pool in order: 1, 0, or null where it gave no reading."""
    ct_cutoff: float | None
    threshold: float | None
    controls: list[ControlReading]
    withheld_pools: list[int]
    """The numbers of the pools that count as unread because a control failed."""
    warnings: list[Notice]
    source: dict[str, Any] | None
    """For a readout from a file, how that was read."""
    pools: list[PoolReading]
