from pydantic import Field

from app.core.schemas import Label, Output, is_none
from app.core.web.options import DocumentQuery, Options, PlateWells
from app.labfiles.matrices.forms import Axis, Form
from app.labfiles.worklists import Format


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
