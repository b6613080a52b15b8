from pydantic import Field

from app.core.schemas import Label, Output, is_none
from app.core.web.options import DocumentQuery, Options, PlateWells
from app.labfiles.manifests.model import NoRead
from app.labfiles.matrices.forms import Form
from app.labfiles.matrices.headings import Axis
from app.labfiles.messages import Notice
from app.labfiles.pipetting import Format
from app.labfiles.wells import Order


class ManifestQuery(DocumentQuery):
    header: bool | None = None
    """Whether the file has a row of headings. Found where left out."""
    id_column: Label | None = None
    """The column of sample ids: its heading, or its number from 1."""
    group_column: Label | None = None
    """Likewise, of groups; or `none`."""
    plate_column: Label | None = None
    """Likewise, of racks or plates; or `none`."""
    well_column: Label | None = None
    """Likewise, of positions in them; or `none`."""
    well_order: Order | None = None
    """Where positions are numbers: whether they count along each `row` or down each `column`."""
    source_wells: PlateWells | None = None
    """The size of a rack whose positions are numbers. By default 96."""
    no_read: NoRead = "refuse"
    """`empty` says that no tube stands where a scanner wrote `NO READ` or the like."""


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
    sample_column: Label | None = None
    """In a table of pairs, the column of samples: its heading, or its number from 1."""
    pool_column: Label | None = None
    """Likewise, of pools."""


class WorklistQuery(Options):
    format: Format = "csv"
    """`csv` also serves a Hamilton."""
    volume_ul: float | None = Field(default=None, ge=0.001, le=100_000)
    """Of each transfer, in µL. By default 10 (Echo: 0.5), or less where that would overfill,
    down to `pipette_min_ul`."""
    well_capacity_ul: float | None = Field(default=None, ge=0.001, le=10**6)
    """What a pool's well holds. By default what the labware's name says; else a deep well's 2000,
    200 or 12, by the plate's size."""
    pipette_min_ul: float | None = Field(default=None, ge=0.001, le=100_000)
    """The least that the pipette moves. By default 1 on an Opentrons, and else 0.5."""
    pipette_max_ul: float | None = Field(default=None, ge=0.1, le=100_000)
    """What a tip holds: a larger transfer becomes several. By default 1000 on a robot."""
    source_wells: PlateWells | None = None
    """The size of the sample racks. By default what `source_labware` says; else 96 (Echo: 384), or
    the least that has the samples' wells."""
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
    """How the file was read, and then each warning's message."""
    warnings: list[Notice]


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
    """How the file was read, and then each warning's message."""
    warnings: list[Notice]
