from pydantic import Field

from app.labfiles.exports import Kind, State
from app.labfiles.matrices.forms import Form
from app.schemas import Notice, Output, is_none


class WellValue(Output):
    well: str
    """`A1`, `2:A1` where the file numbers its plates, or the number of a pool or tube."""
    value: float | None
    """The Ct or signal, where `state` is `value`. A call is 1 or 0."""
    state: State


class PlateFile(Output):
    format: str
    """`rdml`, or the container and the layout, such as `text_table` or `xlsx_grid`."""
    kind: Kind
    targets: list[str]
    """All that the file names."""
    target: str | None
    """The one that was read."""
    wells: list[WellValue]
    """In plate order, without unused wells."""
    warnings: list[Notice]


class ListedSample(Output):
    id: str
    group: str | None = Field(default=None, exclude_if=is_none)
    plate: str | None = Field(default=None, exclude_if=is_none)
    well: str | None = Field(default=None, exclude_if=is_none)


class SampleFile(Output):
    samples: list[ListedSample]
    """Ready to be a design's `samples`."""
    assumptions: list[str]


class MatrixFile(Output):
    form: Form
    n_samples: int
    n_pools: int
    samples: list[str]
    """The ids in order: "1" to `n_samples`, unless the file names its samples."""
    pools: list[list[str]]
    """Ready to be a design's `matrix.pools`."""
    pool_labels: list[str] | None
    """The file's name for each pool, where those are not numbers."""
    assumptions: list[str]
