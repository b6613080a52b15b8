"""Molecular Devices SoftMax Pro: plate blocks, whose grids have no row letters and no labels."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import pairwise, takewhile

from app.labfiles.cells import Row, Sheet
from app.labfiles.errors import FileError
from app.labfiles.grids import Run, cells_of, column_runs
from app.labfiles.numbers import whole_number
from app.labfiles.readings.generic.headers import well_columns
from app.labfiles.readings.model import Entry, Found, Position, RawChannel
from app.labfiles.readings.profile import Profile, match
from app.labfiles.readings.values import is_value
from app.labfiles.wells import SHAPES

_HEIGHTS = {columns: rows for rows, columns in SHAPES.values()}
_PLATE = r"plate:\t(?:.*\t)?(?:plate|time)format\t.*"


def _read(sheet: Sheet, found: Found) -> bool:
    """Read each block's first grid. What follows it is calculated from that."""
    rows = [row for row in sheet.rows if any(row.cells)]
    starts = [i for i, row in enumerate(rows[:-1]) if match(_PLATE, "\t".join(row.filled[:6]))]
    for start, stop in pairwise([*starts, len(rows)]):
        line, header = rows[start : start + 2]
        settings = Row(line.line, line.cells[line.indent :])
        if match("endpoint", settings.at(4)):
            grid = list(takewhile(lambda row: not _ends_grid(row), rows[start + 2 : stop]))
            _add_plate(sheet, settings, header, grid, found)
        else:
            where = sheet.where(line)
            found.pass_over(f"The plate at {where} is not an endpoint read: it holds curves.")
    return bool(starts)


def _ends_grid(row: Row) -> bool:
    if row.filled[0].startswith("~") or well_columns(row):
        return True
    if not any(map(is_value, row.filled)) and len(row.filled) < 3:
        return True
    return any(r.first == 1 and r.length >= max(6, len(row.filled) - 2) for r in column_runs(row))


def _add_plate(sheet: Sheet, settings: Row, header: Row, rows: list[Row], found: Found) -> None:
    """The line of settings has no names, and where each stands depends on the mode."""
    shift = bool(match("(?:fluor|time resolved).*", settings.at(5)))
    at = 19 if match("absorbance", settings.at(5)) else 28 + shift
    first, count = (whole_number(settings.at(column)) or 0 for column in (at, at + 1))
    if wells := well_columns(header):
        reads = [[(p, row.at(c), row) for c, p in wells.items()] for row in rows[:100]]
    else:
        reads = _grids(sheet, header, rows, range(first - 1, first - 1 + count))
    wavelengths = settings.at(15 + shift).split()
    named = len(wavelengths) == len(reads) and wavelengths != ["0"]
    for number, cells in enumerate(reads):
        entries = [Entry(position, text, sheet.where(row)) for position, text, row in cells]
        raw = RawChannel(wavelengths[number] if named else None, "signal", "grid", entries)
        raw.title = settings.at(1) if named or len(reads) == 1 else None
        raw.sheet, raw.comma_is_decimal = sheet.name, True
        found.add(raw)


def _grids(
    sheet: Sheet, header: Row, rows: list[Row], stated: range
) -> list[list[tuple[Position, str, Row]]]:
    runs = [run for run in column_runs(header) if run.first == 1 and run.length in _HEIGHTS]
    if not runs or (runs[0].length < 12 and header.at(runs[0].stop)):
        return []
    rows = [row for row in rows if any(row.cells[runs[0].start :])]
    numbered = list(zip(rows, _row_numbers(sheet, header, rows, runs[0], stated), strict=True))
    return [
        [(Position(c.well), c.text, row) for row, n in numbered for c in cells_of(row, run, n)]
        for run in runs
    ]


def _row_numbers(sheet: Sheet, top: Row, rows: list[Row], run: Run, stated: range) -> Sequence[int]:
    """Which plate row each line is. Counting lines is the last resort: a stray blank shifts it."""
    height = _HEIGHTS[run.length]
    if len(rows) in (0, height):
        return range(len(rows))
    if len(stated) == len(rows) and 0 <= stated.start < stated.stop <= height:
        return stated
    below = sheet.rows[bisect_left(sheet.rows, top.line, key=lambda row: row.line) + 1 :]
    numbers = [number for number, row in enumerate(below[:height]) if any(row.cells[run.start :])]
    after = [row for row in below[height : height + 2] if any(row.cells)]
    if after and _ends_grid(after[0]) and [below[number] for number in numbers] == rows:
        return numbers
    raise FileError(
        f"The grid at {sheet.where(top)} has no row letters and {len(rows)} filled lines"
        f" for {height} rows, so its wells cannot be told. Export it again, unedited."
    )


PROFILE = Profile("Molecular Devices SoftMax Pro", f"^##blocks=|^{_PLATE}", "signal", read=_read)
