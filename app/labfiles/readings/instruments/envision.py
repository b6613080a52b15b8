"""Revvity EnVision: for each read, its plate's information and a grid, which may have no labels."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from app.labfiles.cells import Row, Sheet
from app.labfiles.errors import FileError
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
        body = start + 1
        if match("plate information", rows[start].at(0)):
            number += 1
            while body < stop and _is_information(rows[body], rows[body - 1]):
                body += 1
        section = rows[body:stop]
        if body > start + 1 and section and _is_unlabelled(section[0]):
            # One empty line comes before the next plate, and two before anything else.
            gap = 1 if stop < len(rows) and match("plate .*", rows[stop].at(0)) else 2
            last = rows[stop].line - gap - 1 if stop < len(rows) else sheet.rows[-1].line
            title = Row(rows[body - 1].line, [_title(rows[start + 1 : body], number)])
            section = [title, *_labelled(sheet, section, range(title.line + 2, last + 1), width)]
        shaped += [rows[start], *section]
    yield replace(sheet, rows=shaped)


def _is_unlabelled(row: Row) -> bool:
    return is_value(row.filled[0]) and row.cells[:3] not in (["", "01", "02"], ["", "1", "2"])


def _is_information(row: Row, above: Row) -> bool:
    """A line about the plate or its background names a label, where a grid has a value."""
    if match("(?:plate|background) information", above.at(0)):
        return True
    about_a_plate = row.at(0).isdigit() and not all(map(is_value, row.filled))
    return bool(match("background information", row.at(0))) or (
        about_a_plate and row.line == above.line + 1
    )


def _title(information: list[Row], number: int) -> str:
    header, values = (*information, Row(0, []), Row(0, []))[:2]
    about = dict(zip(map(str.lower, header.cells), values.cells, strict=False))
    label = about.get("label") or about.get("formula", "").partition(" = ")[0]
    return f"Plate {about.get('plate', '')}: {label} (table {number})"


def _labelled(sheet: Sheet, block: list[Row], lines: range, stated: str) -> list[Row]:
    """The block as a grid. A row that was not read is empty, so rows are told by their `lines`."""
    widths = (w for w in _HEIGHTS if all(len(r.cells) >= w and not any(r.cells[w:]) for r in block))
    width = next((each for each in widths if stated in ("", str(each))), 0)
    numbers = [row.line - lines.start for row in block]
    if len(block) == _HEIGHTS.get(width):
        numbers = list(range(len(block)))
    elif len(lines) != _HEIGHTS.get(width) or not all(row.line in lines for row in block):
        raise FileError(
            f"The values from {sheet.where(block[0])} on have no row letters, and are not a line"
            " for each row of the plate, so their wells cannot be told. Export them unedited."
        )
    lettered = zip(map(row_name, numbers), block, strict=True)
    header = Row(lines.start - 1, ["", *map(str, range(1, width + 1))])
    return [header, *(Row(row.line, [letter, *row.cells[:width]]) for letter, row in lettered)]


PROFILE = Profile(
    "Revvity EnVision",
    signature=r"^plate information\n+plate\trepeat\t|^basic assay information|envision workstation",
    kind="signal",
    no_results="(?:basic assay|protocol) information|platemap:",
    results="plate information|results for .*|calculated results.*",
    title=r"plate \d*: .* \((?P<alias>table \d+)\)",
    reshape=_reshape,
)
