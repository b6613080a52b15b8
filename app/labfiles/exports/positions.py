"""Which column of a table says where each value was read, and how to read it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from app.labfiles.cells import Row
from app.labfiles.errors import FileError
from app.labfiles.exports import headers
from app.labfiles.exports.headers import Role
from app.labfiles.exports.numbers import whole_number
from app.labfiles.exports.series import Position
from app.labfiles.messages import Notice
from app.labfiles.wells import Well, parse_address, parse_row, parse_well, well_at

_NUMBERED = re.compile(r"(?:pool|tube|p)?[ _#.:-]*([0-9]{1,6})(?:\.0)?", re.IGNORECASE)
_ROWS_SAMPLED = 400


@dataclass(frozen=True)
class Locator:
    column: int
    read: Callable[[Row], Position | None]
    lettered: bool
    remark: Notice | None = None


@dataclass(frozen=True)
class PlateSize:
    """For wells given as numbers: the size of plate that is stated, and one to fall back on."""

    stated: int | None
    expected: int | None


def lettered_position(text: str) -> Position | None:
    address = parse_address(text.rstrip(":"))
    return Position(address[1], address[0]) if address else None


def pool_number(text: str) -> int | None:
    match = _NUMBERED.fullmatch(text.rstrip(":"))
    return int(match[1]) if match else None


def numbered_position(text: str) -> Position | None:
    """A pool or tube number; a well among them is a control."""
    number = pool_number(text)
    return lettered_position(text) if number is None else Position(number=number)


def _count(rows: Sequence[Row], column: int, read: Callable[[str], object]) -> int:
    return sum(read(row.at(column)) is not None for row in rows[:_ROWS_SAMPLED])


def _is_lettered(rows: Sequence[Row], column: int, role: Role | None) -> bool:
    """`P1` is a well, except among nothing else under a heading such as `Pool`."""
    wells = _count(rows, column, lettered_position)
    if role == "well":
        return wells > 0 and wells >= _count(rows, column, whole_number)
    return wells > _count(rows, column, pool_number)


def by_content(rows: Sequence[Row], column: int, role: Role | None, size: PlateSize) -> Locator:
    if _is_lettered(rows, column, role):
        return Locator(column, lambda row: lettered_position(row.at(column)), True)
    if role == "well":
        return _counted_wells(rows, column, size)
    return Locator(column, lambda row: numbered_position(row.at(column)), False)


def locate(
    header: Row, roles: dict[Role, list[int]], rows: Sequence[Row], size: PlateSize
) -> Locator | None:
    """Lettered wells are the surest; then pool numbers, wells as numbers, and tube numbers."""
    named: list[tuple[Role, int]] = [
        (role, column) for role in ("well", "tube", "pool") for column in roles.get(role, ())
    ]
    for role, column in named:
        if _is_lettered(rows, column, role):
            return by_content(rows, column, role, size)
    if "row" in roles and "column" in roles:
        letter, number = roles["row"][0], roles["column"][0]
        return Locator(letter, lambda row: _row_and_column(row.at(letter), row.at(number)), True)
    half = min(len(rows), _ROWS_SAMPLED) / 2
    for column, heading in enumerate(header.cells[:50]):
        unknown = not headers.role_of(heading) and not headers.names_annotation(heading)
        if unknown and not named and _count(rows, column, lettered_position) > half:
            return by_content(rows, column, None, size)
    for role, column in sorted(named, key=lambda pair: ("pool", "well", "tube").index(pair[0])):
        if _count(rows, column, pool_number):
            names = _pools_by_name(roles, rows) if role == "tube" else None
            return names or by_content(rows, column, role, size)
    return _pools_by_name(roles, rows)


def named_pool(text: str) -> int | None:
    """The number in a sample name such as `Pool 7`."""
    return pool_number(text) if text[:4].lower() == "pool" else None


def _pools_by_name(roles: dict[Role, list[int]], rows: Sequence[Row]) -> Locator | None:
    """Where samples are named `Pool 7`, the name counts; other tubes keep their own numbers."""
    column = next(iter(roles.get("sample", ())), None)
    if column is None or 2 * _count(rows, column, named_pool) <= min(len(rows), _ROWS_SAMPLED):
        return None
    pools = {named_pool(row.at(column)) for row in rows}
    tubes = next(iter(roles.get("tube", ())), None)

    def read(row: Row) -> Position | None:
        number = named_pool(row.at(column))
        if number is None and (tube := whole_number(row.at(tubes))) not in pools:
            number = tube
        return None if number is None else Position(number=number)

    return Locator(column, read, False)


def _row_and_column(letter: str, number: str) -> Position | None:
    column, counted = whole_number(number), whole_number(letter)
    if counted and column and Well(counted - 1, column - 1).fits(1536):
        return Position(Well(counted - 1, column - 1))
    well = parse_well(f"{letter}{column}") if parse_row(letter) is not None else None
    return Position(well) if well else None


def _counted_wells(rows: Sequence[Row], column: int, size: PlateSize) -> Locator:
    largest = max((whole_number(row.at(column)) or 0 for row in rows), default=0)
    least = 96 if largest <= 96 else 384 if largest <= 384 else 1536
    wells = size.stated or size.expected or least
    remark = Notice(
        "plate_size_assumed",
        f"Wells are given as numbers and were counted along the rows of a {wells}-well plate."
        " Set plate_wells if the plate is another.",
    )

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

    return Locator(column, read, False, None if size.stated else remark)
