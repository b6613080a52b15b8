"""Plate-shaped grids: column numbers along the top and row letters down the side."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from app.labfiles.cells import Row, Sheet
from app.labfiles.errors import FileError
from app.labfiles.wells import Well, parse_row, row_name

_WIDEST = 600
_DEEPEST = 200
_COLUMN_NUMBERS = {
    spelling: number
    for number in range(1, 49)
    for spelling in (f"{number}", f"{number:02}", f"{number}.0", f"{number},0")
}

Matters = Callable[[Sequence[str]], bool]
#: The lines of each plate row.
_Lines = dict[int, list[Row]]


class Run(NamedTuple):
    """Consecutive plate columns in a header: the cell they start at, the first, and how many."""

    start: int
    first: int
    length: int

    @property
    def stop(self) -> int:
        return self.start + self.length


class Cell(NamedTuple):
    well: Well
    text: str
    row: Row
    column: int


class Grid(NamedTuple):
    """One value a well. `start` and `stop` index the rows that it was found in."""

    start: int
    stop: int
    label: str | None
    corner: str
    cells: list[Cell]


def column_runs(row: Row) -> list[Run]:
    runs: list[Run] = []
    for index, cell in enumerate(row.cells[:_WIDEST]):
        if number := _COLUMN_NUMBERS.get(cell):
            last = runs[-1] if runs else None
            if last and last.stop == index and last.first + last.length == number:
                runs[-1] = last._replace(length=last.length + 1)
            else:
                runs.append(Run(index, number, 1))
    return runs


def cells_of(row: Row, run: Run, plate_row: int) -> list[Cell]:
    texts = row.cells[run.start : run.stop]
    return [
        Cell(Well(plate_row, run.first - 1 + i), text, row, run.start + i)
        for i, text in enumerate(texts)
    ]


def find_grids(sheet: Sheet, rows: Sequence[Row], matters: Matters = any) -> Iterator[Grid]:
    """The grids among `rows`, which hold no blank row. One whose cells matter must be regular."""
    index = 0
    while index < len(rows) - 1:
        grids = _lettered(sheet, rows, index, matters) or _transposed(rows, index)
        yield from grids
        index = max((grid.stop for grid in grids), default=index + 1)


def _is_letter(cell: str) -> bool:
    return 0 < len(cell) <= 2 and parse_row(cell) is not None


def _lettered(sheet: Sheet, rows: Sequence[Row], index: int, matters: Matters) -> list[Grid]:
    header, below = rows[index], rows[index + 1]
    if not any(map(_is_letter, below.filled[:2])):
        return []
    runs = column_runs(header)
    numbers = sum(run.length for run in runs)
    if len(header.filled) - numbers > 2 * len(runs) or any(map(_is_letter, header.cells[:1])):
        return []
    longest = max((run.length for run in runs), default=0)
    grids: list[Grid] = []
    for run in runs:
        if longest < 2 and header.filled != ["<>", header.at(run.start)]:
            continue
        if run.start == 0 and len(runs) == 1:  # The header has no corner cell.
            run = run._replace(start=1)
        left = range(run.start - 1, max(run.start - 4, -1), -1)
        letters = next((column for column in left if _is_letter(below.at(column))), None)
        if letters is None and len(runs) > 1:
            letters = next(c for c, cell in enumerate(below.cells) if _is_letter(cell))
        if letters is not None and letters < run.start:
            grids += _lines(sheet, rows, index, run, letters, len(runs) == 1, matters)
    return grids


def _plate_rows(sheet: Sheet, rows: Sequence[Row], index: int, run: Run, letters: int) -> _Lines:
    """The lines of each plate row. A row of several reads has a line for each."""
    lines: _Lines = {}
    current, capitals = -1, rows[index + 1].at(letters).isupper()
    for i in range(index + 1, len(rows)):
        row = rows[i]
        letter = row.at(letters)
        if letter:
            number = parse_row(letter)
            small = letter.islower() and (current >= 16 or (run.length > 24 and capitals))
            if number is not None and number < 6 and (current >= 25 or small):
                number += 26  # Rows past Z may go on in small letters.
            if number is None:
                break
            if number < current:
                raise FileError(
                    f"At {sheet.where(row)}, row {letter} comes after row {row_name(current)}."
                    " Give each grid its own line of column numbers, and its rows in order."
                )
            current = number
        elif row.cells[run.start : run.stop] == rows[index].cells[run.start : run.stop]:
            break
        elif len(lines.get(current, ())) >= _DEEPEST:
            break  # Whatever follows the grid.
        lines.setdefault(current, []).append(row)
        if len(lines[current]) > _DEEPEST:
            raise FileError(f"At {sheet.where(row)}, a row of the grid has over {_DEEPEST} lines.")
    return lines


def _lines(
    sheet: Sheet,
    rows: Sequence[Row],
    index: int,
    run: Run,
    letters: int,
    alone: bool,
    matters: Matters,
) -> list[Grid]:
    header = rows[index]
    lines = _plate_rows(sheet, rows, index, run, letters)
    used = [group for group in lines.values() if _is_used(group, run)]
    depth = len(next(iter(used or lines.values())))
    last = max(lines)
    while len(lines[last]) > depth and not lines[last][-1].at(letters):
        lines[last].pop()
    if len(lines) == 1 and run.length < 2:
        return []

    def label(row: Row) -> str:
        left = row.at(run.start - 1) if run.start - 1 > letters and alone else ""
        return left or (row.at(run.stop) if alone and not header.at(run.stop) else "")

    every = [row for group in lines.values() for row in group]
    if any(map(matters, _layers(used, depth, run))):
        _check_lines(sheet, header, lines, run, depth, label)
    labels = set(map(label, every))
    named = "" not in labels and (depth > 1 or len(labels) == 1)
    layers: dict[tuple[str | None, int], list[Cell]] = {}
    for number, group in lines.items():
        seen: Counter[str | None] = Counter()
        for row in group:
            seen[name := label(row) if named else None] += 1
            layers.setdefault((name, seen[name]), []).extend(cells_of(row, run, number))
    stop = index + 1 + len(every)
    corner = header.at(letters) if run.start > letters and header.at(0) != "1" else ""
    return [Grid(index, stop, name, corner, cells) for (name, _), cells in layers.items()]


def _layers(used: list[list[Row]], depth: int, run: Run) -> Iterator[list[str]]:
    for i in range(depth):
        yield [text for g in used if i < len(g) for text in g[i].cells[run.start : run.stop]]


def _check_lines(
    sheet: Sheet, top: Row, lines: _Lines, run: Run, depth: int, label: Callable[[Row], str]
) -> None:
    """Refuse a grid with a line that is short, long or missing."""
    every = [row for group in lines.values() for row in group]
    unlabelled = [row for row in every if not label(row)]
    for row in unlabelled if 2 * len(unlabelled) < len(every) else ():
        if row.filled[-1] in map(label, every[:50]):
            raise FileError(f"At {sheet.where(row)}, a row of the grid is short of values.")
    for number, group in lines.items():
        if len(group) != depth and _is_used(group, run) and not all(map(label, group)):
            raise FileError(
                f"At {sheet.where(group[-1])}, the grid has {len(group)} lines for row"
                f" {row_name(number)} but {depth} for its first row."
            )
        for row in group:
            _check_width(sheet, top, row, run)


def _is_used(group: list[Row], run: Run) -> bool:
    return any(any(row.cells[run.start : run.stop]) for row in group)


def _check_width(sheet: Sheet, header: Row, row: Row, run: Run) -> None:
    spilt = row.at(run.stop).replace(".", "").isdigit() and len(header.cells) <= run.stop
    if spilt and sheet.separator == "," and not _names_wavelength(row, run):
        raise FileError(
            f"Line {row.line} has more values than the grid has columns. Is there a decimal comma"
            " without quotes?"
        )


def _names_wavelength(row: Row, run: Run) -> bool:
    """Whether the one cell after the values is a label such as `450`."""
    label = row.at(run.stop)
    return len(row.cells) == run.stop + 1 and label.isdecimal() and 200 <= int(label[:9]) < 1000


def _transposed(rows: Sequence[Row], index: int) -> list[Grid]:
    """Row letters along the top, and column numbers down the side."""
    header = rows[index]
    start = next((c for c, cell in enumerate(header.cells[:20]) if cell in ("A", "a")), 0)
    length = 0
    while start and parse_row(header.at(start + length)) == length:
        length += 1
    if length < 3:
        return []
    cells, stop = [], index + 1
    while stop < len(rows) and _COLUMN_NUMBERS.get(rows[stop].at(start - 1)) == stop - index:
        row = rows[stop]
        texts = row.cells[start : start + length]
        cells += [
            Cell(Well(i, stop - index - 1), text, row, start + i) for i, text in enumerate(texts)
        ]
        stop += 1
    return [Grid(index, stop, None, header.at(start - 1), cells)] if cells else []
