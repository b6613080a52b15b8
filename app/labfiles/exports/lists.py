"""Files with no header to go by: a value a line, or a position and a value."""

import re
from dataclasses import replace

from app.labfiles.cells import Row, Sheet
from app.labfiles.errors import FileError
from app.labfiles.exports import headers, positions
from app.labfiles.exports.context import Page
from app.labfiles.exports.notes import casts_doubt, remark
from app.labfiles.exports.numbers import is_number
from app.labfiles.exports.plates import kind_under
from app.labfiles.exports.series import Entry, Found, Layout, Position, too_many_values
from app.labfiles.exports.values import is_result, is_value, mostly_values
from app.labfiles.limits import MAX_POOLS, MAX_READINGS
from app.labfiles.messages import Notice, quote

_DECIMAL_LINE = re.compile(r"\s*(-?[0-9]+),[0-9]+\s*")
_MOST_TITLE_ROWS = 60


def is_column_of_decimals(text: str) -> bool:
    """Whether lines such as `23,5` are one number each, and not a pool and its value."""
    lines = [line for line in text.split("\n", MAX_READINGS)[:MAX_READINGS] if line.strip()]
    starts = (i for i, line in enumerate(lines[:_MOST_TITLE_ROWS]) if is_value(line.strip()))
    if (first := next(starts, None)) is None:
        return False
    if any(
        headers.role_of(line.partition(",")[0].strip()) for line in lines[:first] if "," in line
    ):
        return False
    matches = [_DECIMAL_LINE.fullmatch(line) for line in lines[first:] if "," in line]
    if not matches or not all(matches):
        return False
    wholes = [int(match[1][:12]) for match in matches if match]
    if len(matches) < len(lines) - first or len(set(wholes)) < len(wholes) or min(wholes) < 0:
        return True
    if sorted(wholes) == list(range(1, len(wholes) + 1)):
        return False
    raise FileError(
        f"{quote(lines[first].strip())} could be one number with a decimal comma, or a pool and"
        " its value. Set separator=none or separator=comma.",
        "separator",
    )


def turned(sheet: Sheet) -> Sheet | None:
    """A sheet that runs across and not down (one line of values, or `Pool,1,2,…`), turned."""
    rows = [row for row in sheet.rows[:_MOST_TITLE_ROWS] if len(row.filled) > 2]
    if not rows or len(sheet.rows) > _MOST_TITLE_ROWS or len(rows[0].cells) > MAX_POOLS:
        return None
    headed = len(rows) > 1 and headers.role_of(rows[0].filled[0]) in ("pool", "well")
    if not headed and (len(rows) > 1 or not mostly_values(rows[0].filled[1:])):
        return None
    if len({len(row.cells) for row in rows}) > 1:
        return None
    columns = zip(*(row.cells for row in rows), strict=True)
    return replace(
        sheet, rows=[Row(rows[-1].line, list(cells)) for cells in columns], ends_mid_line=False
    )


def find_list(page: Page, found: Found) -> None:
    start = next((i for i, row in enumerate(page.rows[:_MOST_TITLE_ROWS]) if _is_data(row)), None)
    if start is None:
        pairs = (row.filled for row in page.rows[:_MOST_TITLE_ROWS])
        found.unknown += [cells[1] for cells in pairs if len(cells) == 2 and _position(cells[0])]
        return
    if len(page.rows) - start > MAX_READINGS:
        raise too_many_values()
    first = page.rows[start].filled
    layout: Layout = "list" if len(first) == 1 and is_value(first[0]) else "table"
    # What starts as the rows below it do is no title, whatever else its line holds.
    like_the_rest = is_value if layout == "list" else _position
    while start and like_the_rest(page.rows[start - 1].filled[0]):
        start -= 1
    rows = page.rows[start:]
    entries = _column(page, rows) if layout == "list" else []
    if not entries:
        layout, entries = "table", _pairs(page, rows)
    if len(entries) < 2 or not mostly_values([entry.text for entry in entries]):
        found.unknown += [entry.text for entry in entries if not is_result(entry.text)]
        return
    above = page.rows[start - 1] if start else Row(0, [""])
    heading = above.at(_first_filled(rows[0]) + (layout == "table")) or "".join(above.filled[-1:])
    if headers.is_derived_ct(heading) and headers.ct_target(heading) is None and len(heading) < 20:
        found.pass_over(f"The values under {quote(heading)} are not each well's own Ct.")
        return
    if layout == "list" and headers.role_of(heading) in ("pool", "well"):
        found.pass_over(f"The column {quote(heading)} has no results beside it.")
        return
    series = page.series(start, None, kind_under(page, heading), layout)
    page.tabled.update(row.line for row in rows if layout == "list" or len(row.filled) > 1)
    series.entries, series.numbers_pools = entries, True
    if layout == "list" and rows[-1].line - rows[0].line >= len(rows):
        series.remarks.append(
            Notice(
                "blank_lines_skipped",
                "Blank lines between the values were not counted as pools. Write 0 or Undetermined"
                " for a pool with no Ct.",
            )
        )
    found.add(series)


def _position(text: str, wells_only: bool = False) -> Position | None:
    return positions.lettered_position(text) if wells_only else positions.numbered_position(text)


def _is_data(row: Row) -> bool:
    first, *rest = row.filled
    if rest:
        return len(rest) == 1 and _position(first) is not None and is_result(rest[0])
    return is_value(first) or (len(row.cells) > 1 and _position(first, wells_only=True) is not None)


def _first_filled(row: Row) -> int:
    return row.cells.index(row.filled[0])


def _column(page: Page, rows: list[Row]) -> list[Entry]:
    """A value a line. A word beside it is a remark, and a second value makes it no list."""
    column = _first_filled(rows[0])
    beside = [text for row in rows for text in row.filled[1:]]
    if any(_first_filled(row) != column for row in rows) or any(map(is_number, beside)):
        return []
    numbers = [row.filled[0] for row in rows]
    if len(rows[0].cells) > 1 and numbers == [str(n + 1) for n in range(len(rows))]:
        return []  # Pool numbers, with or without results beside them.
    if any(is_value(text) and not casts_doubt(text) for text in beside):
        return []
    entries = [page.entry(Position(number=n), row, column) for n, row in enumerate(rows, 1)]
    return [
        entry._replace(notes=(*entry.notes, *filter(None, map(remark, row.filled[1:]))))
        for entry, row in zip(entries, rows, strict=True)
    ]


def _pairs(page: Page, rows: list[Row]) -> list[Entry]:
    column = _first_filled(rows[0])
    locator = positions.by_content(rows, column, None, positions.PlateSize(None, None))
    entries: list[Entry] = []
    for row in rows:
        position, where = locator.read(row), page.sheet.where(row)
        if position is None and len(row.filled) == 1 and not is_value(row.filled[0]):
            continue
        if position is None or any(row.cells[column + 2 :]):
            if len(entries) < 2:
                return []
            raise FileError(f"At {where} there is not just a well or pool number and its value.")
        if position.number == 0:
            raise FileError(f"At {where} there is a pool 0, but pools are numbered from 1.")
        entries.append(page.entry(position, row, column + 1))
    return entries
