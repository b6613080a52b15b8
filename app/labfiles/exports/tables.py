"""Tables with a row a well: a header anywhere on a sheet, and the rows under it."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from app.labfiles.cells import Row
from app.labfiles.errors import FileError
from app.labfiles.exports import headers, positions
from app.labfiles.exports.context import Page
from app.labfiles.exports.headers import Role
from app.labfiles.exports.numbers import is_number
from app.labfiles.exports.positions import Locator, PlateSize
from app.labfiles.exports.series import (
    Entry,
    ExportOptions,
    Found,
    Kind,
    Position,
    Series,
    too_many_values,
)
from app.labfiles.exports.values import is_value, mostly_calls, mostly_values, status_call
from app.labfiles.limits import MAX_READINGS, MAX_TABLES
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.words import fold

_WIDEST_HEADER = 300
_SECTION = re.compile(r"\[[A-Za-z ]+\]|~End", re.IGNORECASE)
_LIKE_A_WELL = re.compile(r"[A-Za-z]{1,2} ?[0-9]{1,4}|[0-9]+")
_CONTROL_NAME = re.compile(r"(?:nc|pc|ic)[ 0-9]*", re.IGNORECASE)
_CONTROL = re.compile(r"^(?:ntc|nc|pc)\b|^(?:pos|neg)[a-z]*[ _]c(?:on)?tr", re.IGNORECASE)
_YES = {
    "true",
    "yes",
    "y",
    "1",
    "x",
    "wahr",
    "vrai",
    "ja",
    "omit",
    "omitted",
    "excluded",
    "checked",
}
_NO = {"false", "no", "n", "0", "falsch", "faux", "nein", "unchecked"}


class ValueColumn(NamedTuple):
    column: int
    name: str | None
    kind: Kind | None


@dataclass
class Table:
    page: Page
    index: int
    header: Row
    rows: list[Row]

    def __post_init__(self) -> None:
        self.roles: dict[Role, list[int]] = defaultdict(list)
        for column, heading in enumerate(self.header.cells):
            if role := headers.role_of(heading):
                self.roles[role].append(column)
        for columns in self.roles.values():
            columns.sort(key=lambda column: headers.rank(self.header.at(column)))
        self.roles = dict(self.roles)
        self.where = self.page.sheet.where(self.header)

    def first(self, row: Row, role: Role) -> str:
        """The row's first cell in that role. Roche writes `None` for a name left unset."""
        cells = (row.at(column) for column in self.roles.get(role, ()))
        return next((cell for cell in cells if cell and cell.lower() != "none"), "")

    def column_named(self, name: str) -> int | None:
        return next((c for c, h in enumerate(self.header.cells) if fold(h) == fold(name)), None)


def find_tables(page: Page, options: ExportOptions, size: PlateSize, found: Found) -> None:
    likely = [
        i
        for i, row in enumerate(page.rows)
        if i not in page.claimed
        and (options.well_column or headers.may_be_header(row.cells[:_WIDEST_HEADER]))
    ]
    if len(likely) > MAX_READINGS:
        raise too_many_values()
    starts = [i for i in likely if _is_header(page.rows[i], options)]
    if len(starts) > MAX_TABLES:
        raise too_many_values()
    for start, stop in zip(starts, [*starts[1:], len(page.rows)], strict=False):
        end = start + 1
        while (
            end < stop and end not in page.claimed and not _SECTION.match(page.rows[end].cells[0])
        ):
            end += 1
        used = 0
        for table in _side_by_side(
            Table(page, start, page.rows[start], page.rows[start + 1 : end])
        ):
            try:
                used = max(used, _read_table(table, options, size, found))
            except FileError as error:
                if _has_ct(table.header.filled):
                    raise
                found.faults.append(error)
        page.claimed.update(i for i in range(start, end) if page.rows[i].line <= used)


def _is_header(row: Row, options: ExportOptions) -> bool:
    """A row of words that names a position column or a Ct column."""
    words = [cell for cell in row.cells[:_WIDEST_HEADER] if cell and not cell[0].isdigit()]
    if not words or len(row.filled) < 2 or positions.lettered_position(row.filled[0]):
        return False
    roles = [headers.role_of(word) for word in words]
    if options.well_column and fold(options.well_column) in map(fold, words):
        return True
    if "well" in roles or {"row", "column"} <= set(roles):
        return not row.filled[0].isdigit() or row.filled[0] >= "200"
    if row.filled[0][0].isdigit() or positions.pool_number(row.filled[0]) is not None:
        return False
    # "Pos", "No" and "Pool" are also what a row of results may hold.
    values = any(is_number(cell) and not headers.names_measurement(cell) for cell in row.filled)
    if values or any(map(positions.lettered_position, words[:3])):
        return False
    if "pool" in roles or ("tube" in roles and not all(map(is_value, words[1:]))):
        return roles[0] is not None or len(set(roles) - {None}) > 1 or _has_ct(words)
    return _has_ct(words)


def _has_ct(words: list[str]) -> bool:
    return any(headers.ct_target(word) is not None and not is_value(word) for word in words)


