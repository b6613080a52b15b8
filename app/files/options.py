"""The query parameters of the routes that take and give files."""

from dataclasses import fields
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from app.jobs.web import Wait
from app.labfiles.exports.repeats import OnDisagreement
from app.labfiles.exports.series import DecimalMark, Kind
from app.labfiles.matrices.forms import Axis, Form
from app.labfiles.text import Encoding, Separator
from app.labfiles.worklists import Format
from app.schemas import Label

T = TypeVar("T")


def _as_number(value: object) -> object:
    """A query holds text, which pydantic does not match against numeric literals."""
    return int(value) if isinstance(value, str) and value.isdecimal() and len(value) < 9 else value


PlateWells = Annotated[Literal[6, 12, 24, 48, 96, 384, 1536], BeforeValidator(_as_number)]


class Options(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: Any) -> Any:
        """A parameter left empty, as in `?target=`, is left out."""
        if not isinstance(given, dict):
            return given
        return {
            name: [item for item in value if item != ""] if isinstance(value, list) else value
            for name, value in given.items()
            if value != ""
        }

    def to(self, options: type[T]) -> T:
        """The same settings as one of `labfiles`' dataclasses."""
        return options(**{f.name: getattr(self, f.name) for f in fields(options)})  # type: ignore[arg-type]


class DocumentQuery(Options):
    sheet: Label | None = None
    """Read this sheet of a workbook alone."""
    separator: Separator | None = None
    """Of delimited text. Found where left out."""
    encoding: Encoding | None = None
    """Of text with no byte-order mark. Found where left out."""


class ExportQuery(DocumentQuery):
    kind: Kind | None = None
    """What the values are, where the file does not say."""
    well_column: Label | None = None
    """The heading of the column of wells or pool numbers."""
    value_column: Label | None = None
    """The heading of the column of values."""
    plate_wells: PlateWells | None = None
    """The size of the plate, where its wells are given as numbers."""
    decimal: DecimalMark | None = None
    """The decimal mark of signals such as `1,234`."""
    repeats: OnDisagreement = "refuse"
    """What to do with a well that is listed twice with different outcomes."""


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
    """A target that must be detected for a well to count as negative."""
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
    filename: Label | None = None
    """The name to keep with a file that is sent as the raw body."""


class ReadoutFileQuery(ExportQuery, _Calling):
    pass


class ManifestQuery(DocumentQuery):
    header: bool | None = None
    """Whether the file has a row of headings. Found where left out."""
    id_column: Label | None = None
    """The column of sample ids: its heading, or its number from 1."""
    group_column: Label | None = None
    """Likewise, of groups."""
    plate_column: Label | None = None
    """Likewise, of racks or plates."""
    well_column: Label | None = None
    """Likewise, of positions in them."""


class MatrixQuery(DocumentQuery):
    form: Form | None = None
    """`dense` is a table of 0 and 1; `pairs` has a pool and a sample a line; `lists` has a list."""
    rows: Axis | None = None
    """What each line stands for; in pairs, what the first column holds."""
    count_from: int | None = Field(default=None, ge=0, le=1)
    """The number of the first pool or sample in pairs and lists: 0 or 1."""
    header: bool | None = None
    """Whether the first row is headings."""
    labels: bool | None = None
    """Whether the first cell of each line names it."""


class WorklistQuery(Options):
    format: Format = "csv"
    """`csv` also serves a Hamilton."""
    volume_ul: float | None = Field(default=None, ge=0.001, le=100_000)
    """Of each transfer, in µL. By default 10 (Echo: 0.5), or less where that would overfill."""
    well_capacity_ul: float | None = Field(default=None, ge=0.001, le=10**6)
    """What a pool's well holds. By default a deep well's 2000, 200 or 12, by the plate's size."""
    source_wells: PlateWells | None = None
    """The size of the sample racks. By default 96, or the least that has the samples' wells."""
    source_labware: Label | None = None
    """The racks' Echo plate type, Tecan rack type or Opentrons load name."""
    pool_labware: Label | None = None
    """The pool plates' Tecan rack type or Opentrons load name."""
    liquid_class: Label | None = None
    """Tecan only."""
    droplet_nl: float = Field(default=25, ge=0.1, le=1000)
    """Echo only: 25, or 2.5 on the models with the smaller droplet."""
