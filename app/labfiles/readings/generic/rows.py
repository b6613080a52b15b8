"""Which position each row of a table is about, and whether its cells are where they belong."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from app.labfiles.cells import Row
from app.labfiles.errors import FileError
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.readings import positions
from app.labfiles.readings.generic.headers import heads_another_table
from app.labfiles.readings.generic.locating import Locator
from app.labfiles.readings.generic.table import Placed, Table
from app.labfiles.readings.model import Position
from app.labfiles.readings.values import is_value
from app.labfiles.words import mentions

_LIKE_A_WELL = re.compile(r"[A-Za-z]{1,2} ?[0-9]{1,4}|[0-9]+")
_CONTROL_NAME = re.compile(r"(?:nc|pc|ic)[ 0-9]*", re.IGNORECASE)


def place_rows(table: Table, locator: Locator, values: list[int]) -> tuple[Placed, list[Notice]]:
    """The rows that have a position. Others are notes or a trailer, unless they hold a result."""
    placed: Placed = []
    skipped, foreign = [], False
    for row, position in _positions(table, locator, values):
        label, where = row.at(locator.column), table.page.sheet.where(row)
        if position:
            placed.append((row, position))
        elif not foreign and any(is_value(text) for text in map(row.at, values) if text):
            if _is_garbled_position(label):
                raise FileError(f"At {where}, {quote(label)} is not a well or a pool number.")
            skipped.append(f"{where} ({quote(label)})")
        elif placed and heads_another_table(row, locator.column, values):
            foreign = True
            if not locator.lettered:  # Its first column may be numbers too.
                break
    table.page.parsed.update([table.header.line, *(row.line for row, _ in placed)])
    message = f"Left out, as they name no well or pool: {listing(skipped, 8)}."
    return placed, [Notice("rows_skipped", message)] if skipped else []


def _positions(
    table: Table, locator: Locator, values: list[int]
) -> Iterator[tuple[Row, Position | None]]:
    last = next((row.line for row in reversed(table.rows) if locator.read(row)), 0)
    above, before, all_labelled = table.header, None, True
    for row in table.rows:
        position = locator.read(row) or _of_replicate(locator, row)
        # Any words may follow the last position, unless others too have had such a row.
        trails = row.line > last and all_labelled
        unlabelled = before and not position and not row.at(locator.column)
        if unlabelled and _continues(table, row, above, values, trails):
            position, all_labelled = before, False
        check_pool(position, table.page.sheet.where(row))
        yield row, position
        above, before = row, position


def check_pool(position: Position | None, where: str) -> None:
    if position and position.number == 0:
        raise FileError(f"At {where} there is a pool 0, but pools are numbered from 1.")


def _of_replicate(locator: Locator, row: Row) -> Position | None:
    """The position of a row labelled `3b` or `A3 (repeat)`."""
    if not (label := row.at(locator.column)):
        return None
    cells = list(row.cells)
    cells[locator.column] = positions.without_replicate(label)
    return locator.read(Row(row.line, cells))


def _continues(table: Table, row: Row, above: Row, values: list[int], trails: bool) -> bool:
    """Whether a row with no position is a further target or replicate of the one above."""
    name = table.first(row, "sample", "name")
    if name and name != table.first(above, "sample", "name"):
        return False
    told = {*values, *table.columns("target", "dye", "status", "comment")}
    rest = [cell for column, cell in enumerate(row.cells) if cell and column not in told]
    if any(mentions("derived", cell) or positions.names_control(cell) for cell in rest):
        return False
    if any(is_value(row.at(column)) for column in values if row.at(column)):
        return True
    return not rest and not trails


def _is_garbled_position(label: str) -> bool:
    if _CONTROL_NAME.fullmatch(label) or positions.names_control(label):
        return False
    start = re.split(r"(?<=[0-9])[ ,;/+&(*?'-]", label, maxsplit=1)[0]
    return bool(_LIKE_A_WELL.fullmatch(label) or positions.numbered_position(start))


def check_runs(table: Table, placed: Placed) -> None:
    """Refuse wells of several runs that would together pass for one plate."""
    runs: dict[str, set[Position]] = defaultdict(set)
    for row, position in placed:
        if position.well and not position.plate and (run := table.first(row, "run")):
            runs[run].add(position)
    apart = sum(map(len, runs.values())) == len(set[Position]().union(*runs.values()))
    if len(runs) > 1 and apart and len({table.first(row, "plate") for row, _ in placed}) == 1:
        raise FileError(
            f"The table at {table.where} holds the runs {listing(map(quote, runs), 6)}. Send one"
            " run, or if they are one plate's, name their column in ignore_column.",
            "ignore_column",
        )


def check_widths(table: Table, rows: list[Row], last_needed: int) -> None:
    """Refuse a row of text whose cells have slipped, or that was cut short."""
    sheet = table.page.sheet
    if sheet.separator is None or not rows:
        return
    width, usual = len(table.header.cells), Counter(len(row.cells) for row in rows)
    ragged = len(usual) > 1 and sheet.separator == ","
    for row in rows:
        length, why = len(row.cells), ""
        cut = row.line == sheet.rows[-1].line and sheet.ends_mid_line and length <= last_needed + 1
        short = cut or length < last_needed or length == last_needed < width - 1
        if length > width and sheet.separator != "\t" and (ragged or any(row.cells[width:])):
            why = "Is there a decimal comma, or a separator inside a name, without quotes?"
        elif short and length == min(*usual, width - 1) and usual[length] == 1 < len(rows):
            why = "Was the file cut short?"
        if why:
            raise FileError(
                f"Line {row.line} has {length} cells, but the header at {table.where} has {width}."
                f" {why}"
            )
