"""Files with no header to go by: a value a line, or a position and a value."""

import re
from dataclasses import replace

from app.labfiles.cells import Row, Sheet
from app.labfiles.errors import FileError
from app.labfiles.limits import MAX_POOLS, MAX_READINGS
from app.labfiles.messages import Notice, quote
from app.labfiles.numbers import is_number
from app.labfiles.readings import headings
from app.labfiles.readings.generic.page import Page
from app.labfiles.readings.generic.rows import by_content, check_pool
from app.labfiles.readings.model import Entry, Found, Position, check_size
from app.labfiles.readings.positions import lettered_position, numbered_position
from app.labfiles.readings.values import casts_doubt, comment, is_result, is_value, mostly_values

_DECIMAL_LINE = re.compile(r"\s*(-?[0-9]+),[0-9]+\s*")
_MOST_TITLE_ROWS = 60


def is_column_of_decimals(text: str) -> bool:
    """Whether lines such as `23,5` are one number each, and not a pool and its value."""
    lines = [line for line in text.split("\n", MAX_READINGS)[:MAX_READINGS] if line.strip()]
    starts = (i for i, line in enumerate(lines[:_MOST_TITLE_ROWS]) if is_value(line.strip()))
    first = next(starts, len(lines))
    if any(headings.role_of(line.split(",")[0].strip()) for line in lines[:first] if "," in line):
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
    headed = len(rows) > 1 and headings.role_of(rows[0].filled[0]) in ("pool", "well")
    if not headed and (len(rows) > 1 or not mostly_values(rows[0].filled[1:])):
        return None
    if len({len(row.cells) for row in rows}) > 1:
        return None
    columns = zip(*(row.cells for row in rows), strict=True)
    return replace(
        sheet, rows=[Row(rows[-1].line, list(cells)) for cells in columns], ends_mid_line=False
    )


def find_list(page: Page, found: Found) -> None:
    if page.claimed or (found.unplaced and not page.options.ignore_unplaced):
        return
    start = _start(page.rows[:_MOST_TITLE_ROWS])
    if start is None:
        pairs = (row.filled for row in page.rows[:_MOST_TITLE_ROWS] if len(row.filled) == 2)
        found.unknown += [word for label, word in pairs if numbered_position(label)]
        return
    rows = page.rows[start:]
    check_size(len(rows))
    bare = _column(page, rows) if _is_bare(next(filter(_is_data, rows))) else []
    entries = bare or _pairs(page, rows)
    if len(entries) < 2 or not mostly_values([entry.text for entry in entries]):
        found.unknown += [entry.text for entry in entries if not is_result(entry.text)]
        return
    heading = _heading(page, start, bool(bare))
    if headings.is_derived_ct(heading) and len(heading) < 20:
        found.pass_over(f"The values under {quote(heading)} are not each well's own Ct.")
    elif bare and headings.role_of(heading) in ("pool", "well"):
        found.pass_over(f"The column {quote(heading)} has no results beside it.")
    else:
        _add(page, start, heading, entries, bool(bare), found)


def _heading(page: Page, start: int, bare: bool) -> str:
    """What stands over the values, or else last in the row above them."""
    above = page.rows[start - 1] if start else Row(0, [""])
    return above.at(page.rows[start].indent + (not bare)) or "".join(above.filled[-1:])


def _add(
    page: Page, start: int, heading: str, entries: list[Entry], bare: bool, found: Found
) -> None:
    rows = page.rows[start:]
    raw = page.channel(start, None, page.kind_under(heading), "list" if bare else "table")
    raw.entries, raw.numbers_pools = entries, True
    page.parsed.update(row.line for row in rows if bare or len(row.filled) > 1)
    if bare and rows[-1].line - rows[0].line >= len(rows):
        message = (
            "Blank lines between the values were not counted as pools. Write 0 or Undetermined for"
            " a pool with no Ct."
        )
        raw.warnings.append(Notice("blank_lines_skipped", message))
    found.add(raw)


def _start(rows: list[Row]) -> int | None:
    """The first row of data. What starts as the rows below it do is no title."""
    start = next((index for index, row in enumerate(rows) if _is_data(row)), None)
    like_the_rest = is_value if start and _is_bare(rows[start]) else numbered_position
    while start and like_the_rest(rows[start - 1].filled[0]):
        start -= 1
    return start


def _is_bare(row: Row) -> bool:
    return len(row.filled) == 1 and is_value(row.filled[0])


def _is_data(row: Row) -> bool:
    first, *rest = row.filled
    if rest:
        return len(rest) == 1 and numbered_position(first) is not None and is_result(rest[0])
    return is_value(first) or (len(row.cells) > 1 and lettered_position(first) is not None)


def _column(page: Page, rows: list[Row]) -> list[Entry]:
    """A value a line. A word beside it is a comment, and a second value makes it no list."""
    column = rows[0].indent
    beside = [text for row in rows for text in row.filled[1:]]
    if any(row.indent != column for row in rows) or any(map(is_number, beside)):
        return []
    numbers = [row.filled[0] for row in rows]
    if len(rows[0].cells) > 1 and numbers == [str(n + 1) for n in range(len(rows))]:
        return []  # Pool numbers, with or without results beside them.
    if any(is_value(text) and not casts_doubt(text) for text in beside):
        return []
    entries = [page.entry(Position(number=n), row, column) for n, row in enumerate(rows, 1)]
    return [
        entry._replace(flags=(*entry.flags, *filter(None, map(comment, row.filled[1:]))))
        for entry, row in zip(entries, rows, strict=True)
    ]


def _pairs(page: Page, rows: list[Row]) -> list[Entry]:
    column = rows[0].indent
    locator = by_content(page, rows, column)
    entries: list[Entry] = []
    for row in rows:
        position, where = locator.read(row), page.sheet.where(row)
        if position is None and len(row.filled) == 1 and not is_value(row.filled[0]):
            continue
        if position is None or any(row.cells[column + 2 :]):
            if len(entries) < 2:
                return []
            raise FileError(f"At {where} there is not just a well or pool number and its value.")
        check_pool(position, where)
        entries.append(page.entry(position, row, column + 1))
    return entries
