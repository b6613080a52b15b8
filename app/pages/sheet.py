"""What the bench sheet shows. A large design's sheet comes in parts that a browser can print."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from pydantic import Field

from app.batches.models import BatchRow
from app.batches.store import batches_known_as, get_batch, get_row
from app.core.errors import Invalid, NotFound
from app.core.web.options import Options, PlateWells
from app.designs.files.tubes import placed_samples
from app.designs.store import StoredDesign
from app.exports.settings import ReportSettings
from app.labfiles.errors import FileError
from app.labfiles.pipetting import CAPACITY_UL, tip_racks
from app.pages import plates
from app.pages.batches.wording import WORDING
from app.readouts.controls import controls_of

ROWS_A_PART = 1_920
TRANSFERS_A_PART = 20_000
MOST_PLATES = 8


class SheetQuery(Options):
    by: Literal["sample", "pool"] = "sample"
    """A line for each sample, with its wells; or for each pool, with its samples."""
    volume_ul: float | None = Field(default=None, ge=0.001, le=100_000)
    """Of each transfer, in µL. Where left out, the sheet has a blank for it."""
    well_capacity_ul: float | None = Field(default=None, ge=0.001, le=10**6)
    """What a pool's well holds. By default a deep well's 2000, 200 or 12, by the plate's size."""
    source_wells: PlateWells | None = None
    """The size of the racks that samples with no `well` fill. By default 96; an Echo's are 384."""
    part: int = Field(default=1, ge=1, le=10**6)
    """Which part of a large design's sheet."""


class Source(NamedTuple):
    id: str
    rack: str
    well: str


def context(design: StoredDesign, asked: SheetQuery) -> dict[str, Any]:
    matrix, addresses = design.matrix, design.names.addresses
    sizes = matrix.pool_sizes.tolist()
    sources, unplaced = _sources(design, asked.source_wells or 96)
    parts = _parts(matrix.splits.tolist() if asked.by == "sample" else sizes)
    if asked.part > len(parts):
        raise NotFound(f"this sheet has no part {asked.part}; it has {len(parts)}")
    part = parts[asked.part - 1]
    rows: list[Any]
    if asked.by == "sample":
        racks: dict[str, list[tuple[Source, list[str]]]] = {}
        for sample in part:
            wells = [addresses[pool] for pool in matrix.pools_of(sample).tolist()]
            racks.setdefault(sources[sample].rack, []).append((sources[sample], wells))
        rows = list(racks.items())
    else:
        rows = [
            (pool + 1, addresses[pool], [sources[at] for at in matrix.members(pool).tolist()])
            for pool in part
        ]
    every_plate = plates.as_laid_out(design)
    return WORDING | {
        "design": design,
        "batches": _batches(design),
        **_in_its_batch(design),
        "asked": asked,
        "options": asked.model_dump(exclude_defaults=True, exclude={"part"}),
        "rows": rows,
        "part": part,
        "n_parts": len(parts),
        "unplaced": unplaced,
        "assumed_places": any(
            source.well and not sample.well
            for source, sample in zip(sources, design.document.samples, strict=True)
        ),
        "tip_racks": tip_racks(matrix.n_entries),
        "several_racks": len({source.rack for source in sources}) > 1,
        "sizes": (min(sizes), max(sizes)),
        "fullest_ul": _fullest(design, asked, max(sizes)),
        "plates": every_plate[:MOST_PLATES],
        "n_plates": len(every_plate),
        "controls": controls_of(design),
        "settings": ReportSettings.get(),
    }


def _batches(design: StoredDesign) -> list[BatchRow]:
    """The batch that made the design, or those that adopted it and still await its plate."""
    if design.document.batch_id:
        return [get_row(design.document.batch_id)]
    adopters = map(get_row, batches_known_as(design.id))
    return [row for row in adopters if row.design_id == design.id and not row.tests_used]


def _in_its_batch(design: StoredDesign) -> dict[str, Any]:
    """The tubes that its batch already knows to be empty, and whether its round was withdrawn."""
    if design.document.batch_id is None:
        return {"absent": [], "void": False}
    state = get_batch(design.document.batch_id).state
    pairs = zip(state.rounds, state.statements().pipetting, strict=True)
    own = next((said for each, said in pairs if each.design.id == design.id), None)
    return {"absent": own.absent if own else [], "void": own is None}


def _sources(design: StoredDesign, rack_wells: int) -> tuple[list[Source], str | None]:
    """The worklists' places; or the design's own words, and why, where no robot could use those."""
    try:
        samples, fault = placed_samples(design, rack_wells), None
    except FileError as error:
        samples, fault = design.document.samples, error.message
    sources = [Source(s.id, s.plate or "", s.well or "") for s in samples]
    if not fault and not all(source.rack and source.well for source in sources):
        fault = "Some samples came with no rack or no well, and none is made up for them."
    return sources, fault


def _parts(transfers: Sequence[int]) -> list[range]:
    parts, start, held = [], 0, 0
    for at, count in enumerate(transfers):
        if at > start and (at - start == ROWS_A_PART or held + count > TRANSFERS_A_PART):
            parts.append(range(start, at))
            start, held = at, 0
        held += count
    return [*parts, range(start, len(transfers))]


def _fullest(design: StoredDesign, asked: SheetQuery, largest: int) -> float | None:
    if asked.volume_ul is None:
        return None
    fullest = float(Decimal(str(asked.volume_ul)) * largest)
    capacity = asked.well_capacity_ul or CAPACITY_UL[design.document.plate.wells]
    if fullest > capacity:
        raise Invalid(
            f"the largest pool takes {largest:,} samples of {asked.volume_ul:g} µL, which overfills"
            f" a well of {capacity:g} µL; lower volume_ul, or set well_capacity_ul",
            "/volume_ul",
        )
    return fullest
