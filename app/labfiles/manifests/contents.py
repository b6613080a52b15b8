"""What a manifest's cells hold: codes, dates, positions, and the words for an empty place."""

import re
from collections.abc import Callable

from app.labfiles.cells import Date, Row, Sheet, as_shown
from app.labfiles.errors import FileError
from app.labfiles.manifests.model import Field, ManifestOptions
from app.labfiles.messages import quote
from app.labfiles.wells import Well, parse_well, row_name, well_at
from app.labfiles.words import has_digit, means

ROWS_SNIFFED = 2_000
WIDEST = 200

_IN_RACK = re.compile(r"(.{1,200}?) ?[-:_/. ] ?([A-Pa-p][0-9]{1,2})")
_RESPELT = re.compile(r"([0-9]{1,2})[-:/ ]?([A-Za-z])|([A-Za-z]) ?[,/.] ?([0-9]{1,2})")
_ROW_LETTERS = {str(row + 1): row_name(row) for row in range(32)}
_DASHES = re.compile("[-–—_/.]+")
_NO_CODE = re.compile(r"[?*]+|0{6,}")
_MOMENT = re.compile(
    r"(?:[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2,4}|20[0-9]{2}[01][0-9][0-3][0-9])?[ T]?"
    r"(?:[0-9]{1,2}:[0-9]{2}[0-9:.]*(?: ?[AP]M|Z| UTC)?)?"
)


def by_column(rows: list[Row]) -> dict[int, list[str]]:
    width = min(max((len(row.cells) for row in rows[:ROWS_SNIFFED]), default=0), WIDEST)
    cells = ([row.at(column) for row in rows[:ROWS_SNIFFED]] for column in range(width))
    return {at: list(filter(None, values)) for at, values in enumerate(cells) if any(values)}


def most(values: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(value)) for value in values) > len(values)


def count_up(values: list[str]) -> bool:
    return values == [str(number) for number in range(1, len(values) + 1)]


def are_codes(values: list[str]) -> bool:
    codes = [value for value in values if has_digit(value) and not is_moment(value)]
    return 2 * len(set(codes)) > len(values) > 1 and not count_up(codes)


def is_moment(text: str) -> bool:
    return isinstance(text, Date) or bool(_MOMENT.fullmatch(text))


def is_empty(text: str) -> bool:
    return means("no_tube", text.strip("()[]<>*")) or bool(_DASHES.fullmatch(text))


def is_unread(text: str) -> bool:
    return means("no_read", text.strip("()[]<>*")) or bool(_NO_CODE.fullmatch(text))


def is_placeholder(text: str) -> bool:
    return is_empty(text) or is_unread(text)


def split_position(text: str) -> tuple[str | None, Well] | None:
    """The rack, if any, and the well of `A01`, `1A`, `A/1` or `RACK7_A01`."""
    if respelt := _RESPELT.fullmatch(text):
        text = (respelt[2] or respelt[3]) + (respelt[1] or respelt[4])
    if well := parse_well(text):
        return None, well
    in_rack = _IN_RACK.fullmatch(text)
    well = parse_well(in_rack[2]) if in_rack else None
    return (in_rack[1], well) if in_rack and well else None


def position_text(row: Row, columns: dict[Field, int]) -> str:
    well, letter, number = (row.at(columns.get(what)) for what in ("well", "row", "column"))
    letter = _ROW_LETTERS.get(letter, letter)
    return well or (f"{letter} {number}" if letter.isdecimal() else letter + number)


def read_position(
    sheet: Sheet, row: Row, columns: dict[Field, int], options: ManifestOptions
) -> tuple[str | None, str | None]:
    """The rack and the well that a row states."""
    rack, text = as_shown(row.at(columns.get("plate"))) or None, position_text(row, columns)
    if not text:
        return rack, None
    at = f"At {sheet.where(row)}, {quote(text)}"
    if text.isascii() and text.isdigit():
        return rack, str(_numbered(at, int(text[:9]), options))
    if (place := split_position(text)) is None:
        raise FileError(f"{at} is not a well such as A1.", "well_column")
    own_rack, well = place
    apart = parse_well(row.at(columns.get("row")) + row.at(columns.get("column")))
    if apart and apart != well:
        fault = f"{at} is the well, but the row and column give {apart}."
        raise FileError(f"{fault} Set well_column if the first is right.", "well_column")
    if rack and own_rack and rack != own_rack:
        fault = f"{at} is not in the rack {quote(rack)}."
        raise FileError(f"{fault} Set plate_column=none if the position is right.", "plate_column")
    return rack or own_rack, str(well)


def _numbered(at: str, number: int, options: ManifestOptions) -> Well:
    size = options.source_wells or 96
    if options.well_order is None:
        advice = "Set well_order to row or column, as the rack is counted, or well_column=none."
        raise FileError(f"{at} is a number in place of a well. {advice}", "well_order")
    if not 1 <= number <= size:
        raise FileError(f"{at} is not in a rack of {size}. Set source_wells.", "source_wells")
    return well_at(number - 1, size, options.well_order)
