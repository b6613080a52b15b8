"""Channels from plate-shaped grids, and from wide tables with a column a well."""

import re
from itertools import groupby, takewhile

from app.labfiles.cells import Row
from app.labfiles.errors import FileError
from app.labfiles.grids import Grid, find_grids
from app.labfiles.messages import quote
from app.labfiles.numbers import is_number
from app.labfiles.readings import headings, values
from app.labfiles.readings.generic.headers import well_columns
from app.labfiles.readings.generic.page import Page
from app.labfiles.readings.model import Entry, Found, Kind, Position, RawChannel, check_size
from app.labfiles.wells import parse_row
from app.labfiles.words import fold, mentions

_OVER_TIME = re.compile(r"\b(?:time|cycle|wavelength)")
_MOST_READS = 12
_DESCRIBING = ("well", "sample", "name", "task", "comment", "status")


def find_plates(page: Page, found: Found) -> None:
    """Read the grids that have row letters and column numbers."""
    number, every = 0, find_grids(page.sheet, page.rows, values.mostly_values)
    for _, layers in groupby(every, lambda grid: grid.start):
        grids, before = list(layers), len(found.channels)
        check_size(tables=(number := number + len(grids)) // 2)
        columns = {cell.column for grid in grids for cell in grid.cells}
        for grid in grids:
            _add_grid(page, grid, columns, found)
        if len(columns) == len({cell.column for cell in grids[0].cells}):
            found.channels[before:] = _as_replicates(found.channels[before:])
        page.claim(page.rows[grids[0].start : max(grid.stop for grid in grids)])


def _as_replicates(layers: list[RawChannel]) -> list[RawChannel]:
    """Several lines a row, of Cts or of calls, with no labels to tell them apart."""
    if len(layers) < 2 or len({layer.name for layer in layers}) > 1 or layers[0].kind == "signal":
        return layers
    texts = [layer.texts for layer in layers]
    if not all(map(values.like_cts, texts)) and not all(map(values.mostly_calls, texts)):
        return layers
    layers[0].entries = [
        entry._replace(planned=True, parts=(f"table {number}",))
        for number, layer in enumerate(layers, 1)
        for entry in layer.entries
    ]
    return layers[:1]


def _add_grid(page: Page, grid: Grid, columns: set[int], found: Found) -> None:
    label = grid.label or (grid.corner if len(grid.corner) > 1 else "")
    if headings.role_of(label) in ("row", "well", "plate") or fold(label).startswith("pools"):
        label = ""
    if not grid.cells or _is_map(page, grid, label):
        return
    about = label or page.title(grid.start) or ""
    entries = [page.entry(Position(cell.well), cell.row, cell.column) for cell in grid.cells]
    texts, is_verdict = [entry.text for entry in entries], headings.role_of(about) == "status"
    if not values.mostly_values(texts):
        _add_words(page, grid.start, entries, is_verdict, found)
        found.unknown += [text for text in texts if text and not values.is_result(text)]
        return
    _check_edges(page, grid, columns)
    if headings.is_derived_ct(about) and len(about) < 20:
        where = page.sheet.where(page.rows[grid.start])
        found.pass_over(f"The grid at {where} holds means or differences, not each well's own Ct.")
        return
    name, kind = _name_and_kind(page, grid, label, is_verdict and values.mostly_calls(texts))
    raw = page.channel(grid.start, name, kind, "grid")
    raw.entries, raw.is_verdict = entries, is_verdict
    found.add(raw)


def _name_and_kind(
    page: Page, grid: Grid, label: str, calls: bool
) -> tuple[str | None, Kind | None]:
    title = page.title(grid.start) or ""
    if (target := headings.ct_target(label)) is not None:
        return target, "ct"
    if headings.names_measurement(label or title):
        return grid.label or (None if page.titled(grid.start) else label or title), "signal"
    if not (grid.label or calls) and headings.mentions_ct(f"{title} / {page.sheet.name or ''}"):
        return None, "ct"
    return label, page.usual_kind


def _is_map(page: Page, grid: Grid, label: str) -> bool:
    """Whether the grid says what was put in the wells. The nearest title that tells decides."""
    lines = (" ".join(row.filled) for row in page.above(grid.start, 4) if len(row.filled) < 3)
    texts = [cell.text for cell in grid.cells]
    for distance, title in enumerate((label, *lines)):
        role, n_words = headings.role_of(title), len(title.split())
        measured = headings.mentions_ct(title) or headings.names_measurement(title)
        if measured or mentions("status", title) or role == "comment":
            return False
        if distance == 0 and headings.names_annotation(title):
            return not values.spells_no_ct(texts) or headings.names_quantity(title)
        named = role in ("sample", "pool") or fold(title).startswith("dilution")
        if named and distance == n_words == 1:
            return True
        # Further up, such a title may be left from an earlier part of the file.
        if mentions("layout", title) and n_words < 4:
            return distance < 2 or not any(map(is_number, texts))
    return False


def _check_edges(page: Page, grid: Grid, columns: set[int]) -> None:
    """Refuse a column of values beside the grid whose number is damaged."""
    header = page.rows[grid.start]
    first, last = (pick(grid.cells, key=lambda cell: cell.column) for pick in (min, max))
    if first.well.column == last.well.column and first.column != last.column:
        return  # A turned grid.
    edges = {first.column - 1} if first.well.column else set()
    if last.well.column + 1 not in (12, 24, 48) and header.at(last.column + 1):
        edges.add(last.column + 1)
    rows = [cell.row for cell in grid.cells if cell.column == first.column]
    for column in sorted(edges - columns):
        heading, texts = header.at(column), [row.at(column) for row in rows]
        labels = (grid.label and not heading) or parse_row(texts[0]) is not None
        if values.mostly_values(texts) and not (labels or headings.names_no_result(heading)):
            raise FileError(
                f"At {page.sheet.where(header)}, cell {column + 1} is {quote(heading)} where the"
                " grid needs the number of a column."
            )


def _add_words(page: Page, index: int, entries: list[Entry], verdicts: bool, found: Found) -> None:
    """Add words in the shape of a plate, for what they say of its wells."""
    read = values.verdict if verdicts else values.comment
    entries = [e._replace(flags=(flag,)) for e in entries if e.text and (flag := read(e.text))]
    found.add(page.annotation(index, "grid", entries), annotation=True)


def find_wide_tables(page: Page, found: Found) -> None:
    """Read the tables whose header is a row of wells."""
    for index, row in enumerate(page.rows[:-1]):
        if row.line not in page.claimed and (wells := well_columns(row)):
            _add_wide(page, index, wells, found)


def _add_wide(page: Page, index: int, wells: dict[int, Position], found: Found) -> None:
    def label_of(row: Row) -> str:
        return next(filter(None, row.cells[: min(wells)]), "")

    def holds_values(row: Row) -> bool:
        return values.mostly_values([row.at(column) for column in wells])

    def belongs(row: Row) -> bool:
        """A point of a scan that was not read has its number, and no values."""
        known = headings.role_of(label_of(row)) in _DESCRIBING
        unread = label_of(row).isdigit() and not any(row.cells[min(wells) :])
        return not well_columns(row) and (known or unread or holds_values(row))

    header, rows = page.rows[index], list(takewhile(belongs, page.rows[index + 1 :]))
    curves = _are_curves(header.cells[: min(wells)], [label_of(r) for r in rows if holds_values(r)])
    if curves:
        where = page.sheet.where(header)
        found.pass_over(f"The table at {where} holds curves, not one result a well.")
    for row in () if curves else rows:
        label, role = label_of(row), headings.role_of(label_of(row))
        entries = [page.entry(at, row, c) for c, at in wells.items() if c < len(row.cells)]
        if holds_values(row):
            target = headings.ct_target(label)
            name, kind = (
                (label, page.usual_kind) if target is None else (target, page.kind_under(label))
            )
            raw = page.channel(index, name, kind, "grid")
            raw.entries, raw.is_verdict = entries, role == "status"
            found.add(raw)
        elif role in ("comment", "status"):
            _add_words(page, index, entries, role == "status", found)
    page.claim([header, *rows])


def _are_curves(lead: list[str], labels: list[str]) -> bool:
    """Whether rows with these labels are reads over time, unlike the named reads of an endpoint."""
    names = {fold(label) for label in labels if label[:1].isalpha()}
    counted = len(names) < len(labels) or any(map(_OVER_TIME.match, names))
    timed = len(labels) > 1 and bool(_OVER_TIME.search(fold(" ".join(lead))))
    return timed or (counted and len(labels) > _MOST_READS)
