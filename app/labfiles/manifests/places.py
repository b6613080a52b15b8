"""What a manifest's cells say of a place: which it is, and whether a tube stands there."""

import re

from app.labfiles.cells import Row, Sheet, as_shown
from app.labfiles.errors import FileError
from app.labfiles.manifests.model import Field, ManifestOptions
from app.labfiles.messages import quote
from app.labfiles.wells import Well, parse_well, row_name, well_at
from app.labfiles.words import means

_IN_RACK = re.compile(r"(.{1,200}?) ?[-:_/. ] ?([A-Pa-p][0-9]{1,2})")
_RESPELT = re.compile(r"([0-9]{1,2})[-:/ ]?([A-Za-z])|([A-Za-z]) ?[,/.] ?([0-9]{1,2})")
_ROW_LETTERS = {str(row + 1): row_name(row) for row in range(32)}
_DASHES = re.compile("[-–—_/.]+")
_NO_CODE = re.compile(r"[?*]+|0{6,}")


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
    if text.isascii() and text.isdigit():
        return rack, str(_numbered(f"At {sheet.where(row)}", text, options))
    place = split_position(text)
    if place is None:
        raise FileError(f"At {sheet.where(row)}, {quote(text)} is not a well such as A1.")
    own_rack, well = place
    apart = parse_well(row.at(columns.get("row")) + row.at(columns.get("column")))
    if apart and apart != well:
        raise FileError(
            f"At {sheet.where(row)}, the well is {well}, but the row and column give {apart}. Set"
            " well_column if the first is right.",
            "well_column",
        )
    if rack and own_rack and rack != own_rack:
        raise FileError(
            f"At {sheet.where(row)}, {quote(text)} is not in the rack {quote(rack)}. Set"
            " plate_column=none if the position names the rack.",
            "plate_column",
        )
    return rack or own_rack, str(well)


def _numbered(where: str, text: str, options: ManifestOptions) -> Well:
    size = options.source_wells or 96
    if options.well_order is None:
        raise FileError(
            f"{where}, the position is a number, {quote(text)}. Say how the rack is counted with"
            " well_order=row or well_order=column, or set well_column=none.",
            "well_order",
        )
    if not 1 <= int(text[:9]) <= size:
        raise FileError(
            f"{where}, a rack of {size} has no position {quote(text)}. Set source_wells.",
            "source_wells",
        )
    return well_at(int(text[:9]) - 1, size, options.well_order)
