"""Sample manifests: a table with a column of ids, a bare list of ids, or a map of a rack."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from app.labfiles.cells import Number, Row, Sheet
from app.labfiles.documents import Document, open_document
from app.labfiles.errors import FileError
from app.labfiles.grids import find_grids
from app.labfiles.limits import MAX_SAMPLES
from app.labfiles.messages import listing, quote
from app.labfiles.safe_csv import from_text
from app.labfiles.text import Encoding, Separator
from app.labfiles.wells import parse_well
from app.labfiles.words import fold

Field = Literal["id", "group", "plate", "well", "row", "column"]

# In each list, an earlier heading wins over a later one.
_HEADINGS: dict[Field, str] = {
    "id": "sampleid sampleids specimenid samplebarcode accession accessionnumber accessionno"
    " accessionid id sample samples samplename specimen barcode tubebarcode tubecode tubeid labid"
    " sampleno samplenumber samplecode specimenno specimennumber labno labnumber identifier"
    " probenid probennummer probennr probe echantillon muestra patientid subjectid name",
    "group": "group groupid groupname household householdid family familyid cluster gruppe"
    " haushalt",
    "plate": "plate sourceplate plateid platename platebarcode rack rackid rackname rackbarcode"
    " box",
    "well": "well sourcewell wellposition wellid position tubeposition rackposition locationcell"
    " pos location",
    "row": "row wellrow",
    "column": "column col wellcolumn wellcol",
}
_KNOWN = {
    name: (what, rank)
    for what, names in _HEADINGS.items()
    for rank, name in enumerate(names.split())
}
_ROUNDED = re.compile(r"[0-9][.,][0-9]+[eE]\+[0-9]{2}|[0-9]e\+[0-9]{2}")
_LABEL = re.compile(r"[^\x00-\x1f\x7f]{1,200}")
_EMPTY_SLOT = {"empty", "no tube", "notube"}
_UNREADABLE = {"no read", "noread", "#n/a", "#ref!", "#value!", "#name?", "#div/0!", "#formula"}
_ROWS_BEFORE_HEADER = 60


@dataclass(frozen=True, kw_only=True)
class ManifestOptions:
    sheet: str | None = None
    header: bool | None = None
    id_column: str | None = None
    group_column: str | None = None
    plate_column: str | None = None
    well_column: str | None = None
    separator: Separator | None = None
    encoding: Encoding | None = None

    @property
    def columns(self) -> dict[Field, str]:
        named: dict[Field, str | None] = {
            "id": self.id_column,
            "group": self.group_column,
            "plate": self.plate_column,
            "well": self.well_column,
        }
        return {what: name for what, name in named.items() if name}


class Sample(NamedTuple):
    id: str
    group: str | None = None
    plate: str | None = None
    well: str | None = None


@dataclass
class Manifest:
    samples: list[Sample] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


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
    rows = [row for row in sheet.rows if any(row.cells)]
    if len(rows) > MAX_SAMPLES + _ROWS_BEFORE_HEADER:
        raise FileError(f"The file lists more than {MAX_SAMPLES:,} samples.")
    manifest = Manifest(assumptions=document.assumptions(sheet))
    found = _from_rack_map(sheet, rows, manifest) or _from_table(sheet, rows, options, manifest)
    if not found:
        raise FileError("The file lists no samples.")
    _check(sheet, found)
    if any(isinstance(sample.id, Number) for _, sample in found):
        manifest.assumptions.append(
            "Some ids are stored as numbers, so any leading zeros are already lost."
        )
    manifest.samples = [sample._replace(id=from_text(str(sample.id))) for _, sample in found]
    return manifest


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", fold(heading[:80]))


def _header_at(rows: list[Row], options: ManifestOptions) -> int | None:
    """The row that names most columns, one of them the ids."""
    if options.header is False:
        return None
    wanted = options.id_column if not (options.id_column or "").isdigit() else None
    best, most = (0 if options.header else None), 0.0
    for index, row in enumerate(rows[:_ROWS_BEFORE_HEADER]):
        keys = {_key(cell) for cell in row.filled[:200]}
        fields = {_KNOWN[key][0] for key in keys if key in _KNOWN}
        has_ids = _key(wanted) in keys if wanted else "id" in fields or len(fields) > 1
        # "Name" is as often the operator's, in the lines above the table.
        score = len(fields) + (0.5 if "name" in keys and len(keys & _KNOWN.keys()) == 1 else 1)
        if has_ids and score > most:
            best, most = index, score
    return best


def _sheet(document: Document, options: ManifestOptions) -> Sheet:
    if not document.sheets:
        raise FileError("A manifest is CSV or other delimited text, or a workbook.")
    sheets = [sheet for sheet in document.sheets if any(any(row.cells) for row in sheet.rows)]
    if len(sheets) > 1:
        headed = [
            s
            for s in sheets
            if _header_at([r for r in s.rows if any(r.cells)], options) is not None
        ]
        if len(headed) != 1:
            names = listing(quote(sheet.name or "") for sheet in headed or sheets)
            raise FileError(f"Several sheets could list the samples: {names}. Set sheet.", "sheet")
        return headed[0]
    if not sheets:
        raise FileError("The file lists no samples.")
    sheet = sheets[0]
    if sheet.separator and options.separator is None:
        # In a single column, a comma or semicolon is part of an id.
        at = _header_at(sheet.rows, options)
        split = sum(len(row.cells) > 1 for row in sheet.rows)
        if (at is not None and len(sheet.rows[at].cells) == 1) or (
            at is None and 2 * split <= len(sheet.rows)
        ):
            return document.split_at("none").sheets[0]
    return sheet


def _from_rack_map(sheet: Sheet, rows: list[Row], manifest: Manifest) -> list[tuple[Row, Sample]]:
    grids = list(find_grids(sheet, rows[:5_000]))
    if len({grid.start for grid in grids}) < len(grids):
        raise FileError(f"The map at {sheet.where(rows[grids[0].start])} has several ids a well.")
    found = []
    for number, grid in enumerate(grids, 1):
        plate = grid.corner or (f"Rack{number}" if len(grids) > 1 else None)
        found += [
            (cell.row, Sample(cell.text, None, plate, str(cell.well)))
            for cell in grid.cells
            if cell.text and fold(cell.text) not in _EMPTY_SLOT
        ]
    if found:
        manifest.assumptions.append("The file is a map of a rack, read along its rows.")
    return found


def _from_table(
    sheet: Sheet, rows: list[Row], options: ManifestOptions, manifest: Manifest
) -> list[tuple[Row, Sample]]:
    at = _header_at(rows, options)
    header = None if at is None else rows[at]
    if at is None:
        rows = _without_title(sheet, rows, options, manifest)
    else:
        if at:
            above = listing((quote(row.filled[0]) for row in rows[:at]), 6)
            manifest.assumptions.append(f"The lines above the header are no samples: {above}.")
        again = rows[at].cells if len(rows[at].filled) > 1 else None
        rows = [row for row in rows[at + 1 :] if row.cells != again]
    columns = _columns(header, rows, options)
    manifest.assumptions.append(
        f"The header is at {sheet.where(header)}." if header else "There is no header."
    )
    for what, column in columns.items():
        name = quote(header.at(column)) if header else str(column + 1)
        manifest.assumptions.append(f"Column {name} is the {what}.")
    if header and (
        unused := [h for c, h in enumerate(header.cells) if h and c not in columns.values()]
    ):
        manifest.assumptions.append(f"Not used: {listing(map(quote, unused), 12)}.")

    found, empty = [], []
    for row in rows:
        if header and sheet.name is None and any(row.cells[len(header.cells) :]):
            raise FileError(f"Line {row.line} has more cells than the header. Quote its id.")
        identifier = row.at(columns["id"])
        if fold(identifier) in _EMPTY_SLOT or not (identifier or row.at(columns.get("group"))):
            empty.append(row.line)
            continue
        if not identifier:
            raise FileError(f"At {sheet.where(row)} a sample has a group but no id.")
        group, plate = (from_text(row.at(columns.get(what))) or None for what in ("group", "plate"))
        found.append((row, Sample(identifier, group, plate, _well(sheet, row, columns))))
    placed = sum(sample.well is not None for _, sample in found)
    if 2 < placed == len(found) - 1 and len(found[-1][0].filled) == 1:
        row, sample = found[-1]
        raise FileError(
            f"At {sheet.where(row)}, {quote(sample.id)} alone has no well. Give it one, or remove"
            " the line if it is no sample."
        )
    if empty:
        manifest.assumptions.append(f"Rows with no id are empty places: {listing(empty, 12)}.")
    return found


def _without_title(
    sheet: Sheet, rows: list[Row], options: ManifestOptions, manifest: Manifest
) -> list[Row]:
    """Leave out the first lines where they are plainly unlike the rest."""
    if options.header is False or len(rows) < 3:
        return rows
    body = rows[min(5, len(rows) - 2) :]
    spaced = any(" " in row.filled[0] for row in body)
    narrowest = min(len(row.filled) for row in body)
    numbered = all(any(map(str.isdigit, "".join(row.filled))) for row in body)
    start = 0
    while start < len(rows) - len(body):
        filled = rows[start].filled
        if len(filled) == 1 and (narrowest > 1 or (" " in filled[0] and not spaced)):
            manifest.assumptions.append(
                f"{quote(filled[0])} at {sheet.where(rows[start])} is a title and not a sample."
                " Set header=false if it is one."
            )
            start += 1
        elif numbered and not any(map(str.isdigit, "".join(filled))):
            raise FileError(
                f"{quote(filled[0])} at {sheet.where(rows[start])} could be a heading or a sample."
                " Name the column of ids with id_column, or set header=false.",
                "id_column",
            )
        else:
            break
    return rows[start:]


def _columns(header: Row | None, rows: list[Row], options: ManifestOptions) -> dict[Field, int]:
    headings = [_key(cell) for cell in header.cells[:200]] if header else []
    columns: dict[Field, int] = {}
    for what, name in options.columns.items():
        if _key(name) in headings:
            columns[what] = headings.index(_key(name))
        elif name.isascii() and name.isdigit() and 0 < int(name[:9]) <= 200:
            columns[what] = int(name[:9]) - 1
        else:
            raise FileError(f"The file has no column {quote(name)}.", f"{what}_column")
    for (what, _), column in sorted((_KNOWN[h], c) for c, h in enumerate(headings) if h in _KNOWN):
        if column in columns.values() or what in columns:
            continue
        if headings.count(headings[column]) > 1:
            raise FileError(
                f"Several columns are headed {quote(headings[column])}. Set {what}_column to the"
                " number of one.",
                f"{what}_column",
            )
        vague = headings[column] in ("position", "pos", "location", "rackposition", "tubeposition")
        if not vague or any(parse_well(row.at(column)) for row in rows[:50]):
            columns[what] = column
    if "well" in columns or not {"row", "column"} <= columns.keys():
        columns = {what: c for what, c in columns.items() if what not in ("row", "column")}
    if "id" not in columns:
        _columns_by_content(rows, columns)
    return columns


def _columns_by_content(rows: list[Row], columns: dict[Field, int]) -> None:
    used = sorted({c for row in rows[:1000] for c, cell in enumerate(row.cells[:200]) if cell})
    free = [column for column in used if column not in columns.values()]
    wells = [c for c in free if all(parse_well(row.at(c), 384) for row in rows)]
    if len(free) > 1 and len(wells) == 1 and "well" not in columns:
        columns["well"] = wells[0]
        free.remove(wells[0])
    if len(free) != 1:
        raise FileError(
            "No heading says which column holds the sample ids. Set id_column to its heading or"
            " its number.",
            "id_column",
        )
    columns["id"] = free[0]


def _well(sheet: Sheet, row: Row, columns: dict[Field, int]) -> str | None:
    text = row.at(columns.get("well")) or row.at(columns.get("row")) + row.at(columns.get("column"))
    well = parse_well(text)
    if text and well is None:
        raise FileError(f"At {sheet.where(row)}, {quote(text)} is not a well such as A1.")
    return str(well) if well else None


def _check(sheet: Sheet, found: list[tuple[Row, Sample]]) -> None:
    if len(found) > MAX_SAMPLES:
        raise FileError(f"The file lists more than {MAX_SAMPLES:,} samples.")
    for row, sample in found:
        if _ROUNDED.fullmatch(sample.id):
            raise FileError(
                f"At {sheet.where(row)}, the id {quote(sample.id)} was rounded by a spreadsheet."
                " Format the column as text and enter the ids again."
            )
        if not all(_LABEL.fullmatch(text) for text in sample if text):
            raise FileError(
                f"At {sheet.where(row)}, a cell is too long or holds a tab or line break."
            )
        if fold(sample.id) in _UNREADABLE:
            raise FileError(f"At {sheet.where(row)}, {quote(sample.id)} stands in place of an id.")
    for what, keys in (
        ("id", [sample.id for _, sample in found]),
        (
            "well",
            [sample.well and f"{sample.plate or ''} {sample.well}".strip() for _, sample in found],
        ),
    ):
        repeated = next((key for key, n in Counter(keys).items() if key and n > 1), None)
        if repeated:
            places = [
                sheet.where(row) for (row, _), k in zip(found, keys, strict=True) if k == repeated
            ]
            raise FileError(f"The {what} {quote(repeated)} is repeated: {listing(places, 6)}.")
