"""Series from plate-shaped grids, and from rows with a column a well."""

import re

from app.labfiles.cells import Row
from app.labfiles.exports import headers
from app.labfiles.exports.context import Page
from app.labfiles.exports.positions import lettered_position
from app.labfiles.exports.series import Entry, Found, Kind, Position, too_many_values
from app.labfiles.exports.values import mostly_values
from app.labfiles.grids import Grid, find_grids
from app.labfiles.limits import MAX_TABLES
from app.labfiles.words import fold

_LAYOUT_TITLE = re.compile(r"(?:plate |sample |pool )?(?:layout|map)|samples?|pools?|dilutions?")
_OVER_TIME = re.compile(r"\b(?:time|cycle|wavelength)")
_MOST_READS = 12


def find_plates(page: Page, found: Found) -> None:
    for number, grid in enumerate(find_grids(page.sheet, page.rows)):
        if number > 2 * MAX_TABLES:
            raise too_many_values()
        _add_grid(page, grid, found)
        page.claimed.update(range(grid.start, grid.stop))
    for index, row in enumerate(page.rows[:-1]):
        if index not in page.claimed and len(row.cells) > 3:
            _add_wide(page, index, found)


def _add_grid(page: Page, grid: Grid, found: Found) -> None:
    title = page.title(grid.start) or ""
    label = grid.label or (grid.corner if grid.corner != "<>" and len(grid.corner) > 1 else "")
    if headers.role_of(label) in ("row", "well", "plate"):
        label = ""
    about = label or title
    if not mostly_values([cell.text for cell in grid.cells]):
        return
    if headers.ct_target(about) is None and headers.is_derived_ct(about) and len(about) < 20:
        where = page.sheet.where(page.rows[grid.start])
        found.pass_over(f"The grid at {where} holds means or differences, not each well's own Ct.")
        return
    kind: Kind | None = None
    name = page.titled_target(grid.start)
    if label and headers.ct_target(label) is not None:
        kind, name = "ct", headers.ct_target(label) or name
    elif headers.names_measurement(about):
        kind, name = "signal", grid.label or name or about
    elif headers.names_annotation(label) or _LAYOUT_TITLE.fullmatch(fold(title).rstrip(":")):
        return
    elif not grid.label and (
        headers.mentions_ct(title) or headers.mentions_ct(page.sheet.name or "")
    ):
        kind = "ct"
    else:
        kind, name = (
            "signal" if page.is_plate_reader or grid.corner == "<>" else None,
            label or name,
        )
    series = page.series(grid.start, name, kind, "grid")
    series.entries = [
        Entry(Position(cell.well), cell.text, page.sheet.where(cell.row)) for cell in grid.cells
    ]
    found.add(series)


def well_columns(row: Row) -> dict[int, Position]:
    """The wells that head the columns of a wide table; empty for any other row."""
    filled = row.filled
    if len(filled) < 4 or not lettered_position(filled[-1]) or not lettered_position(filled[-2]):
        return {}
    wells = {c: p for c, cell in enumerate(row.cells[:2000]) if (p := lettered_position(cell))}
    return wells if len(wells) >= max(4, len(filled) - 3) else {}


def _add_wide(page: Page, index: int, found: Found) -> None:
    header = page.rows[index]
    wells = well_columns(header)
    if not wells:
        return
    stop = index + 1
    while stop < len(page.rows) and mostly_values([page.rows[stop].at(c) for c in wells]):
        stop += 1
    rows = page.rows[index + 1 : stop]
    lead = fold(" ".join(header.cells[: min(wells)]))
    if len(rows) > _MOST_READS or (len(rows) > 1 and _OVER_TIME.search(lead)):
        where = page.sheet.where(header)
        found.pass_over(f"The table at {where} holds curves, not one result a well.")
        rows = []
    for row in rows:
        label = next(filter(None, row.cells[: min(wells)]), "")
        target = headers.ct_target(label)
        kind: Kind | None = (
            "ct" if target is not None else "signal" if page.is_plate_reader else None
        )
        series = page.series(index, label if target is None else target, kind, "grid")
        where = page.sheet.where(row)
        series.entries = [
            Entry(p, row.at(c), where) for c, p in wells.items() if c < len(row.cells)
        ]
        found.add(series)
    page.claimed.update(range(index, stop))
