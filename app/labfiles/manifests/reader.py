"""From a manifest's bytes to its samples, checked."""

import re
from collections import Counter
from collections.abc import Sequence

from app.labfiles import ids
from app.labfiles.cells import Number, Sheet, as_shown
from app.labfiles.documents import open_document
from app.labfiles.errors import FileError
from app.labfiles.grids import find_grids
from app.labfiles.layout import missing_positions
from app.labfiles.limits import MAX_SAMPLES
from app.labfiles.manifests.contents import is_empty, is_unread
from app.labfiles.manifests.headings import ROWS_BEFORE_HEADER, named, rack_named
from app.labfiles.manifests.model import Found, Manifest, ManifestOptions, NoRead, Sample
from app.labfiles.manifests.sheets import sheet_of
from app.labfiles.manifests.table import read_table
from app.labfiles.messages import listing, quote
from app.labfiles.safe_csv import from_text

_TOO_MANY = f"The file lists more than {MAX_SAMPLES:,} samples."
# In a bare list, a quote that is left open is a cell that goes on in the next line.
_LABEL = re.compile(r'(?!"[^"]*$)[^\x00-\x1f\x7f]{1,200}')


def read_manifest(data: bytes, options: ManifestOptions | None = None) -> Manifest:
    """The samples of a manifest, in the file's order.

    >>> read_manifest(b"Sample ID;Household\\n007;Lee\\n").samples
    [Sample(id='007', group='Lee', plate=None, well=None)]
    """
    options = options or ManifestOptions()
    document = open_document(
        data, sheet=options.sheet, separator=options.separator, encoding=options.encoding
    )
    sheet = sheet_of(document, options)
    if len(sheet.rows) > MAX_SAMPLES + ROWS_BEFORE_HEADER:
        raise FileError(_TOO_MANY)
    manifest = Manifest(assumptions=document.assumptions(sheet))
    with document.blaming_encoding():
        found = from_rack_map(sheet, manifest) or read_table(sheet, options, manifest)
        found = _without_unread(sheet, found, options.no_read, manifest)
        manifest.warnings += document.check_letters(t for _, sample in found for t in sample if t)
        _check_names(sheet, found)
        _check_places(sheet, found)
    _review(sheet, found, manifest)
    manifest.samples = [Sample._make(t and from_text(str(t)) for t in each) for _, each in found]
    return manifest


def from_rack_map(sheet: Sheet, manifest: Manifest) -> Found:
    rows, grids = sheet.rows, list(find_grids(sheet, sheet.rows))
    if len({grid.start for grid in grids}) < len(grids):
        raise FileError(f"The map at {sheet.where(rows[grids[0].start])} has several ids a well.")
    found, outside, start = [], [], 0
    for number, grid in enumerate(grids, 1):
        above, start = rows[start : grid.start], grid.stop
        outside += [row for row in above if not rack_named(row)]
        titled = next(filter(None, map(rack_named, reversed(above))), None)
        plate = titled or as_shown(grid.corner) or (f"Rack{number}" if len(grids) > 1 else None)
        tubes = [cell for cell in grid.cells if cell.text and not is_empty(cell.text)]
        found += [(c.row, Sample(as_shown(c.text), None, plate, str(c.well))) for c in tubes]
    if found:
        manifest.note("The file is a map of a rack, read along its rows.")
        if lines := listing((quote(row.filled[0]) for row in outside), 6):
            manifest.note(f"The lines above a map are no samples: {lines}.")
        if lines := listing((quote(row.filled[0]) for row in rows[start:]), 6):
            manifest.warn("rows_left_out", f"The lines below the map were not read: {lines}.")
    return found


def _without_unread(sheet: Sheet, found: Found, no_read: NoRead, manifest: Manifest) -> Found:
    """A scanner writes one word for an empty place and for a tube that it could not read."""
    unread = [(row, sample) for row, sample in found if is_unread(sample.id)]
    places = listing((sample.well or sheet.where(row) for row, sample in unread), 96)
    if unread and no_read == "refuse":
        row, sample = unread[0]
        fault = f"At {sheet.where(row)}, {quote(sample.id)} stands in place of an id."
        advice = f"Scan again, unless no tube stands at {places}. Set no_read=empty if none does."
        raise FileError(f"{fault} {advice}", "no_read")
    if unread:
        manifest.warn("rows_left_out", f"No code was read at {places}, taken as empty.")
    return [(row, sample) for row, sample in found if not is_unread(sample.id)]


def _check_names(sheet: Sheet, found: Found) -> None:
    if not 0 < len(found) <= MAX_SAMPLES:
        raise FileError(_TOO_MANY if found else "The file lists no samples.")
    for row, sample in found:
        if fault := ids.lost(sample.id):
            raise FileError(f"At {sheet.where(row)}, the id {quote(sample.id)} {fault}")
        if not all(_LABEL.fullmatch(text) for text in sample if text):
            raise FileError(f"At {sheet.where(row)}, a cell is too long or has a tab or new line.")
    if repeated := _repeated(sheet, found, [ids.appearance(sample.id) for _, sample in found]):
        unseen = ids.twins((sample.id for _, sample in found), ids.appearance)
        note = " Ids that differ only in spaces or Unicode form are the same." if unseen else ""
        raise FileError(f"The id {repeated}{note}")


def _check_places(sheet: Sheet, found: Found) -> None:
    row, last = found[-1]
    if 2 < sum(bool(s.well) for _, s in found) == len(found) - 1 and len(row.filled) == 1:
        fault = f"At {sheet.where(row)}, {quote(last.id)} alone has no well."
        raise FileError(f"{fault} Give it one, or remove the line if it is no sample.")
    rackless = [sheet.where(row) for row, sample in found if sample.well and not sample.plate]
    if rackless and any(sample.plate for _, sample in found):
        fault = f"Some tubes have a well but no rack, though others do: {listing(rackless, 6)}."
        raise FileError(f"{fault} Write the rack on every line.")
    places = [s.well and f"{s.plate or ''} {s.well}".strip() for _, s in found]
    if repeated := _repeated(sheet, found, places):
        raise FileError(f"The well {repeated} Set plate_column if a column tells racks apart.")


def _repeated(sheet: Sheet, found: Found, keys: Sequence[str | None]) -> str | None:
    key = next((key for key, times in Counter(keys).items() if key and times > 1), None)
    places = (sheet.where(row) for (row, _), k in zip(found, keys, strict=True) if k == key)
    return key and f"{quote(key)} is repeated: {listing(places, 6)}."


def _review(sheet: Sheet, found: Found, manifest: Manifest) -> None:
    names, groups, racks, wells = zip(*(sample for _, sample in found), strict=True)
    if any(isinstance(name, Number) for name in names):
        manifest.note("Some ids are stored as numbers, so any leading zeros are already lost.")
    odd = [name for name in names if name.replace(" ", "").isalpha() and named(name)]
    odd += [name for name in names if not any(map(str.isalnum, name))]
    if len(names) > 2 and " " in names[-1] and not any(" " in name for name in names[:-1]):
        odd.append(names[-1])
    if odd:
        note = "These were read as samples, but look like headings or remarks"
        manifest.warn("ids_doubtful", f"{note}: {listing(map(quote, odd), 6)}.")
    manifest.warnings += [
        *sheet.hidden_rows(row for row, _ in found),
        *ids.review_names(names, groups, racks),
        *missing_positions(list(zip(names, racks, wells, strict=True))),
    ]
