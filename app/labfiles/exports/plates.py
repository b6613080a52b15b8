"""Series from plate-shaped grids, with or without labels, and from rows with a column a well."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise

from app.labfiles.cells import Row
from app.labfiles.errors import FileError
from app.labfiles.exports import headers, notes
from app.labfiles.exports.context import Page
from app.labfiles.exports.numbers import is_number, whole_number
from app.labfiles.exports.positions import lettered_position
from app.labfiles.exports.series import (
    Entry,
    Found,
    Kind,
    Position,
    Series,
    Unplaced,
    too_many_values,
)
from app.labfiles.exports.values import is_result, is_value, like_cts, mostly_calls, mostly_values
from app.labfiles.grids import Grid, column_runs, find_grids
from app.labfiles.limits import MAX_TABLES
from app.labfiles.messages import quote
from app.labfiles.wells import SHAPES, Well, parse_row
from app.labfiles.words import fold, mentions

_OVER_TIME = re.compile(r"\b(?:time|cycle|wavelength)")
_MOST_READS = 12
_NARROWEST_BLOCK = 6


def find_plates(page: Page, found: Found) -> None:
    number = 0
    for _, layers in groupby(find_grids(page.sheet, page.rows, mostly_values), lambda g: g.start):
        grids = list(layers)
        if (number := number + len(grids)) > 2 * MAX_TABLES:
            raise too_many_values()
        columns = {cell.column for grid in grids for cell in grid.cells}
        before = len(found.series)
        for grid in grids:
            _add_grid(page, grid, columns, found)
        if len(columns) == len({cell.column for cell in grids[0].cells}):
            found.series[before:] = _as_replicates(found.series[before:])
        page.claimed.update(range(grids[0].start, max(grid.stop for grid in grids)))
    for index, row in enumerate(page.rows[:-1]):
        if index not in page.claimed and len(row.cells) > 3:
            _add_wide(page, index, found)


def _as_replicates(layers: list[Series]) -> list[Series]:
    """Several lines a row, of Cts or of calls, with no labels to tell them apart."""
    if len(layers) < 2 or len({layer.name for layer in layers}) > 1 or layers[0].kind == "signal":
        return layers
    texts = [[entry.text for entry in layer.entries] for layer in layers]
    if not all(map(like_cts, texts)) and not all(map(mostly_calls, texts)):
        return layers
    layers[0].entries = [
        entry._replace(planned=True, parts=(f"table {number}",))
        for number, layer in enumerate(layers, 1)
        for entry in layer.entries
    ]
    return layers[:1]


def _is_map(page: Page, grid: Grid, label: str) -> bool:
    """Whether the grid says what was put in the wells. The nearest title that tells decides."""
    lines = (" ".join(row.filled) for row in page.above(grid.start, 4) if len(row.filled) < 3)
    texts = [cell.text for cell in grid.cells]
    for distance, title in enumerate((label, *lines)):
        if headers.mentions_ct(title) or headers.names_measurement(title):
            return False
        if mentions("status", title) or headers.role_of(title) == "comment":
            return False
        if distance == 0 and headers.names_annotation(title):
            return True
        named = headers.role_of(title) in ("sample", "pool") or fold(title).startswith("dilution")
        if distance == 1 and named and len(title.split()) == 1:
            return True
        # Further up, such a title may be left from an earlier part of the file.
        if mentions("layout", title) and len(title.split()) < 4:
            return distance < 2 or not any(map(is_number, texts))
    return False


def _check_edges(page: Page, grid: Grid, columns: set[int]) -> None:
    """Refuse a column of values beside the grid whose number is damaged."""
    header = page.rows[grid.start]
    first, last = (pick(grid.cells, key=lambda cell: cell.column) for pick in (min, max))
    if first.well.column == last.well.column and first.column != last.column:
        return  # A turned grid.
    edges = [first.column - 1] if first.well.column else []
    if last.well.column + 1 not in (12, 24, 48) and header.at(last.column + 1):
        edges.append(last.column + 1)
    for column in edges:
        heading = header.at(column)
        texts = [cell.row.at(column) for cell in grid.cells if cell.column == first.column]
        if column in columns or not mostly_values(texts) or (grid.label and not heading):
            continue
        if not headers.names_another_quantity(heading) and parse_row(texts[0]) is None:
            raise FileError(
                f"At {page.sheet.where(header)}, cell {column + 1} is {quote(heading)} where the"
                " grid needs the number of a column."
            )


def _add_grid(page: Page, grid: Grid, columns: set[int], found: Found) -> None:
    title = page.title(grid.start) or ""
    label = grid.label or (grid.corner if grid.corner != "<>" and len(grid.corner) > 1 else "")
    if headers.role_of(label) in ("row", "well", "plate") or fold(label).startswith("pools"):
        label = ""
    about = label or title
    if not grid.cells or _is_map(page, grid, label):
        return
    entries = [page.entry(Position(cell.well), cell.row, cell.column) for cell in grid.cells]
    texts = [entry.text for entry in entries]
    is_verdict = headers.role_of(about) == "status"
    if not mostly_values(texts):
        found.add(_aside(page, grid.start, entries, is_verdict), aside=True)
        found.unknown += [text for text in texts if text and not is_result(text)]
        return
    _check_edges(page, grid, columns)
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
    elif (
        not grid.label
        and not (is_verdict and mostly_calls(texts))
        and (headers.mentions_ct(title) or headers.mentions_ct(page.sheet.name or ""))
    ):
        kind = "ct"
    else:
        kind, name = (
            "signal" if page.is_plate_reader or grid.corner == "<>" else None,
            label or name,
        )
    series = page.series(grid.start, name, kind, "grid")
    series.entries, series.is_verdict = entries, is_verdict
    found.add(series)


def _aside(page: Page, index: int, entries: list[Entry], is_verdict: bool) -> Series:
    """Words in the shape of a plate, for what they say of its wells."""
    said = notes.verdict if is_verdict else notes.remark
    aside = page.series(index, None, None, "grid")
    aside.entries = [e._replace(notes=(n,)) for e in entries if e.text and (n := said(e.text))]
    return aside


def find_blocks(page: Page, found: Found) -> None:
    """Values with no column numbers. A whole plate of them is read; less cannot be placed."""
    for block in _blocks(page):
        rows = [page.rows[index] for index in block]
        lettered = all(parse_row(row.filled[0]) == i for i, row in enumerate(rows))
        columns = [[c for c, cell in enumerate(row.cells) if cell][lettered:] for row in rows]
        shape = (len(rows), len(columns[0]))
        whole = shape in (SHAPES[96], SHAPES[384], SHAPES[1536])
        if not whole or any(len(each) != shape[1] for each in columns):
            if not _counts_lines(rows):
                texts = [t for row in rows if not _numbers_columns(row) for t in row.filled[1:]]
                alike = like_cts([t for t in texts if parse_row(t) is None]) or (
                    mostly_calls(texts) and not any(map(is_number, texts))
                )
                found.unplaced.append(Unplaced(page.span(rows), texts if alike or lettered else ()))
            continue
        above = next(iter(page.above(block[0], 1)), None)
        heading = above.filled[-1] if above else ""
        if above and len(above.filled) == shape[1] and _counts_lines(rows):
            continue
        if headers.ct_target(heading) is None and headers.is_derived_ct(heading):
            found.pass_over(f"The values under {quote(heading)} are not each well's own Ct.")
            continue
        series = page.series(block[0], None, kind_under(page, heading), "grid")
        series.entries = [
            page.entry(Position(Well(i, j)), row, column)
            for i, row in enumerate(rows)
            for j, column in enumerate(columns[i])
        ]
        found.add(series)
        page.claimed.update(block)


def kind_under(page: Page, heading: str) -> Kind | None:
    if headers.ct_target(heading) is not None:
        return "ct"
    return "signal" if headers.names_measurement(heading) or page.is_plate_reader else None


def _blocks(page: Page) -> Iterator[list[int]]:
    """Neighbouring rows of values. An empty line parts two blocks, unless one follows every row."""

    def of_values(row: Row) -> bool:
        filled = row.filled
        return len(filled) >= _NARROWEST_BLOCK and sum(map(is_value, filled[:6])) >= 4

    free = [index for index in page.left_over() if of_values(page.rows[index])]
    for _, run in groupby(enumerate(free), lambda pair: pair[1] - pair[0]):
        indices = [index for _, index in run]
        gaps = [page.rows[b].line - page.rows[a].line for a, b in pairwise(indices)]
        usual = min(gaps, default=0)
        cuts = [0, *(i for i, gap in enumerate(gaps, 1) if gap > usual), len(indices)]
        whole = len(indices) == 8 or any(b - a < 8 for a, b in pairwise(cuts))
        if len(indices) > 1:
            yield from [indices] if whole else (indices[a:b] for a, b in pairwise(cuts))


def _numbers_columns(row: Row) -> bool:
    return any(run.length >= _NARROWEST_BLOCK for run in column_runs(row))


def _counts_lines(rows: list[Row]) -> bool:
    """Cycles, channels and the like, numbered down the side."""
    first = whole_number(rows[0].filled[0]) or 0
    return all(whole_number(row.filled[0]) == first + i for i, row in enumerate(rows))


def well_columns(row: Row) -> dict[int, Position]:
    """The wells that head the columns of a wide table; empty for any other row."""
    filled = row.filled
    if len(filled) < 4 or not lettered_position(filled[-1]) or not lettered_position(filled[-2]):
        return {}
    wells = {c: p for c, cell in enumerate(row.cells[:2000]) if (p := lettered_position(cell))}
    # A row of results may hold names such as N1 and S2, but with values among them.
    among = (cell for cell in row.cells[min(wells, default=0) : 2000] if cell)
    headed = len(wells) >= max(4, len(filled) - 3) and not any(map(is_value, among))
    return wells if headed else {}


def _add_wide(page: Page, index: int, found: Found) -> None:
    header = page.rows[index]
    wells = well_columns(header)
    if not wells:
        return

    def label_of(row: Row) -> str:
        return next(filter(None, row.cells[: min(wells)]), "")

    def holds_values(row: Row) -> bool:
        return mostly_values([row.at(column) for column in wells])

    def describes(row: Row) -> bool:
        return headers.role_of(label_of(row)) in (
            "well",
            "sample",
            "name",
            "task",
            "comment",
            "status",
        )

    stop = index + 1
    while stop < len(page.rows) and not well_columns(row := page.rows[stop]):
        if not holds_values(row) and not describes(row):
            break
        stop += 1
    rows = [row for row in page.rows[index + 1 : stop] if holds_values(row)]
    for row in page.rows[index + 1 : stop]:
        role = headers.role_of(label_of(row))
        if role in ("comment", "status") and not holds_values(row):
            cells = [page.entry(p, row, c) for c, p in wells.items()]
            found.add(_aside(page, index, cells, role == "status"), aside=True)
    lead = fold(" ".join(header.cells[: min(wells)]))
    names = {label for label in map(label_of, rows) if label[:1].isalpha()}
    counted = len(names) < len(rows) or any(_OVER_TIME.match(fold(name)) for name in names)
    if (len(rows) > _MOST_READS and counted) or (len(rows) > 1 and _OVER_TIME.search(lead)):
        where = page.sheet.where(header)
        found.pass_over(f"The table at {where} holds curves, not one result a well.")
        rows = []
    for row in rows:
        label = label_of(row)
        target = headers.ct_target(label)
        kind: Kind | None = (
            "ct" if target is not None else "signal" if page.is_plate_reader else None
        )
        series = page.series(index, label if target is None else target, kind, "grid")
        series.entries = [page.entry(p, row, c) for c, p in wells.items() if c < len(row.cells)]
        series.is_verdict = headers.role_of(label) == "status"
        found.add(series)
    page.claimed.update(range(index, stop))
