"""Which column of a table says where each value was read, and how to read it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from app.labfiles.cells import Row
from app.labfiles.errors import FileError
from app.labfiles.exports import headers
from app.labfiles.exports.numbers import whole_number
from app.labfiles.exports.series import Position
from app.labfiles.messages import Notice
from app.labfiles.vocabulary import Role
from app.labfiles.wells import Well, parse_address, parse_row, parse_well, well_at
from app.labfiles.words import fold, mentions, pattern, remembered

_POOL = rf"(?:{pattern('pool').pattern})[ _#.:°-]*"
_NUMBERED = re.compile(rf"(?:{pattern('pool', 'tube').pattern}|p)?[ _#.:°-]*([0-9]{{1,6}})(?:\.0)?")
_NAMED_POOL = re.compile(rf"{_POOL}([0-9]{{1,6}})")
_NUMBER_IN_NAME = re.compile(r"(\D*)([0-9]{1,6})")
_REPLICATE_SUFFIX = re.compile(
    rf"(?<=[0-9])[ _-]*\(?(?:[a-d]|bis|r[1-9]"
    rf"|(?:{pattern('replicate').pattern})\.?[ _#-]*[1-9]?)\)?$"
)
_WELL_IN_TEXT = re.compile(r"(?<![\w.-])(?:[0-9]{1,3}:)?[a-p][0-9]{1,2}(?![a-z0-9])")
_POOLS_IN_TEXT = re.compile(rf"{_POOL}([0-9]{{1,6}}(?:(?:[ ,;&+/]|and|et|und|y|e)+[0-9]{{1,6}})*)")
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


@remembered
def lettered_position(text: str) -> Position | None:
    address = parse_address(text.rstrip(":").strip("<>[]()"))
    return Position(address[1], address[0]) if address else None


def pool_number(text: str) -> int | None:
    match = _NUMBERED.fullmatch(fold(text[:40]).rstrip(":"))
    return int(match[1]) if match else None


def numbered_position(text: str) -> Position | None:
    """A pool or tube number; a well among them is a control."""
    number = pool_number(text)
    return lettered_position(text) if number is None else Position(number=number)


def without_replicate(label: str) -> str:
    """
    >>> [without_replicate(label) for label in ("3b", "Pool 3 (rep 2)", "A1")]
    ['3', 'pool 3', 'a1']
    """
    return _REPLICATE_SUFFIX.sub("", fold(label[:80]))


def in_text(text: str) -> list[Position]:
    """The wells and pools that a sentence names.

    >>> list(map(str, in_text("Repeat B7 and pools 3, 12")))
    ['B7', '3', '12']
    """
    folded = fold(text[:300])
    wells = filter(None, map(lettered_position, _WELL_IN_TEXT.findall(folded)))
    numbers = re.findall("[0-9]+", " ".join(_POOLS_IN_TEXT.findall(folded)))
    return [*wells, *(Position(number=int(number)) for number in numbers)]


def _count(rows: Sequence[Row], column: int, read: Callable[[str], object]) -> int:
    return sum(read(row.at(column)) is not None for row in rows[:_ROWS_SAMPLED])


def _is_lettered(rows: Sequence[Row], column: int, role: Role | None) -> bool:
    """`P1` is a well, except among nothing else under a heading such as `Pool`."""
    wells = _count(rows, column, lettered_position)
    if role == "well":
        return wells > 0 and wells >= _count(rows, column, whole_number)
    return wells > _count(rows, column, pool_number)


def by_content(rows: Sequence[Row], column: int, role: Role | None, size: PlateSize) -> Locator:
    if role in ("sample", "name") and (names := _numbered_names(rows, column)):
        return names
    if _is_lettered(rows, column, role):
        return Locator(column, lambda row: lettered_position(row.at(column)), True)
    if role == "well":
        return _counted_wells(rows, column, size)
    return Locator(column, lambda row: numbered_position(row.at(column)), False)


def _numbered_names(rows: Sequence[Row], column: int) -> Locator | None:
    """`S1`, `S2` and so on: names that are all alike but for their numbers."""

    def split(row: Row) -> re.Match[str] | None:
        return _NUMBER_IN_NAME.fullmatch(without_replicate(row.at(column)))

    stems = Counter(match[1] for match in map(split, rows[:_ROWS_SAMPLED]) if match)
    if not stems or 2 * max(stems.values()) <= stems.total() or _names_wells(rows, column):
        return None
    stem = max(stems, key=stems.__getitem__)

    def read(row: Row) -> Position | None:
        match = split(row)
        return Position(number=int(match[2])) if match and match[1] == stem else None

    return Locator(column, read, False)


def _names_wells(rows: Sequence[Row], column: int) -> bool:
    """Whether most cells are wells, and not names such as `S1` or `P1`."""
    wells = [lettered_position(row.at(column)) for row in rows[:_ROWS_SAMPLED]]
    letters = {p.well.row for p in wells if p and p.well}
    return 2 * sum(map(bool, wells)) > len(wells) and min(letters) < 8


def locate(
    header: Row, roles: dict[Role, list[int]], rows: Sequence[Row], size: PlateSize
) -> Locator | None:
    """Lettered wells are the surest; then pool numbers, wells as numbers, and tube numbers."""
    named: list[tuple[Role, int]] = [
        (role, column)
        for role in ("well", "position", "tube", "pool")
        for column in roles.get(role, ())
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
        # A column such as `No.` may only count the lines.
        surer = unknown or headers.plain(heading) == "number"
        if surer and not roles.keys() & {"well", "pool"} and _names_wells(rows, column):
            return by_content(rows, column, None, size)
    for role, column in sorted(named, key=lambda pair: pair[0] != "pool"):
        if _count(rows, column, lambda text: pool_number(without_replicate(text))):
            names = _pools_by_name(roles, rows) if role in ("position", "tube") else None
            return names or by_content(rows, column, role, size)
    return _pools_by_name(roles, rows)


@remembered
def named_pool(text: str) -> int | None:
    """The number in a sample name such as `Pool 7`."""
    match = _NAMED_POOL.fullmatch(without_replicate(text))
    return int(match[1]) if match else None


@remembered
def names_control(text: str) -> bool:
    """Whether a well's name or type says that it holds no sample."""
    if not text or mentions("pool", text):
        return False
    return mentions("control", text) or bool(pattern("positive", "negative").fullmatch(fold(text)))


