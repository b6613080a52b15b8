"""From a manifest's bytes to its samples, checked."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from app.labfiles import ids
from app.labfiles.cells import Number, Row, Sheet, as_shown
from app.labfiles.documents import Document, open_document
from app.labfiles.errors import FileError
from app.labfiles.grids import find_grids
from app.labfiles.layout import missing_positions
from app.labfiles.limits import MAX_SAMPLES
from app.labfiles.manifests.headings import (
    ROWS_BEFORE_HEADER,
    fields_of,
    header_at,
    named,
    rack_named,
)
from app.labfiles.manifests.model import Found, Manifest, ManifestOptions, Sample
from app.labfiles.manifests.places import is_empty, is_unread
from app.labfiles.manifests.table import read_table
from app.labfiles.messages import listing, quote
from app.labfiles.safe_csv import from_text
from app.labfiles.wells import parse_well

_LABEL = re.compile(r"[^\x00-\x1f\x7f]{1,200}")
_WELL_AND_CODE = re.compile(r"([A-P][0-9]{1,2})(?: *[:=] *| +)(.+)")


def read_manifest(data: bytes, options: ManifestOptions | None = None) -> Manifest:
    """The samples of a manifest, in the file's order.

    >>> read_manifest(b"Sample ID;Household\\n007;Lee\\n").samples
    [Sample(id='007', group='Lee', plate=None, well=None)]
    """
    options = options or ManifestOptions()
    document = open_document(
        data, sheet=options.sheet, separator=options.separator, encoding=options.encoding
    )
    sheet = _sheet(document, options)
    rows = _filled(sheet)
    if len(rows) > MAX_SAMPLES + ROWS_BEFORE_HEADER:
        raise FileError(f"The file lists more than {MAX_SAMPLES:,} samples.")
    manifest = Manifest(assumptions=document.assumptions(sheet))
    with document.blaming_encoding():
        found = _from_rack_map(sheet, rows, manifest) or read_table(sheet, rows, options, manifest)
        found = _without_unread(sheet, found, options, manifest)
        manifest.warnings += document.check_letters(t for _, sample in found for t in sample if t)
        _check_names(sheet, found)
        _check_places(sheet, found)
    _review(sheet, found, manifest)
    manifest.samples = [
        Sample._make(text and from_text(str(text)) for text in sample) for _, sample in found
    ]
    return manifest


def _filled(sheet: Sheet) -> list[Row]:
    return [row for row in sheet.rows if any(row.cells)]


def _sheet(document: Document, options: ManifestOptions) -> Sheet:
    if not document.sheets:
        raise FileError("A manifest is CSV or other delimited text, or a workbook.")
    sheets = [sheet for sheet in document.sheets if any(any(row.cells) for row in sheet.rows)]
    sheets = [sheet for sheet in sheets if not sheet.hidden] or sheets
    if len(sheets) > 1:
        headed = [sheet for sheet in sheets if header_at(_filled(sheet), options) is not None]
        if len(headed) != 1:
            names = listing(quote(sheet.name or "") for sheet in headed or sheets)
            raise FileError(f"Several sheets could list the samples: {names}. Set sheet.", "sheet")
        return headed[0]
    if not sheets:
        raise FileError("The file lists no samples.")
    sheet = sheets[0]
    if sheet.separator and options.separator is None:
        # In a single column, a comma or semicolon is part of an id.
        at = header_at(sheet.rows, options)
        split = sum(len(row.cells) > 1 for row in sheet.rows)
        if (at is not None and len(sheet.rows[at].cells) == 1) or (
            at is None and 2 * split <= len(sheet.rows)
        ):
            sheet = document.split_at("none").sheets[0]
    return _split_scan(sheet) if sheet.separator == "" and options.separator is None else sheet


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


def _from_rack_map(sheet: Sheet, rows: list[Row], manifest: Manifest) -> Found:
    grids = list(find_grids(sheet, rows))
    if len({grid.start for grid in grids}) < len(grids):
        raise FileError(f"The map at {sheet.where(rows[grids[0].start])} has several ids a well.")
    found, outside, start = [], [], 0
    for number, grid in enumerate(grids, 1):
        above, start = rows[start : grid.start], grid.stop
        outside += [row for row in above if not rack_named(row)]
        titled = next(filter(None, map(rack_named, reversed(above))), None)
        plate = titled or as_shown(grid.corner) or (f"Rack{number}" if len(grids) > 1 else None)
        found += [
            (cell.row, Sample(as_shown(cell.text), None, plate, str(cell.well)))
            for cell in grid.cells
            if cell.text and not is_empty(cell.text)
        ]
    if found:
        manifest.assumptions.append("The file is a map of a rack, read along its rows.")
        if outside:
            lines = listing((quote(row.filled[0]) for row in outside), 6)
            manifest.assumptions.append(f"The lines above a map are no samples: {lines}.")
        if lines := listing((quote(row.filled[0]) for row in rows[start:]), 6):
            manifest.warn("rows_left_out", f"The lines below the map were not read: {lines}.")
    return found


def _without_unread(
    sheet: Sheet, found: Found, options: ManifestOptions, manifest: Manifest
) -> Found:
    """A scanner writes one word for an empty place and for a tube that it could not read."""
    unread = [(row, sample) for row, sample in found if is_unread(sample.id)]
    if not unread:
        return found
    places = listing((sample.well or sheet.where(row) for row, sample in unread), 96)
    if options.no_read == "refuse":
        row, sample = unread[0]
        raise FileError(
            f"At {sheet.where(row)}, {quote(sample.id)} stands in place of an id. Scan again, or"
            f" set no_read=empty if no tube stands at {places}.",
            "no_read",
        )
    manifest.warn("rows_left_out", f"No code was read at {places}, taken as empty.")
    return [(row, sample) for row, sample in found if not is_unread(sample.id)]


def _check_names(sheet: Sheet, found: Found) -> None:
    if not found:
        raise FileError("The file lists no samples.")
    if len(found) > MAX_SAMPLES:
        raise FileError(f"The file lists more than {MAX_SAMPLES:,} samples.")
    for row, sample in found:
        if fault := ids.lost(sample.id):
            raise FileError(f"At {sheet.where(row)}, the id {quote(sample.id)} {fault}")
        if not all(_LABEL.fullmatch(text) for text in sample if text):
            raise FileError(
                f"At {sheet.where(row)}, a cell is too long or holds a tab or line break."
            )
    if repeated := _repeated(sheet, found, [ids.appearance(sample.id) for _, sample in found]):
        unseen = ids.twins((sample.id for _, sample in found), ids.appearance)
        note = " Ids that differ only in spaces or Unicode form are the same." if unseen else ""
        raise FileError(f"The id {repeated}{note}")


def _check_places(sheet: Sheet, found: Found) -> None:
    row, last = found[-1]
    placed = sum(sample.well is not None for _, sample in found)
    if 2 < placed == len(found) - 1 and len(row.filled) == 1:
        raise FileError(
            f"At {sheet.where(row)}, {quote(last.id)} alone has no well. Give it one, or remove"
            " the line if it is no sample."
        )
    rackless = [sheet.where(row) for row, sample in found if sample.well and not sample.plate]
    if rackless and any(sample.plate for _, sample in found):
        raise FileError(
            f"Some tubes have a well but no rack, though others have one: {listing(rackless, 6)}."
            " Write the rack on every line."
        )
    places = [s.well and f"{s.plate or ''} {s.well}".strip() for _, s in found]
    if repeated := _repeated(sheet, found, places):
        raise FileError(f"The well {repeated} If a column tells racks apart, set plate_column.")


def _repeated(sheet: Sheet, found: Found, keys: Sequence[str | None]) -> str | None:
    key = next((key for key, times in Counter(keys).items() if key and times > 1), None)
    if key is None:
        return None
    places = [sheet.where(row) for (row, _), k in zip(found, keys, strict=True) if k == key]
    return f"{quote(key)} is repeated: {listing(places, 6)}."


def _review(sheet: Sheet, found: Found, manifest: Manifest) -> None:
    samples = [sample for _, sample in found]
    names = [sample.id for sample in samples]
    if any(isinstance(name, Number) for name in names):
        manifest.assumptions.append(
            "Some ids are stored as numbers, so any leading zeros are already lost."
        )
    odd = [name for name in names if name.replace(" ", "").isalpha() and named(name[:81])]
    if len(names) > 2 and " " in names[-1] and not any(" " in name for name in names[:-1]):
        odd.append(names[-1])
    if odd:
        manifest.warn(
            "ids_doubtful",
            f"These were read as samples, but look like headings or remarks:"
            f" {listing(map(quote, odd), 6)}.",
        )
    manifest.warnings += [
        *sheet.hidden_rows(row for row, _ in found),
        *ids.review_names(names, (s.group for s in samples), (s.plate for s in samples)),
        *missing_positions([(sample.id, sample.plate, sample.well) for sample in samples]),
    ]
