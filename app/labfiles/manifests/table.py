"""A manifest with a line a sample, and the lines in it that are no samples."""

from collections.abc import Iterator
from itertools import takewhile

from app.labfiles.cells import Row, Sheet, as_shown
from app.labfiles.errors import FileError
from app.labfiles.manifests import contents
from app.labfiles.manifests.columns import ColumnFinder
from app.labfiles.manifests.contents import is_empty, split_position
from app.labfiles.manifests.headings import fields_of, header_at, named, rack_named
from app.labfiles.manifests.model import Field, Found, Manifest, ManifestOptions, Sample
from app.labfiles.messages import listing, quote
from app.labfiles.wells import parse_well
from app.labfiles.words import has_digit, heading_key, says_total, shape


def split_table(
    sheet: Sheet, options: ManifestOptions, manifest: Manifest
) -> tuple[list[Row], Row | None, list[Row]]:
    """The titles, the header if there is one, and the lines below."""
    rows = sheet.rows
    start, headed = header_at(rows, options), True
    if start is None:
        start, headed = _start_unheaded(sheet, options, manifest)
    elif above := listing((quote(row.filled[0]) for row in rows[:start]), 6):
        manifest.note(f"The lines above the header are no samples: {above}.")
    header = rows[start] if headed else None
    manifest.note(f"The header is at {sheet.where(header)}." if header else "There is no header.")
    return rows[:start], header, rows[start + headed :]


def read_table(sheet: Sheet, options: ManifestOptions, manifest: Manifest) -> Found:
    titles, header, body = split_table(sheet, options, manifest)
    body = _without_headers(sheet, header, titles, body, manifest) if header else body
    plain = [row for row in body if not rack_named(row) and not _is_like(row, titles)]
    columns = ColumnFinder(header, plain or body, options).find(manifest)
    found, empty = Found(), []
    for row, placed, rack in _in_racks(sheet, titles, body, columns, manifest):
        if header and sheet.name is None and any(row.cells[len(header.cells) :]):
            raise FileError(f"Line {row.line} has more cells than the header. Quote its id.")
        identifier, group = (as_shown(row.at(columns.get(what))) for what in ("id", "group"))
        # A total may have its count where the ids are.
        label = row.filled[0] if identifier in ("", str(len(found))) else identifier
        if not placed and says_total(label, len(found)):
            manifest.warn("rows_left_out", f"The total at {sheet.where(row)} is no sample.")
        elif not identifier and group:
            raise FileError(f"At {sheet.where(row)} a sample has a group but no id.")
        elif not identifier or is_empty(identifier):
            empty.append(row)
        else:
            plate, well = contents.read_position(sheet, row, columns, options)
            sample = Sample(identifier, group or None, plate or rack, well)
            if columns["id"] not in row.from_above or not found or sample != found[-1][1]:
                found.append((row, sample))
    _account_for_empty(header, empty, manifest)
    return found


def _is_like(row: Row, titles: list[Row]) -> bool:
    """Whether a line is one of the titles again, but for its numbers."""
    shapes = (shape(" ".join(title.filled)) for title in titles[-10:])
    return bool(titles) and len(row.filled) <= 2 and shape(" ".join(row.filled)) in shapes


def _start_unheaded(sheet: Sheet, options: ManifestOptions, manifest: Manifest) -> tuple[int, bool]:
    """The first line that is no title, and whether it is a header in unknown words."""
    rows = sheet.rows
    if options.header is False or len(rows) < 3:
        return 0, False
    body = rows[min(5, len(rows) - 2) :]
    titles = list(takewhile(lambda row: _is_title(row, body), rows[: -len(body)]))
    said = [f"{quote(row.filled[0])} at {sheet.where(row)}" for row in rows[: len(titles) + 1]]
    for title in said[:-1]:
        manifest.note(f"{title} is a title and not a sample. Set header=false if it is one.")
    first, *numbered = (has_digit("".join(row.filled)) for row in [rows[len(titles)], *body[:-1]])
    headed = not first and all(numbered)
    if headed and not options.id_column:
        advice = "Set id_column to the column of ids, or header=false."
        raise FileError(f"{said[-1]} could be a heading or a sample. {advice}", "id_column")
    return len(titles), headed


