"""Tables with a row a well: a header anywhere on a sheet, and the rows under it."""

import re
from collections.abc import Iterator
from contextlib import suppress

from app.labfiles.cells import Row
from app.labfiles.errors import FileError
from app.labfiles.exports import headers, positions
from app.labfiles.exports.columns import WIDEST_HEADER, Table, find_measures
from app.labfiles.exports.context import Page
from app.labfiles.exports.entries import table_series
from app.labfiles.exports.margins import Margins
from app.labfiles.exports.numbers import is_number
from app.labfiles.exports.positions import Locator, PlateSize
from app.labfiles.exports.rows import check_runs, check_widths, place_rows
from app.labfiles.exports.series import (
    Entry,
    ExportOptions,
    Found,
    Series,
    Unplaced,
    too_many_values,
)
from app.labfiles.exports.values import is_result, is_value, mostly_values
from app.labfiles.limits import MAX_READINGS, MAX_TABLES
from app.labfiles.messages import quote
from app.labfiles.words import fold

_SECTION = re.compile(r"\[[A-Za-z ]+\]|~End", re.IGNORECASE)
_ROWS_SAMPLED = 400


def find_tables(
    page: Page, options: ExportOptions, size: PlateSize, found: Found, *, by_content: bool = False
) -> None:
    """`by_content` takes any row of words over a column of wells for a header."""
    named = options.well_column or options.value_column
    likely = [
        i
        for i, row in enumerate(page.rows)
        if i not in page.claimed
        and (named or by_content or headers.may_be_header(row.cells[:WIDEST_HEADER]))
    ]
    if len(likely) > MAX_READINGS and not (named or by_content):
        raise too_many_values()
    starts = [
        i
        for i in likely[:MAX_READINGS]
        if (_heads_positions(page, i) if by_content else _is_header(page.rows[i], options))
    ]
    if len(starts) > MAX_TABLES:
        raise too_many_values()
    for start, stop in zip(starts, [*starts[1:], len(page.rows)], strict=False):
        end = start + 1
        while (
            end < stop and end not in page.claimed and not _SECTION.match(page.rows[end].cells[0])
        ):
            end += 1
        used = 0
        for table in _side_by_side(_table(page, start, end).without(options.ignore_column)):
            try:
                used = max(used, _read_table(table, options, size, found))
            except FileError as error:
                if _has_ct(table.header.filled):
                    raise
                found.faults.append(error)
        page.claimed.update(i for i in range(start, end) if page.rows[i].line <= used)


def _table(page: Page, start: int, end: int) -> Table:
    """A second line of headings, such as `N1` and `N2` under `Ct`, is joined to the first."""
    header, rows = page.rows[start], page.rows[start + 1 : end]
    if not rows or rows[0].at(header.cells.index(header.filled[0])):
        return Table(page, start, header, rows)
    below = rows[0]
    under = [c for c, cell in enumerate(below.cells[:WIDEST_HEADER]) if cell]
    if any(map(is_value, below.filled)) or all(map(header.at, under)) or len(under) < 2:
        return Table(page, start, header, rows)
    cells = [header.at(column) for column in range(max(len(header.cells), under[-1] + 1))]
    over = ""
    for column in under:
        over = cells[column] or over
        cells[column] = f"{over} {below.at(column)}".strip()
    return Table(page, start, header._replace(cells=cells), rows[1:])


def _is_header(row: Row, options: ExportOptions) -> bool:
    """A row of words that names a position column or a Ct column."""
    words = [cell for cell in row.cells[:WIDEST_HEADER] if cell and not cell[0].isdigit()]
    if not words or len(row.filled) < 2 or positions.lettered_position(row.filled[0]):
        return False
    roles = [headers.role_of(word) for word in words]
    named = {fold(name) for name in (options.well_column, options.value_column) if name}
    if named.intersection(map(fold, words)):
        return True
    if "well" in roles or {"row", "column"} <= set(roles):
        return not row.filled[0].isdigit() or row.filled[0] >= "200"
    if row.filled[0][0].isdigit() or positions.pool_number(row.filled[0]) is not None:
        return False
    # "Pos", "No" and "Pool" are also what a row of results may hold.
    values = any(is_number(cell) and not headers.names_measurement(cell) for cell in row.filled)
    if values or (any(map(positions.lettered_position, words[:3])) and roles[0] != "pool"):
        return False
    tubes = "tube" in roles or "position" in roles
    if "pool" in roles or (tubes and not all(map(is_value, words[1:]))):
        return roles[0] is not None or len(set(roles) - {None}) > 1 or _has_ct(words)
    return _has_ct(words)


def _heads_positions(page: Page, index: int) -> bool:
    row, below = page.rows[index], page.rows[index + 1 : index + 3]
    if len(below) < 2 or len(row.cells) < 2 or any(map(is_number, row.filled)):
        return False
    return any(
        all(positions.numbered_position(each.at(column)) for each in below)
        and not positions.numbered_position(row.at(column))
        for column in range(min(len(row.cells), 8))
    ) and not positions.numbered_position(row.filled[0])


def _has_ct(words: list[str]) -> bool:
    stems = (headers.without_replicate(word) or word for word in words if not is_value(word))
    return any(headers.ct_target(stem) is not None for stem in stems)


