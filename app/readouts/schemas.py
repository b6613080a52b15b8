from typing import Annotated, Any

from fastapi import Path
from pydantic import Field

from app.core.schemas import Input, Label, Many, Output, Resource
from app.designs.plate import ControlRole
from app.labfiles.messages import Notice
from app.readouts.measurements import Form, State

ReadoutId = Annotated[str, Path(description="A decode's `readout_id`.")]
Word = Annotated[str, Field(max_length=200)]
CallValue = bool | float | Word | None
Measure = float | Word | None
_Keyed = Field(fail_fast=True)
_Replicates = Field(min_length=1, max_length=24, fail_fast=True)
CallValues = CallValue | Annotated[list[CallValue], _Replicates]
Measures = Measure | Annotated[list[Measure], _Replicates]


class Correction(Input):
    """What was really pipetted of one sample. A pool is given by its number or its well."""

    sample: Label
    add: Many[int | Word] = Field(default_factory=list, max_length=1000)
    """The pools that it went into by mistake."""
    remove: Many[int | Word] = Field(default_factory=list, max_length=1000)
    """Those of its own that it missed."""


class Pipetting(Input):
    absent: Many[Label] = Field(default_factory=list)
    """Samples that went into no pool after all. They are `not_tested`, and nobody else moves."""
    corrections: Many[Correction] = Field(default_factory=list, max_length=1000)


class Readings(Input):
    """What a JSON body says of its plate."""

    y: Many[CallValues] | Annotated[dict[str, CallValues], _Keyed] | None = None
    """1 or 0, or a word such as "positive" or "neg"; null or "invalid" for no reading."""
    ct: Many[Measures] | Annotated[dict[str, Measures], _Keyed] | None = None
    """A Ct; null, 0, −1 or "Undetermined" for no amplification; "invalid" for no reading."""
    signal: Many[Measures] | Annotated[dict[str, Measures], _Keyed] | None = None
    """A number; null or "invalid" for no reading."""
    positive_pools: Many[int | Word] | None = None
    """The numbers or wells of the positive pools. All others are negative."""
    ct_cutoff: float | None = Field(default=None, gt=0)
    """With `ct`: a pool is positive where its Ct is above 0 and below this. By default 40."""
    threshold: float | None = None
    """Required with `signal`: a pool is positive at or above this."""
    controls: Annotated[dict[str, CallValues], _Keyed] | None = None
    """What the design's control wells read, by well: a value like the pools', or "positive" or
    "negative". They may instead stand among the pools, where those are given by well."""
    allow_missing: bool = False
    """Take a pool or control that is left out as unread, rather than refuse the readout."""


class ControlReading(Output):
    plate: int
    well: str
    role: ControlRole
    observed: int | None
    """1, 0, or null where it gave no reading."""
    value: float | None
    """Its Ct or signal."""
    passed: bool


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
    absent: list[str]
    corrections: list[Correction]
    warnings: list[Notice]
    source: dict[str, Any] | None
    """For a readout from a file, how that was read."""
    pools: list[PoolReading]
    measurements: list[WellMeasurement] | None
    """All that was measured: pools, then controls. Null if release 0.1.0 stored it."""