def _side_by_side(table: Table) -> Iterator[Table]:
    """A sheet that runs on in a second pair of columns is read as several tables."""
    for role in ("well", "pool"):
        columns = sorted(table.roles.get(role, ()))
        if len(columns) > 1 and len({fold(table.header.at(c)) for c in columns}) == 1:
            lead = columns[0] - next(c for c, cell in enumerate(table.header.cells) if cell)
            edges = [column - lead for column in columns]
            _check_widths(table, table.rows, edges[0])
            for left, right in zip(edges, [*edges[1:], len(table.header.cells)], strict=True):
                header, *rows = (
                    Row(row.line, [row.at(c) for c in range(left, right)])
                    for row in (table.header, *table.rows[:MAX_READINGS])
                )
                yield Table(table.page, table.index, header, [r for r in rows if any(r.cells)])
            return
    yield table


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
    locator = _locator(table, options, size)
    if locator is None:
        cts = [
            c for c, text in enumerate(table.header.cells) if headers.ct_target(text) is not None
        ]
        if cts and mostly_values([row.at(cts[0]) for row in table.rows[:400]]):
            found.pass_over(
                f"The table at {table.where} has no column of wells or pool numbers. Name one with"
                " well_column.",
                "well_column",
            )
        return 0
    sampled = [locator.read(row) for row in table.rows[:400]]
    if len(sampled) > 20 * len(set(sampled)) and not _has_ct(table.header.filled):
        found.pass_over(f"The table at {table.where} holds curves, not one result a well.")
        return table.rows[-1].line
    columns = _value_columns(table, locator, options, found)
    if not columns:
        return 0
    if len(columns) * len(table.rows) > 2 * MAX_READINGS:
        raise too_many_values()
    placed, remarks = _placed_rows(table, locator, columns)
    _check_widths(table, [row for row, _ in placed], max(value.column for value in columns))
    for value in columns:
        for series in _series(table, placed, locator, value, several=len(columns) > 1):
            series.remarks = remarks + ([locator.remark] if locator.remark else [])
            found.add(series)
    return placed[-1][0].line if placed else 0


def _locator(table: Table, options: ExportOptions, size: PlateSize) -> Locator | None:
    if options.well_column is None:
        return positions.locate(table.header, table.roles, table.rows, size)
    column = table.column_named(options.well_column)
    if column is None:
        return None
    return positions.by_content(table.rows, column, headers.role_of(table.header.at(column)), size)


def _value_columns(
    table: Table, locator: Locator, options: ExportOptions, found: Found
) -> list[ValueColumn]:
    headings = table.header.cells[:_WIDEST_HEADER]
    if options.value_column is not None:
        column = table.column_named(options.value_column)
        if column is None:
            return []
        is_ct = headers.mentions_ct(headings[column])
        return [ValueColumn(column, headers.ct_target(headings[column]), "ct" if is_ct else None)]
    cts = [
        ValueColumn(column, name or None, "ct")
        for column, heading in enumerate(headings)
        if (name := headers.ct_target(heading)) is not None
    ]
    bare = [value for value in cts if value.name is None]
    if bare and ("target" in table.roles or "dye" in table.roles):
        cts = bare
    if len(cts) > 1:
        return [value._replace(name=value.name or headings[value.column]) for value in cts]
    if cts:
        return cts
    derived = [quote(heading) for heading in headings if headers.is_derived_ct(heading)]
    if derived:
        found.pass_over(
            f"The table at {table.where} has {listing(derived)} but no Ct column. A mean or a"
            " difference holds numbers on negative wells: export each well's own Ct.",
            "value_column",
        )
        return []
    return _other_columns(table, locator)


def _other_columns(table: Table, locator: Locator) -> list[ValueColumn]:
    """Without a Ct: the columns that hold calls or a plate reader's numbers."""
    rows = [row for row in table.rows[:400] if locator.read(row)]
    headings = table.header.cells[:_WIDEST_HEADER]
    from_qpcr = any(headers.plain(h) in ("reporter", "quencher", "fluor", "task") for h in headings)
    calls, measured, others = [], [], []
    for column, heading in enumerate(headings):
        role = headers.role_of(heading)
        if column == locator.column or not heading or role not in (None, "status"):
            continue
        texts = [row.at(column) for row in rows]
        if not mostly_values(texts) or (from_qpcr and role is None):
            continue
        if headers.names_measurement(heading) and fold(heading) != "count":
            measured.append(ValueColumn(column, heading, "signal"))
        elif not headers.names_annotation(heading) or heading == "N":
            if mostly_calls(texts):
                calls.append(ValueColumn(column, heading, None))
            elif any(map(is_number, texts)) or role == "status":
                others.append(
                    ValueColumn(column, heading, "signal" if table.page.is_plate_reader else None)
                )
    if len(calls + measured + others) == 1 and not measured and not table.page.is_plate_reader:
        return [(calls + others)[0]._replace(name=None)]
    return sorted(calls + measured + others)