def _pools_by_name(roles: dict[Role, list[int]], rows: Sequence[Row]) -> Locator | None:
    """Where samples are named `Pool 7`, the name counts; other tubes keep their own numbers."""
    half = min(len(rows), _ROWS_SAMPLED) / 2
    columns = (*roles.get("sample", ()), *roles.get("name", ()))
    column = next((c for c in columns if _count(rows, c, named_pool) > half), None)
    if column is None:
        return None
    pools = {named_pool(row.at(column)) for row in rows}
    tubes = next(iter((*roles.get("position", ()), *roles.get("tube", ()))), None)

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


def _size_by_names(rows: Sequence[Row], column: int) -> int | None:
    """The plate on which well 25 is B1, where its sample is named so for want of a name."""
    numbered = [(row, n) for row in rows[:_ROWS_SAMPLED] if (n := whole_number(row.at(column)))]
    sizes = [
        size
        for size in (96, 384)
        if all(n <= size and str(well_at(n - 1, size)) in row.cells for row, n in numbered)
    ]
    return sizes[0] if len(sizes) == 1 else None


def _counted_wells(rows: Sequence[Row], column: int, size: PlateSize) -> Locator:
    largest = max((whole_number(row.at(column)) or 0 for row in rows), default=0)
    least = 96 if largest <= 96 else 384 if largest <= 384 else 1536
    wells = size.stated or _size_by_names(rows, column) or size.expected or least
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
