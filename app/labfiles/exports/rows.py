"""Which position each row of a table is about, and whether its cells are where they belong."""

import re
from collections import Counter, defaultdict

from app.labfiles.cells import Row
from app.labfiles.errors import FileError
from app.labfiles.exports import positions
from app.labfiles.exports.columns import Table
from app.labfiles.exports.margins import Placed
from app.labfiles.exports.positions import Locator
from app.labfiles.exports.series import Position
from app.labfiles.exports.values import is_value
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.words import mentions

_LIKE_A_WELL = re.compile(r"[A-Za-z]{1,2} ?[0-9]{1,4}|[0-9]+")
_CONTROL_NAME = re.compile(r"(?:nc|pc|ic)[ 0-9]*", re.IGNORECASE)


def place_rows(table: Table, locator: Locator, values: list[int]) -> tuple[Placed, list[Notice]]:
    """The rows that have a position. Others are notes or a trailer, unless they hold a result."""
    placed: Placed = []
    skipped, foreign, follows = [], False, False
    last = next((row.line for row in reversed(table.rows) if locator.read(row)), 0)
    for row in table.rows:
        label, where = row.at(locator.column), table.page.sheet.where(row)
        position = locator.read(row) or _of_replicate(locator, row)
        if position is None and follows and not label:
            above, its = placed[-1]
            # Any words may follow the last position, unless others too have had such a row.
            trails = row.line > last and all(each.at(locator.column) for each, _ in placed[:50])
            position = its if _continues(table, row, above, values, trails) else None
        if position and position.number == 0:
            raise FileError(f"At {where} there is a pool 0, but pools are numbered from 1.")
        follows = position is not None
        if position:
            placed.append((row, position))
            continue
        table.page.between.append(row)
        texts = [row.at(column) for column in values]
        if any(text and is_value(text) for text in texts):
            if not foreign and _is_garbled_position(label):
                raise FileError(f"At {where}, {quote(label)} is not a well or a pool number.")
            skipped += [] if foreign else [f"{where} ({quote(label)})"]
        elif placed and values and len(row.filled) > 2 and label and all(texts):
            # The header of another table, whose first column may be numbers too.
            foreign = True
            if not locator.lettered:
                break
    remark = Notice(
        "rows_skipped", f"Left out, as they name no well or pool: {listing(skipped, 8)}."
    )
    return placed, [remark] if skipped else []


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
    told = {
        *values,
        *(c for r in ("target", "dye", "status", "comment") for c in table.roles.get(r, ())),
    }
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
