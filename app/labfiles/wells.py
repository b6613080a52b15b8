"""Wells of a microplate: how they are spelt, and the orders in which they are counted."""

import re
from typing import Literal, NamedTuple

Order = Literal["row", "column"]

#: Rows and columns of each plate, by its number of wells.
SHAPES = {6: (2, 3), 12: (3, 4), 24: (4, 6), 48: (6, 8), 96: (8, 12), 384: (16, 24), 1536: (32, 48)}

_ROW_NAMES = (*"ABCDEFGHIJKLMNOPQRSTUVWXYZ", "AA", "AB", "AC", "AD", "AE", "AF")
_ROW_INDEX = {name: index for index, name in enumerate(_ROW_NAMES)}
_WELL = re.compile(r"([A-Za-z]{1,2})[ :_-]?([0-9]{1,3})")
_ON_PLATE = re.compile(r"([0-9]{1,5}) ?: ?(.+)")


class Well(NamedTuple):
    """A position on a plate, with row and column from 0. It prints as `A1` and sorts by row."""

    row: int
    column: int

    def __str__(self) -> str:
        return f"{_ROW_NAMES[self.row]}{self.column + 1}"

    def fits(self, plate_wells: int) -> bool:
        rows, columns = SHAPES[plate_wells]
        return self.row < rows and self.column < columns


def row_name(row: int) -> str:
    return _ROW_NAMES[row]


def parse_row(text: str) -> int | None:
    """The index of a row letter, `A` to `AF`."""
    return _ROW_INDEX.get(text.strip().upper()) if text.isascii() else None


def parse_well(text: str, plate_wells: int = 1536) -> Well | None:
    """The well that `text` names, or None where it names none on a plate of that size.

    >>> str(parse_well(" a01 ")), parse_well("I1", 96)
    ('A1', None)
    """
    match = _WELL.fullmatch(text.strip())
    row = parse_row(match[1]) if match else None
    if match is None or row is None or int(match[2]) == 0:
        return None
    well = Well(row, int(match[2]) - 1)
    return well if well.fits(plate_wells) else None


def parse_address(text: str, plate_wells: int = 1536) -> tuple[int | None, Well] | None:
    """The plate number (from 1; None where not given) and well of `A1` or `2:A1`.

    >>> parse_address("2:b03")
    (2, Well(row=1, column=2))
    """
    match = _ON_PLATE.fullmatch(text.strip())
    plate = int(match[1]) if match else None
    well = parse_well(match[2] if match else text, plate_wells)
    return None if well is None or plate == 0 else (plate, well)


def spell_address(plate: int, well: Well | str) -> str:
    """`A1` on the first plate, `2:A1` on the second."""
    return str(well) if plate == 1 else f"{plate}:{well}"


def well_at(index: int, plate_wells: int = 96, order: Order = "row") -> Well:
    """The well at `index` (from 0), counting along rows or down columns."""
    rows, columns = SHAPES[plate_wells]
    if not 0 <= index < plate_wells:
        raise IndexError(f"a plate of {plate_wells} wells has no well at index {index}")
    return Well(*divmod(index, columns)) if order == "row" else Well(index % rows, index // rows)


def index_of(well: Well, plate_wells: int = 96, order: Order = "row") -> int:
    """The inverse of `well_at`."""
    rows, columns = SHAPES[plate_wells]
    if not well.fits(plate_wells):
        raise IndexError(f"a plate of {plate_wells} wells has no well {well}")
    return well.row * columns + well.column if order == "row" else well.column * rows + well.row


def all_wells(plate_wells: int = 96, order: Order = "row") -> list[Well]:
    return [well_at(index, plate_wells, order) for index in range(plate_wells)]
