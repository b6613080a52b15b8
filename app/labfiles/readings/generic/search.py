"""The order in which a document is searched, from the surest shapes to the least sure."""

from collections.abc import Iterator
from dataclasses import replace

from app.labfiles.cells import Sheet
from app.labfiles.documents import Document
from app.labfiles.limits import MAX_POOLS
from app.labfiles.messages import listing, quote
from app.labfiles.readings.generic import grids, lists, tables
from app.labfiles.readings.generic.headers import heads_results
from app.labfiles.readings.generic.page import Page
from app.labfiles.readings.generic.sections import stretches
from app.labfiles.readings.generic.unparsed import find_blocks, find_unparsed
from app.labfiles.readings.model import ExportOptions, Found
from app.labfiles.readings.profile import Profile, match

_BY_SHAPE = (grids.find_plates, grids.find_wide_tables, tables.find_tables, find_blocks)


def search(
    document: Document, profile: Profile, options: ExportOptions, wells: int | None
) -> Found:
    """Find the results. `wells` is the size of plate that is expected.

    Where there are none, the sheets are turned, and text is split at spaces.
    """
    sniffed = document.container == "text" and options.separator is None
    commas = sniffed and document.sheets[0].separator == ","
    if commas and (options.decimal == "comma" or lists.is_column_of_decimals(document.text)):
        found = _search(document.split_at("none"), profile, options, wells)
        if found.channels:
            return found
    found = _search(document, profile, options, wells)
    if found.is_empty and (across := tuple(filter(None, map(lists.turned, document.sheets)))):
        found = _search(replace(document, sheets=across), profile, options, wells)
    if found.is_empty and not found.unplaced and sniffed and _is_mostly_unsplit(document.sheets[0]):
        spaced = _search(document.split_at("space"), profile, options, wells)
        found = found if spaced.is_empty and not spaced.unknown else spaced
    return found


def _is_mostly_unsplit(sheet: Sheet) -> bool:
    """Whether spaces may be the separator. Commas may then be decimal."""
    split = sum(len(row.cells) > 1 for row in sheet.rows)
    return len(sheet.rows) <= 2 * MAX_POOLS and (sheet.separator == "," or split < 3)


def _search(
    document: Document, profile: Profile, options: ExportOptions, wells: int | None
) -> Found:
    found, by_column = Found(), bool(options.well_column or options.value_column)
    pages = [
        Page(sheet, rows, profile, options, wells)
        for sheet in _sheets(document, profile, options, found)
        if by_column or not (profile.read and profile.read(sheet, found))
        for rows in stretches(sheet, profile, options)
    ]
    for page in pages:
        for find in (tables.find_tables,) if by_column else _BY_SHAPE:
            find(page, found)
    for find in (lists.find_list, tables.find_tables_by_content)[by_column:]:
        for page in pages if found.is_empty else ():
            find(page, found)
    for page in pages:
        find_unparsed(page, found)
    return found


def _sheets(
    document: Document, profile: Profile, options: ExportOptions, found: Found
) -> Iterator[Sheet]:
    """The sheets that may hold results, in the shape that the profile gives them."""
    skipped = []
    for whole in document.sheets:
        for sheet in profile.reshape(whole) if profile.reshape else [whole]:
            named = match(profile.no_results, sheet.name) and options.sheet is None
            # A lab may give its own sheet of results such a name.
            if named and not any(heads_results(r, options) for r in sheet.rows[:200] if r.filled):
                skipped.append(quote(sheet.name or ""))
            else:
                yield sheet
    if skipped:
        found.assumptions.append(f"These sheets hold no results: {listing(skipped)}.")
