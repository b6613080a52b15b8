from typing import Annotated, Self

from pydantic import Field

from app.core.jobs.web import Wait
from app.core.schemas import Label, Output
from app.core.web.options import DocumentQuery, Options, PlateWells
from app.designs.schemas import Reading
from app.labfiles.messages import Notice
from app.labfiles.numbers import DecimalMark
from app.labfiles.readings import Kind, State
from app.labfiles.readings.repeats import OnDisagreement


class ExportQuery(DocumentQuery):
    kind: Kind | None = None
    """What the values are, where the file does not say."""
    well_column: Label | None = None
    """The heading of the column of wells or pool numbers, or its number from 1."""
    value_column: Label | None = None
    """Likewise, of the column of values."""
    ignore_column: list[Label] = Field(default_factory=list, max_length=50)
    """Likewise, of a column that says nothing of the results. Repeat it for several."""
    ignore_unplaced: bool = False
    """Read the file although some values that look like results have no wells."""
    plate_wells: PlateWells | None = None
    """The size of the plate, where its wells are given as numbers."""
    decimal: DecimalMark | None = None
    """The decimal mark of signals such as `1,234`."""
    repeats: OnDisagreement | None = None
    """What to do with a well that has two values with different outcomes. By default it is
    `invalid` in a file that is laid out in replicates, and any other file is refused."""


class _ParseTarget(Options):
    target: Label | None = None
    """The target, dye or wavelength to read. Needed where the file has several."""


class PlateFileQuery(ExportQuery, _ParseTarget):
    pass


class _Calling(Options):
    target: list[Label] = Field(default_factory=list, max_length=50)
    """The target, dye or wavelength to read. Repeat it to combine: a pool is positive if any is."""
    ct_cutoff: float | None = Field(default=None, gt=0)
    """A pool is positive where its Ct is above 0 and below this. By default 40."""
    threshold: float | None = None
    """Required for signals: a pool is positive at or above this."""
    wait: Wait = 0
    internal_control: Label | None = None
    """A target that must be detected for a well to count as negative. By default a further target
    that is plainly one, such as RNase P or IPC; `none` uses none."""
    internal_control_cutoff: float | None = Field(default=None, gt=0)
    """The Ct cutoff or threshold of `internal_control`, if not that of the targets."""
    allow_missing: bool = False
    """Take a pool or control that the file lacks as unread, rather than refuse the file."""
    plate: list[Annotated[int, Field(ge=1, le=10**5)]] = Field(default_factory=list, max_length=128)
    """The plate of each file, in turn. By default the first file is plate 1, and so on."""
    control: list[Annotated[str, Field(pattern=r"^[0-9A-Za-z:]{2,12}:[0-9]{1,6}$")]] = Field(
        default_factory=list, max_length=100
    )
    """Where a file numbers its tubes: a control's well and its tube, as `H12:49`."""
    sensitivity: float | None = Field(default=None, gt=0, le=1)
    """Of one pool's test, for this decode. By default the design's."""
    specificity: float | None = Field(default=None, gt=0, le=1)
    """Likewise."""
    absent: list[Label] = Field(default_factory=list, max_length=500)
    """A sample that went into no pool after all. Repeat it for each."""
    check_plate: bool = True
    """False takes the plate as this design's, however unlike it the readings look."""
    filename: Label | None = None
    """The name to keep with a file that is sent as the raw body."""


class ReadoutFileQuery(ExportQuery, _Calling):
    def over(self, usual: Reading) -> Self:
        """With the design's way of reading wherever this says nothing."""
        filled: dict[str, object] = {"target": self.target or usual.targets}
        if self.ct_cutoff is None and self.threshold is None:
            filled |= {"ct_cutoff": usual.ct_cutoff, "threshold": usual.threshold}
        if self.internal_control in (None, usual.internal_control):
            filled["internal_control"] = usual.internal_control
            cutoff = self.internal_control_cutoff or usual.internal_control_cutoff
            filled["internal_control_cutoff"] = cutoff
        return self.model_copy(update=filled)


class WellValue(Output):
    well: str
    """`A1`, `2:A1` where the file numbers its plates, or the number of a pool or tube."""
    value: float | None
    """The Ct or signal, where `state` is `value`. A call is 1 or 0."""
    state: State


class PlateFile(Output):
    format: str
    """`rdml`, or the container and the layout, such as `text_table` or `xlsx_grid`."""
    instrument: str | None
    """The family whose profile read the file; null where none knows it."""
    kind: Kind
    targets: list[str]
    """All that the file names."""
    target: str | None
    """The one that was read."""
    wells: list[WellValue]
    """In plate order, without unused wells."""
    assumptions: list[str]
    """How it was read, where nobody need act on that."""
    warnings: list[Notice]
