from typing import Annotated, Any

from fastapi import Path
from pydantic import Field

from app.core.schemas import Input, Many, Output, Resource
from app.labfiles.messages import Notice
from app.readouts.measurements import Form, State
from app.readouts.models import ControlReading

ReadoutId = Annotated[str, Path(description="A decode's `readout_id`.")]
Word = Annotated[str, Field(max_length=200)]
CallValue = bool | float | Word | None
Measure = float | Word | None
_Keyed = Field(fail_fast=True)


class Readings(Input):
    """What a JSON body says of its plate."""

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
    """The strongest Ct or signal that gave `observed`."""


class WellMeasurement(Output):
    """One replicate of one target in one well."""

    pool: int | None
    """The pool's number; null for a control."""
    plate: int
    well: str
    target: str | None
    """Null where the readout names none."""
    replicate: int
    """From 1, in the order given."""
    state: State
    """`detected` is a positive result that came with no number."""
    value: float | None
    """The Ct or signal, where `state` is `value`; a Ct past the cutoff too."""
    omitted: bool
    """The operator left it out, so it has no say beside other replicates."""


class Readout(Resource):
    design_id: str
    form: Form
    """How it was given."""
    y: list[int | None]
    """For each pool in order: 1, 0, or null where it gave no reading."""
    ct_cutoff: float | None
    threshold: float | None
    internal_control: str | None
    """The target in `measurements` that served as one."""
    controls: list[ControlReading]
    withheld_pools: list[int]
    """The numbers of the pools that count as unread because a control failed."""
    warnings: list[Notice]
    source: dict[str, Any] | None
    """For a readout from a file, how that was read."""
    pools: list[PoolReading]
    measurements: list[WellMeasurement] | None
    """All that was measured: pools, then controls. Null if release 0.1.0 stored it."""
