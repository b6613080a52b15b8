"""Revvity EnVision: for each read, its plate's information and a grid, which may have no labels."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from app.labfiles.cells import Row, Sheet
from app.labfiles.readings.profile import Profile, match
from app.labfiles.readings.values import is_value
from app.labfiles.wells import row_name

_HEIGHTS = {12: 8, 24: 16, 48: 32}
_SECTION = "(?:plate|basic assay|protocol) information|platemap:"


def _reshape(sheet: Sheet) -> Iterator[Sheet]:
    rows = [row for row in sheet.rows if any(row.cells)]
    starts = [index for index, row in enumerate(rows) if match(_SECTION, row.at(0))]
    width = next((row.filled[-1] for row in rows if match("number of columns", row.at(0))), "")
    shaped, number = rows[: min(starts, default=None)], 0
    for start, stop in pairwise([*starts, len(rows)]):
        if not match("plate information", rows[start].at(0)):
            shaped += rows[start:stop]
            continue
        body, number = start + 1, number + 1
        while body < stop and _is_information(rows[body], rows[body - 1]):
            body += 1
        end = rows[stop].line if stop < len(rows) else sheet.rows[-1].line + 1
        grid = _labelled(rows[body:stop], rows[body - 1].line, end, width)
        title = Row(rows[body - 1].line, [_title(rows[start + 1 : body], number)])
        shaped += [rows[start], *([title, *grid] if grid else rows[body:stop])]
    yield replace(sheet, rows=shaped)


def _is_information(row: Row, above: Row) -> bool:
    """A line about the plate or its background names a label, where a grid has a value."""
    if match("(?:plate|background) information", above.at(0)):
        return True
    about_a_plate = row.at(0).isdigit() and not all(map(is_value, row.filled[:12]))
    return bool(match("background information", row.at(0))) or (
        about_a_plate and row.line == above.line + 1
    )


def _title(information: list[Row], number: int) -> str:
    header, values = (*information, Row(0, []), Row(0, []))[:2]
    about = dict(zip(map(str.lower, header.cells), values.cells, strict=False))
    label = about.get("label") or about.get("formula", "").partition(" = ")[0]
    return f"Plate {about.get('plate', '')}: {label} (table {number})"


def _labelled(block: list[Row], above: int, end: int, stated_width: str) -> list[Row]:
    """The block between those two lines as a grid, if the place of each value is certain.

    A row that was not read is a line of empty cells, so rows are told by counting lines.
    """
    width = _width(block, stated_width)
    if width is None:
        return []
    numbers, height = [row.line - above - 2 for row in block], _HEIGHTS[width]
    if len(block) == height:
        numbers = list(range(height))
    elif end - above - height not in (3, 4) or numbers[0] < 0 or numbers[-1] >= height:
        return []
    lettered = (
        Row(row.line, [row_name(number), *row.cells[:width]])
        for number, row in zip(numbers, block, strict=True)
    )
    return [Row(above + 1, ["", *map(str, range(1, width + 1))]), *lettered]


def _width(block: list[Row], stated: str) -> int | None:
    """The plate's number of columns, if every line is that many values or empty cells."""
    if not block or not all(is_value(row.filled[0]) for row in block):
        return None
    fits = (w for w in _HEIGHTS if all(len(r.cells) >= w and not any(r.cells[w:]) for r in block))
    return next((width for width in fits if stated in ("", str(width))), None)


PROFILE = Profile(
    "Revvity EnVision",
    signature=r"^plate information\n+plate\trepeat\t|^basic assay information|envision workstation",
    kind="signal",
    no_results="(?:basic assay|protocol) information|platemap:",
    results="plate information|results for .*|calculated results.*",
    title=r"plate \d*: .* \((?P<alias>table \d+)\)",
    reshape=_reshape,
)
