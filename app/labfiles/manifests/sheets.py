"""Which sheet of a workbook lists the tubes."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from app.labfiles.cells import Sheet
from app.labfiles.documents import Document
from app.labfiles.errors import FileError
from app.labfiles.grids import find_grids
from app.labfiles.manifests.contents import are_codes, by_column, is_empty, most
from app.labfiles.manifests.headings import claims_of, fields_of, header_at, hints, named
from app.labfiles.manifests.model import ManifestOptions
from app.labfiles.messages import listing, quote
from app.labfiles.wells import parse_well
from app.labfiles.words import has_digit, shape

_ASIDE = re.compile(r"(?i)(instruction|read ?me|help|how to|note|example|look ?up|drop ?down)s?\b")
_WELL_AND_CODE = re.compile(r"([A-P][0-9]{1,2})(?: *[:=] *| +)(.+)")
_is_prose = re.compile(r"\S+ \S+ .*\D").fullmatch


class _Listing(NamedTuple):
    sheet: Sheet
    ids: list[str]
    #: What says that they are ids: "map", "bare" for a list, a heading's kind, or nothing.
    kind: str
    others: list[list[str]]


def sheet_of(document: Document, options: ManifestOptions) -> Sheet:
    """The sheet that lists the tubes, without its blank rows."""
    if not document.sheets:
        raise FileError("A manifest is CSV or other delimited text, or a workbook.")
    sheets = [replace(s, rows=[row for row in s.rows if any(row.cells)]) for s in document.sheets]
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise FileError("The file lists no samples.")
    sheet = _choose([sheet for sheet in sheets if not sheet.hidden] or sheets, options)
    if sheet.separator and not options.separator:
        # In a single column, a comma or semicolon is part of an id.
        at = header_at(rows := document.sheets[0].rows, options)
        rows = rows if at is None else [rows[at]]
        if 2 * sum(len(row.cells) > 1 for row in rows) <= len(rows):
            return sheet_of(document.split_at("none"), options)
    return _split_scan(sheet) if sheet.separator == "" and not options.separator else sheet


def _split_scan(sheet: Sheet) -> Sheet:
    """Lines such as `A01 0071`, which are no ids with a space in them."""
    scanned = [_WELL_AND_CODE.fullmatch(row.cells[0]) for row in sheet.rows]
    wells = {parse_well(line[1], 384) for line in scanned if line} - {None}
    if len(wells) < 2 or 2 * len(wells) <= min(len(scanned), 40):
        return sheet
    rows = []
    for row, line in zip(sheet.rows, scanned, strict=True):
        halves = row._replace(cells=list(line.groups()) if line else row.cells[0].split(None, 1))
        rows.append(halves if line or "well" in fields_of(halves) else row)
    return replace(sheet, rows=rows, separator=" ")


def _choose(sheets: list[Sheet], options: ManifestOptions) -> Sheet:
    """The one sheet that could list the tubes. One with a fault counts, and is refused later."""
    asked = ManifestOptions(id_column=options.id_heading)
    headed = [s for s in sheets if asked.id_column and header_at(s.rows, asked) is not None]
    if len(sheets := headed or sheets) == 1:
        return sheets[0]
    found = [_listing(sheet, asked) for sheet in sheets if not _ASIDE.match(sheet.name or "")]
    # An empty form counts until another is filled in, or its lists of choices would be read.
    filled = any(each.ids and each.kind not in ("", "bare") for each in found)
    found = [each for each in found if each.ids or (each.kind and not filled)]
    found = [each for each in found if not any(_serves(each, other) for other in found)]
    shapes = {shape(name) for each in found if each.kind for name in each.ids}
    left = [each.sheet for each in found if each.kind or shape(each.ids[0]) in shapes or not shapes]
    if len(left) != 1:
        names = listing(quote(sheet.name or "") for sheet in left or sheets)
        raise FileError(f"Several sheets could list the samples: {names}. Set sheet.", "sheet")
    return left[0]


def _listing(sheet: Sheet, options: ManifestOptions) -> _Listing:
    with suppress(FileError):
        cells = (cell.text for grid in find_grids(sheet, sheet.rows) for cell in grid.cells)
        if ids := [text for text in cells if text and not is_empty(text)]:
            return _Listing(sheet, ids, "map" if 2 * len(set(ids)) > len(ids) else "", [])
    at, titled = header_at(sheet.rows, options), hints(sheet.name or "", "sample", "tube", "rack")
    columns = by_column(sheet.rows if at is None else sheet.rows[at + 1 :])
    if at is not None and (claims := claims_of("id", sheet.rows[at].cells, columns)):
        kind, ids = next((found.kind, columns.pop(c, [])) for c, found in claims.items())
        sure = kind != "name" or titled or len(fields_of(sheet.rows[at])) > 1 or are_codes(ids)
        # Instructions have sentences beside a "Name", or explain the headings one under another.
        explains = not sure and any(most(values, _is_prose) for values in columns.values())
        words = [text for text in ids if not has_digit(text) and (named(text) or _is_prose(text))]
        if not explains and 2 * len(words) <= len(ids):
            return _Listing(sheet, ids, kind if sure else "", list(columns.values()))
    ids = next((v for v in columns.values() if are_codes(v) and not most(v, _is_prose)), [])
    bare = bool(ids) and has_digit(ids[0])
    return _Listing(sheet, ids if bare else ids[1:], "bare" if bare or (ids and titled) else "", [])


def _serves(one: _Listing, other: _Listing) -> bool:
    """Whether a sheet only maps another's tubes, or is the lookup of one of its columns."""
    if one is other or one.kind == "sample" or other.kind in ("", "bare", "map"):
        return False
    if one.kind == "map":  # It may show controls too.
        return set(filter(has_digit, one.ids)) | {*other.ids} == {*other.ids} <= {*one.ids}
    return any(set(values) <= set(one.ids) for values in other.others)