def _is_title(row: Row, body: list[Row]) -> bool:
    first, *rest = row.filled
    if 2 * sum(len(other.filled) == 1 for other in body) >= len(body):
        return not rest and " " in first and not any(" " in other.filled[0] for other in body)
    # Among wider lines, a lone cell in their columns may be a sample or an empty place.
    return bool(rack_named(row) if rest else not parse_well(first)) and not _fits(row, body)


def _fits(row: Row, body: list[Row]) -> bool:
    """Whether the row's first cell is spelt like those below it."""
    column = row.indent
    return shape(row.filled[0]) in {shape(r.at(column)) for r in body[:200] if r.filled[1:]}


def _without_headers(
    sheet: Sheet, header: Row, titles: list[Row], body: list[Row], manifest: Manifest
) -> list[Row]:
    """Files that were joined repeat their header, and the titles above it."""
    keys = _keys(header)
    kept, dropped = list[Row](), []
    for row in body:
        if len(keys) == 1:  # A sample may be called "ID", though hardly "Sample ID".
            spaced = " " in row.filled[0].replace("_", " ")
            again = row.filled == header.filled or (spaced and fields_of(row) == {"id"})
        else:
            again = heading_key(row.filled[0]) == keys[min(keys)] and _keys(row) == keys
        if again:
            dropped.append(row)
            while kept and _is_like(kept[-1], titles) and not rack_named(kept[-1]):
                dropped.append(kept.pop())
        elif not has_digit(row.filled[0]) and fields_of(row) > {"id"}:
            fault = f"At {sheet.where(row)} another table starts, with other headings."
            raise FileError(f"{fault} Give both the same columns, or send them apart.")
        else:
            kept.append(row)
    if lines := listing(sorted(row.line for row in dropped), 12):
        manifest.warn("rows_left_out", f"These rows repeat the header, and were left out: {lines}.")
    return kept


def _keys(row: Row) -> dict[int, str]:
    return {column: heading_key(cell) for column, cell in enumerate(row.cells) if cell}


def _in_racks(
    sheet: Sheet, titles: list[Row], body: list[Row], columns: dict[Field, int], manifest: Manifest
) -> Iterator[tuple[Row, bool, str | None]]:
    """The lines of samples, each with whether it has a well, and the rack named above it."""
    rack, has_wells = None, bool(columns.keys() & {"well", "row"})
    for row in (*titles, *body) if has_wells else body:
        is_title = bool(titles) and row.line <= titles[-1].line
        placed = not is_title and bool(split_position(contents.position_text(row, columns)))
        may_be_title = has_wells and not placed
        name = rack_named(row) if may_be_title else None
        if name and "plate" not in columns:
            rack = name
            manifest.note(f"The tubes below {sheet.where(row)} stand in the rack {quote(name)}.")
        if name or is_title:
            continue
        if may_be_title and _is_like(row, titles):
            manifest.warn("rows_left_out", f"The title at {sheet.where(row)} is no sample.")
        else:
            yield row, placed, rack


def _account_for_empty(header: Row | None, empty: list[Row], manifest: Manifest) -> None:
    if lines := listing((row.line for row in empty), 12):
        manifest.note(f"Rows with no id are empty places: {lines}.")
    headings = enumerate(map(named, header.cells if header else ()))
    names = [column for column, found in headings if found and found.field == "id"]
    someone = [r.line for r in empty if any(r.at(c) and not is_empty(r.at(c)) for c in names)]
    if lines := listing(someone, 12):
        manifest.warn("rows_left_out", f"Rows that name someone but no id were left out: {lines}.")
