"""SoftMax Pro's plate blocks, whose grids have no row letters and no labels of their own."""

from bisect import bisect_left
from collections.abc import Sequence

from app.labfiles.cells import Row
from app.labfiles.errors import FileError
from app.labfiles.exports.context import Page
from app.labfiles.exports.numbers import whole_number
from app.labfiles.exports.plates import well_columns
from app.labfiles.exports.series import Entry, Found, Position
from app.labfiles.exports.values import is_value
from app.labfiles.grids import Run, cells_of, column_runs
from app.labfiles.wells import SHAPES
from app.labfiles.words import fold

_ROWS_FOR_COLUMNS = {columns: rows for rows, columns in SHAPES.values()}


class _Block:
    """The settings line of a plate block, which is read by position."""

    def __init__(self, row: Row) -> None:
        row = Row(row.line, row.cells[row.cells.index(row.filled[0]) :])
        mode = fold(row.at(5))
        shift = 1 if mode.startswith(("fluor", "time resolved")) else 0
        rows_at = 19 if mode == "absorbance" else 28 + shift
        self.name = row.at(1)
        self.is_endpoint = fold(row.at(4)) == "endpoint"
        self.wavelengths = row.at(15 + shift).split()
        self.first_row = whole_number(row.at(rows_at))
        self.n_rows = whole_number(row.at(rows_at + 1))


def find_softmax(page: Page, found: Found) -> None:
    """Read each block's first grid. What follows it is calculated from that, and is passed over."""
    starts = [
        index
        for index, row in enumerate(page.rows[:-1])
        if len(row.cells) > 5
        and row.filled[0].lower() == "plate:"
        and any(cell.lower() in ("plateformat", "timeformat") for cell in row.filled[:5])
    ]
    for start, limit in zip(starts, [*starts[1:], len(page.rows)], strict=False):
        block = _Block(page.rows[start])
        header = page.rows[start + 1]
        if not block.is_endpoint:
            where = page.sheet.where(page.rows[start])
            found.pass_over(f"The plate at {where} is not an endpoint read: it holds curves.")
            continue
        stop = start + 2
        while stop < limit and not _ends_grid(page.rows[stop]):
            stop += 1
        rows = page.rows[start + 2 : stop]
        reads = _wide(page, header, rows) or _grids(page, block, header, rows)
        for number, entries in enumerate(reads):
            named = len(block.wavelengths) == len(reads) and block.wavelengths != ["0"]
            name = block.wavelengths[number] if named else None
            series = page.series(start, name, "signal", "grid")
            series.title = block.name if named or len(reads) == 1 else None
            series.entries = entries
            found.add(series)
    if starts:
        page.claimed.update(range(len(page.rows)))


def _ends_grid(row: Row) -> bool:
    if row.filled[0].startswith("~") or well_columns(row):
        return True
    if not any(map(is_value, row.filled)) and len(row.filled) < 3:
        return True
    return any(
        run.first == 1 and run.length >= max(6, len(row.filled) - 2) for run in column_runs(row)
    )


def _wide(page: Page, header: Row, rows: Sequence[Row]) -> list[list[Entry]]:
    wells = well_columns(header)
    return [
        [
            Entry(position, row.at(column), page.sheet.where(row))
            for column, position in wells.items()
        ]
        for row in (rows[:100] if wells else ())
    ]


def _grids(page: Page, block: _Block, header: Row, rows: Sequence[Row]) -> list[list[Entry]]:
    runs = [
        run for run in column_runs(header) if run.first == 1 and run.length in _ROWS_FOR_COLUMNS
    ]
    if not runs:
        return []
    rows = [row for row in rows if any(row.cells[runs[0].start :])]
    numbers = _row_numbers(page, block, header, rows, runs[0])
    return [
        [
            Entry(Position(cell.well), cell.text, page.sheet.where(row))
            for number, row in zip(numbers, rows, strict=True)
            for cell in cells_of(row, run, number)
        ]
        for run in runs
    ]


def _row_numbers(
    page: Page, block: _Block, header: Row, rows: Sequence[Row], run: Run
) -> Sequence[int]:
    """Which plate row each line is. Counting lines is the last resort: a stray blank shifts it."""
    height = _ROWS_FOR_COLUMNS[run.length]
    if len(rows) in (0, height):
        return range(len(rows))
    if block.first_row and block.n_rows == len(rows) <= height - block.first_row + 1:
        return range(block.first_row - 1, block.first_row - 1 + len(rows))
    every = page.sheet.rows
    top = bisect_left(every, header.line, key=lambda row: row.line) + 1
    lines = [row.line for row in every[top : top + height]]
    after = next((i for i, row in enumerate(every[top + height :][:3]) if any(row.cells)), None)
    if after in (0, 1) and _ends_grid(every[top + height + after]):
        filled = sum(any(row.cells[run.start :]) for row in every[top : top + height])
        if filled == len(rows) and all(row.line in lines for row in rows):
            return [lines.index(row.line) for row in rows]
    raise FileError(
        f"The grid at {page.sheet.where(header)} has no row letters and {len(rows)} filled lines"
        f" for {height} rows, so its wells cannot be told. Export it again, unedited."
    )
