"""Which position each row of a table is about, and whether its cells are where they belong."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from app.labfiles.cells import Row
from app.labfiles.errors import FileError
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.numbers import whole_number
from app.labfiles.readings import headings, positions
from app.labfiles.readings.generic.headers import heads_another_table
from app.labfiles.readings.generic.page import SAMPLED, Page, Placed, Table
from app.labfiles.readings.model import Position
from app.labfiles.readings.positions import lettered_position, named_pool, pool_number
from app.labfiles.readings.values import is_value
from app.labfiles.vocabulary import Role
from app.labfiles.wells import Well, parse_row, well_at
from app.labfiles.words import mentions

_LIKE_A_WELL = re.compile(r"[A-Za-z]{1,2} ?[0-9]{1,4}|[0-9]+")
_CONTROL_NAME = re.compile(r"(?:nc|pc|ic)[ 0-9]*", re.IGNORECASE)
_PLATE_SIZE = re.compile(r"(?:block|plate) ?(?:type|format|size)\D{0,30}?(48|96|384|1536)(?!\d)")
_NUMBER_IN_NAME = re.compile(r"(\D*)([0-9]{1,6})")


class Locator(NamedTuple):
    column: int
    read: Callable[[Row], Position | None]
    lettered: bool = False
    #: The size of the plate, where wells are numbered and nothing states it.
    assumed_wells: int | None = None


def locate(table: Table) -> Locator | None:
    """Lettered wells are the surest; then pool numbers, wells as numbers, and tube numbers."""
    rows, roles = table.rows, table.roles
    kinds: tuple[Role, ...] = ("well", "position", "tube", "pool")
    named = [(role, column) for role in kinds for column in roles.get(role, ())]
    for role, column in named:
        if _is_lettered(rows, column, role):
            return _lettered(column)
    if "row" in roles and "column" in roles:
        letter, number = roles["row"][0], roles["column"][0]
        return Locator(letter, lambda row: _row_and_column(row.at(letter), row.at(number)), True)
    if (unnamed := _unnamed_wells(table, alone=not named)) is not None:
        return by_content(table.page, rows, unnamed)
    for role, column in sorted(named, key=lambda pair: pair[0] != "pool"):
        if _count(rows, column, lambda text: pool_number(positions.without_replicate(text))):
            names = _pools_by_name(table) if role in ("position", "tube") else None
            return names or by_content(table.page, rows, column, role)
    return _pools_by_name(table)


def by_content(page: Page, rows: Sequence[Row], column: int, role: Role | None = None) -> Locator:
    """The way to read a given column, by what it holds."""
    if role in ("sample", "name") and (names := _numbered_names(rows, column)):
        return names
    if _is_lettered(rows, column, role):
        return _lettered(column)
    if role == "well":
        return _counted_wells(page, rows, column)
    return Locator(column, lambda row: positions.numbered_position(row.at(column)))


def _lettered(column: int) -> Locator:
    return Locator(column, lambda row: lettered_position(row.at(column)), True)


def _count(rows: Sequence[Row], column: int, read: Callable[[str], object]) -> int:
    return sum(read(row.at(column)) is not None for row in rows[:SAMPLED])


def _is_most(rows: Sequence[Row], column: int, read: Callable[[str], object]) -> bool:
    return 2 * _count(rows, column, read) > len(rows[:SAMPLED])


def _is_lettered(rows: Sequence[Row], column: int, role: Role | None) -> bool:
    """`P1` is a well, except among nothing else under a heading such as `Pool`."""
    wells = _count(rows, column, lettered_position)
    if role == "well":
        return wells >= max(1, _count(rows, column, whole_number))
    return wells > _count(rows, column, pool_number)


def _names_wells(rows: Sequence[Row], column: int) -> bool:
    """Whether most cells are wells, and not names such as `S1` or `P1`."""
    wells = (lettered_position(row.at(column)) for row in rows[:SAMPLED])
    near_the_top = any(each and each.well and each.well.row < 8 for each in wells)
    return near_the_top and _is_most(rows, column, lettered_position)


def _unnamed_wells(table: Table, alone: bool) -> int | None:
    """A column of wells under an unknown heading. One headed `No.` may only count the lines."""
    outranked = table.roles.keys() & {"well", "pool"}
    for column, heading in enumerate(table.header.cells[:50]):
        unknown = not headings.role_of(heading) and not headings.names_annotation(heading)
        if unknown and alone and _is_most(table.rows, column, lettered_position):
            return column
        possible = unknown or headings.plain(heading) == "number"
        if possible and not outranked and _names_wells(table.rows, column):
            return column
    return None


def _numbered_names(rows: Sequence[Row], column: int) -> Locator | None:
    """`S1`, `S2` and so on: names that are all alike but for their numbers."""

    def split(row: Row) -> re.Match[str] | None:
        return _NUMBER_IN_NAME.fullmatch(positions.without_replicate(row.at(column)))

    stems = Counter(match[1] for match in map(split, rows[:SAMPLED]) if match)
    if not stems or 2 * max(stems.values()) <= stems.total() or _names_wells(rows, column):
        return None
    stem = max(stems, key=stems.__getitem__)
    return Locator(
        column,
        lambda row: Position(number=int(m[2])) if (m := split(row)) and m[1] == stem else None,
    )


def _pools_by_name(table: Table) -> Locator | None:
    """Where samples are named `Pool 7`, the name counts; other tubes keep their own numbers."""
    columns = (c for c in table.columns("sample", "name") if _is_most(table.rows, c, named_pool))
    if (column := next(columns, None)) is None:
        return None
    pools = {named_pool(row.at(column)) for row in table.rows}
    tubes = next(iter(table.columns("position", "tube")), None)

    def read(row: Row) -> Position | None:
        number = named_pool(row.at(column))
        if number is None and (tube := whole_number(row.at(tubes))) not in pools:
            number = tube
        return None if number is None else Position(number=number)

    return Locator(column, read)


def _row_and_column(letter: str, number: str) -> Position | None:
    counted, column = whole_number(letter), whole_number(number)
    row = counted - 1 if counted else parse_row(letter)
    well = Well(row, column - 1) if row is not None and column else None
    return Position(well) if well and well.fits(1536) else None


def _size_by_names(rows: Sequence[Row], column: int) -> int | None:
    """The plate on which well 25 is B1, where its sample is named so for want of a name."""
    numbered = [(row, n) for row in rows[:SAMPLED] if (n := whole_number(row.at(column)))]
    sizes = [
        size
        for size in (96, 384)
        if all(n <= size and str(well_at(n - 1, size)) in row.cells for row, n in numbered)
    ]
    return sizes[0] if len(sizes) == 1 else None


def _counted_wells(page: Page, rows: Sequence[Row], column: int) -> Locator:
    largest = max((whole_number(row.at(column)) or 0 for row in rows), default=0)
    least = 96 if largest <= 96 else 384 if largest <= 384 else 1536
    declared = int(found[1]) if (found := _PLATE_SIZE.search(page.preamble)) else None
    stated = page.options.plate_wells or declared or _size_by_names(rows, column)
    wells = stated or page.expected_wells or least

    def read(row: Row) -> Position | None:
        number = whole_number(row.at(column))
        if number is None:
            return lettered_position(row.at(column))
        if not 1 <= number <= wells:
            raise FileError(
                f"Line {row.line} has well {number}, but the wells of a {wells}-well plate are"
                f" numbered 1 to {wells}. Set plate_wells if the plate is another.",
                "plate_wells",
            )
        return Position(well_at(number - 1, wells))

    return Locator(column, read, False, None if stated else wells)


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
