"""Tables with a row a well: a header anywhere on a page, and the rows under it."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise, takewhile

from app.labfiles.cells import Row
from app.labfiles.errors import FileError
from app.labfiles.limits import MAX_READINGS, MAX_TABLES
from app.labfiles.messages import Notice, quote
from app.labfiles.readings import headings, values
from app.labfiles.readings.generic import headers, rows
from app.labfiles.readings.generic.columns import Measure, find_measures
from app.labfiles.readings.generic.entries import channels_of, control_in
from app.labfiles.readings.generic.page import SAMPLED, Page, Table
from app.labfiles.readings.generic.row_flags import RowFlags
from app.labfiles.readings.generic.rows import Locator, by_content, locate
from app.labfiles.readings.model import Entry, Found, check_size
from app.labfiles.words import fold, means

#: Every row of a 1536-well plate with two targets.
_MOST_ROWS_JUDGED = 3072


def find_tables(page: Page, found: Found) -> None:
    _read_tables(page, found, (headers.is_header(row, page.options) for row in page.rows))


def find_tables_by_content(page: Page, found: Found) -> None:
    """Take any row of words over a column of positions for a header."""
    heads = (headers.heads_positions(r, page.rows[i + 1 : i + 3]) for i, r in enumerate(page.rows))
    _read_tables(page, found, islice(heads, MAX_READINGS))


def _read_tables(page: Page, found: Found, heads: Iterator[bool]) -> None:
    free = (i for i, head in enumerate(heads) if head and page.rows[i].line not in page.claimed)
    starts = list(islice(free, MAX_TABLES + 1))
    check_size(tables=len(starts))
    for start, stop in pairwise([*starts, len(page.rows)]):
        header, *body = takewhile(lambda row: row.line not in page.claimed, page.rows[start:stop])
        whole = Table(page, start, header, body)
        if body and (joined := headers.with_second_line(header, body[0])):
            whole = Table(page, start, joined, body[1:])
        last = 0
        for table in _side_by_side(whole.without_ignored()):
            try:
                last = max(last, _read_table(table, found))
            except FileError as error:
                if headers.has_ct(table.header.filled):
                    raise
                found.faults.append(error)
        page.claimed.update(row.line for row in (header, *body) if row.line <= last)


def _side_by_side(table: Table) -> Iterator[Table]:
    """A sheet that runs on in a second pair of columns is read as several tables."""
    for role in ("well", "pool"):
        columns = sorted(table.columns(role))
        if len(columns) > 1 and len({fold(table.header.at(c)) for c in columns}) == 1:
            lead = columns[0] - table.header.indent
            edges = [column - lead for column in columns]
            rows.check_widths(table, table.rows, edges[0])
            for left, right in pairwise([*edges, len(table.header.cells)]):
                header, *body = (_part(r, left, right) for r in (table.header, *table.rows))
                yield replace(table, header=header, rows=[row for row in body if any(row.cells)])
            return
    yield table


def _part(row: Row, left: int, right: int) -> Row:
    above, beside = (frozenset(c - left for c in cs) for cs in (row.from_above, row.from_left))
    return Row(row.line, [row.at(c) for c in range(left, right)], above, beside)


def _read_table(table: Table, found: Found) -> int:
    """Add the table's channels to `found`, and give the last line that belongs to it."""
    curves = "cycle" in table.roles or len(table.rows) > MAX_READINGS
    locator = None if curves or not table.rows else _locator(table, found)
    sampled = (
        [(row, locator.read(row)) for row in table.rows[:_MOST_ROWS_JUDGED]] if locator else []
    )
    repetitive = len(sampled[:SAMPLED]) > 20 * len({at for _, at in sampled[:SAMPLED]})
    if table.rows and (curves or (repetitive and not headers.has_ct(table.header.filled))):
        found.pass_over(f"The table at {table.where} holds curves, not one result a well.")
        table.page.claim([table.header, *table.rows])
        return table.rows[-1].line
    if locator is None:
        return 0
    located = [row for row, at in sampled if at or row.at(locator.column)[:1] in "0123456789"]
    if measures := find_measures(table, located, locator.column, found):
        return _add_channels(table, locator, measures, found)
    with suppress(FileError):
        _add_annotations(table, locator, found)
    return 0


def _locator(table: Table, found: Found) -> Locator | None:
    name, sampled = table.page.options.well_column, table.rows[:SAMPLED]
    if name is None:
        if (locator := locate(table)) is None:
            _note_unplaced(table, found)
        return locator
    if (column := table.column_named(name)) is None:
        return None
    locator = by_content(table.page, table.rows, column, headings.role_of(table.header.at(column)))
    if any(map(locator.read, sampled)):
        return locator
    found.pass_over(
        f"The column {quote(name)} at {table.where} holds no wells or pool numbers:"
        f" it starts with {quote(sampled[0].at(column))}.",
        "well_column",
    )
    return None


def _note_unplaced(table: Table, found: Found) -> None:
    """Record the values of a table that has no positions. Those of a setting may be yes and no."""
    named, sampled = table.column_named(table.page.options.value_column), table.rows[:SAMPLED]
    columns = [
        c for c, cell in enumerate(table.header.cells) if headers.has_ct([cell]) or c == named
    ]
    texts = [row.at(columns[0]) for row in sampled if columns]
    if values.mostly_values([t for t in texts if not means("yes", t) and not means("no", t)]):
        found.pass_over(
            f"The table at {table.where} has no column of wells or pool numbers. Name one with"
            " well_column.",
            "well_column",
        )
        found.unplaced[table.page.span(sampled)] = list(filter(values.is_value, texts))


def _add_channels(table: Table, locator: Locator, measures: list[Measure], found: Found) -> int:
    columns = [column for measure in measures for column in measure.columns]
    check_size(len(columns) * len(table.rows) // 2)
    placed, warnings = rows.place_rows(table, locator, columns)
    rows.check_widths(table, [row for row, _ in placed], max(m.columns[0] for m in measures))
    rows.check_runs(table, placed)
    flags = RowFlags(table, placed, measures, locator.column)
    if wells := locator.assumed_wells:
        said = (
            f"Wells are given as numbers and were counted along the rows of a {wells}-well plate."
        )
        found.assumptions.append(said)
        if not table.page.profile.is_rotor and any(at.well and at.well.row for _, at in placed):
            warnings.append(
                Notice("plate_size_assumed", f"{said} Set plate_wells if it is another.")
            )
    for measure in measures:
        for raw in channels_of(flags, locator, measure):
            raw.warnings = warnings + flags.warnings
            found.add(raw)
    return placed[-1][0].line if placed else 0


def _add_annotations(table: Table, locator: Locator, found: Found) -> None:
    """A table with no values may still speak of wells whose values are in another."""
    placed, _ = rows.place_rows(table, locator, [])
    flags = RowFlags(table, placed, [], locator.column)
    by_target: dict[str, list[Entry]] = defaultdict(list)
    for row, position in placed:
        where, control = table.page.sheet.where(row), control_in(table, row)
        entry = Entry(position, "", where, flags.of(row, position), control=control)
        if entry.flags or control:
            by_target[table.target(row)].append(entry)
    for target, entries in by_target.items():
        raw = table.page.annotation(table.index, "table", entries)
        found.add(replace(raw, target=target), annotation=True)
    column = [*table.columns("status"), len(table.header.cells) - 1][0]
    texts = (row.at(column) for row, _ in placed[:SAMPLED] if column != locator.column)
    found.unknown += [text for text in texts if text and not values.is_result(text)]