def _placed_rows(
    table: Table, locator: Locator, columns: list[ValueColumn]
) -> tuple[list[tuple[Row, Position]], list[Notice]]:
    """The rows that name a position. Others are notes or a trailer, unless they hold a result."""
    placed, skipped = [], []
    for row in table.rows:
        position = locator.read(row)
        label = row.at(locator.column)
        where = table.page.sheet.where(row)
        if position and position.number == 0:
            raise FileError(f"At {where} there is a pool 0, but pools are numbered from 1.")
        if position:
            placed.append((row, position))
            continue
        texts = [row.at(value.column) for value in columns]
        if any(text and is_value(text) for text in texts):
            if _LIKE_A_WELL.fullmatch(label) and not _CONTROL_NAME.fullmatch(label):
                raise FileError(f"At {where}, {quote(label)} is not a well or a pool number.")
            skipped.append(f"{where} ({quote(label)})")
        elif placed and not locator.lettered and len(row.filled) > 2 and label and all(texts):
            break  # The header of another table, whose first column may be numbers too.
    remark = Notice(
        "rows_skipped", f"Left out, as they name no well or pool: {listing(skipped, 8)}."
    )
    return placed, [remark] if skipped else []


def _check_widths(table: Table, rows: list[Row], last_needed: int) -> None:
    """Refuse a row of text whose cells have slipped, or that was cut short."""
    sheet = table.page.sheet
    if sheet.name is not None or not rows:
        return
    width = len(table.header.cells)
    usual = Counter(len(row.cells) for row in rows)
    for row in rows:
        length = len(row.cells)
        slipped = any(row.cells[width:]) or (len(usual) > 1 and sheet.separator == ",")
        if length > width and slipped and sheet.separator != "\t":
            raise FileError(
                f"Line {row.line} has {length} cells, but the header at {table.where} has {width}."
                " Is there a decimal comma, or a separator inside a name, without quotes?"
            )
        alone = len(rows) > 1 and length == min(usual) and usual[length] == 1
        if length >= width or not alone:
            continue
        cut = row is sheet.rows[-1] and sheet.ends_mid_line and length <= last_needed + 1
        if cut or length <= last_needed < width - 1 or length < last_needed:
            raise FileError(
                f"Line {row.line} has {length} cells, but the header at {table.where} has {width}."
                " Was the file cut short?"
            )


def _series(
    table: Table,
    placed: list[tuple[Row, Position]],
    locator: Locator,
    value: ValueColumn,
    several: bool,
) -> list[Series]:
    targeted = any(table.first(row, "target") for row, _ in placed)
    dyed = any(table.first(row, "dye") for row, _ in placed)
    plates = {table.first(row, "plate") for row, _ in placed} - {""}
    numbered = {plate: _plate_number(plate) for plate in plates}
    by_number = len(plates) > 1 and None not in numbered.values()
    titled = table.page.titled_target(table.index)
    statuses = [c for c in table.roles.get("status", ()) if c != value.column]
    headings = table.header.cells[:_WIDEST_HEADER]
    comments = [c for c, heading in enumerate(headings) if headers.names_comments(heading)]
    # Beside several targets a verdict is on the whole well, so only a doubt applies to each.
    verdicts = statuses if value.kind == "ct" and not several else []
    doubts = [c for c in statuses + comments if c not in verdicts and c != value.column]

    series: dict[tuple[str | None, str], Series] = {}
    for row, position in placed:
        text = row.at(value.column)
        target, dye, plate = (table.first(row, role) for role in ("target", "dye", "plate"))
        if not text and not (target if targeted else dye if dyed else True):
            continue
        own = target or dye or ("(no target)" if targeted or dyed else None)
        name = f"{own} {value.name}" if own and several else own or value.name or titled
        if by_number and position.well and not position.plate:
            position = position._replace(plate=numbered.get(plate))
        key = (name and fold(name), "" if by_number or position.well is None else plate)
        if key not in series:
            if len(series) >= MAX_TABLES:
                raise too_many_values()
            series[key] = table.page.series(table.index, name, value.kind, "table")
            series[key].plate = None if by_number else numbered.get(plate)
            series[key].numbers_pools = locator.column in table.roles.get("pool", ())
            if key[1] and len(plates) > 1:
                series[key].title = plate
        series[key].aliases.update(filter(None, [dye]))
        series[key].entries.append(
            Entry(
                position,
                text,
                table.page.sheet.where(row),
                (
                    *map(row.at, verdicts),
                    *(s for s in map(row.at, doubts) if s and status_call(s) == "invalid"),
                ),
                fold(table.first(row, "omit")) in _YES or fold(table.first(row, "include")) in _NO,
                _pool_beside(table, row) if position.well else None,
                any(_CONTROL.search(table.first(row, role)) for role in ("task", "sample")),
            )
        )
    return list(series.values())


def _pool_beside(table: Table, row: Row) -> int | None:
    cell = table.first(row, "pool")
    if cell and not positions.lettered_position(cell):
        return positions.pool_number(cell)
    return positions.named_pool(table.first(row, "sample"))


def _plate_number(text: str) -> int | None:
    match = re.fullmatch(r"(?:plate)?[ _#-]*0*([1-9][0-9]{0,2})", text, re.IGNORECASE)
    return int(match[1]) if match else None