def _side_by_side(table: Table) -> Iterator[Table]:
    """A sheet that runs on in a second pair of columns is read as several tables."""
    for role in ("well", "pool"):
        columns = sorted(table.roles.get(role, ()))
        if len(columns) > 1 and len({fold(table.header.at(c)) for c in columns}) == 1:
            lead = columns[0] - next(c for c, cell in enumerate(table.header.cells) if cell)
            edges = [column - lead for column in columns]
            check_widths(table, table.rows, edges[0])
            for left, right in zip(edges, [*edges[1:], len(table.header.cells)], strict=True):
                header, *rows = (
                    _part(row, left, right) for row in (table.header, *table.rows[:MAX_READINGS])
                )
                yield Table(table.page, table.index, header, [r for r in rows if any(r.cells)])
            return
    yield table


def _part(row: Row, left: int, right: int) -> Row:
    above, beside = (frozenset(c - left for c in cs) for cs in (row.from_above, row.from_left))
    return Row(row.line, [row.at(c) for c in range(left, right)], above, beside)


def _read_table(table: Table, options: ExportOptions, size: PlateSize, found: Found) -> int:
    """Add the table's series to `found`, and give the last line that belongs to it."""
    if not table.rows:
        return 0
    if "cycle" in table.roles:
        found.pass_over(f"The table at {table.where} holds curves, not one result a well.")
        return table.rows[-1].line
    if len(table.rows) > MAX_READINGS:
        found.pass_over(too_many_values().message)
        return table.rows[-1].line
    locator = _locator(table, options, size, found)
    if locator is None:
        return 0
    sampled = [locator.read(row) for row in table.rows[:_ROWS_SAMPLED]]
    if len(sampled) > 20 * len(set(sampled)) and not _has_ct(table.header.filled):
        found.pass_over(f"The table at {table.where} holds curves, not one result a well.")
        return table.rows[-1].line
    rows = [
        row
        for row, position in zip(table.rows, sampled, strict=False)
        if position or not row.at(locator.column) or row.at(locator.column)[0].isdigit()
    ]
    measures = find_measures(table, rows, locator.column, options, found)
    if not measures:
        with suppress(FileError):
            _add_aside(table, locator, found)
        return 0
    values = [column for measure in measures for column in measure.columns]
    if len(values) * len(table.rows) > 2 * MAX_READINGS:
        raise too_many_values()
    placed, remarks = place_rows(table, locator, values)
    check_widths(table, [row for row, _ in placed], max(m.columns[0] for m in measures))
    check_runs(table, placed)
    margins = Margins(table, placed, measures, locator.column, rivals=options.value_column is None)
    for measure in measures:
        for series in table_series(margins, locator, measure):
            series.remarks = remarks + margins.remarks + list(filter(None, [locator.remark]))
            found.add(series)
    return placed[-1][0].line if placed else 0


def _locator(table: Table, options: ExportOptions, size: PlateSize, found: Found) -> Locator | None:
    rows = table.rows[:_ROWS_SAMPLED]
    if options.well_column is None:
        locator = positions.locate(table.header, table.roles, table.rows, size)
        named = table.column_named(options.value_column) if options.value_column else None
        values = [c for c, text in enumerate(table.header.cells) if _has_ct([text]) or c == named]
        if locator is None and values and mostly_values([row.at(values[0]) for row in rows]):
            found.pass_over(
                f"The table at {table.where} has no column of wells or pool numbers. Name one with"
                " well_column.",
                "well_column",
            )
            texts = [row.at(values[0]) for row in rows if is_value(row.at(values[0]))]
            found.unplaced.append(Unplaced(table.page.span(rows), texts))
        return locator
    column = table.column_named(options.well_column)
    if column is None:
        return None
    role = headers.role_of(table.header.at(column))
    locator = positions.by_content(table.rows, column, role, size)
    if any(map(locator.read, rows)):
        return locator
    found.pass_over(
        f"The column {quote(options.well_column)} at {table.where} holds no wells or pool numbers:"
        f" it starts with {quote(rows[0].at(column))}.",
        "well_column",
    )
    return None


def _add_aside(table: Table, locator: Locator, found: Found) -> None:
    """A table with no values may still speak of wells whose values are in another."""
    placed, _ = place_rows(table, locator, [])
    margins = Margins(table, placed, [], locator.column, rivals=False)
    by_target: dict[str, Series] = {}
    for row, position in placed:
        table.page.tabled.add(row.line)
        if notes := margins.notes(row, position):
            target = table.first(row, "target", "dye")
            if target not in by_target:
                by_target[target] = table.page.series(table.index, None, None, "table")
                by_target[target].target = target or None
            entry = Entry(position, "", table.page.sheet.where(row), notes)
            by_target[target].entries.append(entry)
    for series in by_target.values():
        found.add(series, aside=True)
    columns = table.roles.get("status") or [len(table.header.cells) - 1]
    texts = (
        row.at(columns[0]) for row, _ in placed[:_ROWS_SAMPLED] if columns[0] != locator.column
    )
    found.unknown += [text for text in texts if text and not is_result(text)]
