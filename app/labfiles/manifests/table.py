"""A manifest with a line a sample, and the lines in it that are no samples."""

import re
from collections.abc import Iterator

from app.labfiles.cells import Row, Sheet, as_shown
from app.labfiles.errors import FileError
from app.labfiles.manifests.columns import find_columns
from app.labfiles.manifests.headings import fields_of, header_at, named, rack_named
from app.labfiles.manifests.model import Field, Found, Manifest, ManifestOptions, Sample
from app.labfiles.manifests.places import is_empty, position_text, read_position, split_position
from app.labfiles.messages import listing, quote
from app.labfiles.totals import is_total
from app.labfiles.wells import parse_well
from app.labfiles.words import heading_key


def read_table(
    sheet: Sheet, rows: list[Row], options: ManifestOptions, manifest: Manifest
) -> Found:
    at = header_at(rows, options)
    if at is None:
        start, headed = _start_unheaded(sheet, rows, options, manifest)
        at = start if headed else None
    elif start := at:
        above = listing((quote(row.filled[0]) for row in rows[:at]), 6)
        manifest.assumptions.append(f"The lines above the header are no samples: {above}.")
    header = None if at is None else rows[at]
    titles, body = rows[:start], rows[start + bool(header) :]
    manifest.assumptions.append(
        f"The header is at {sheet.where(header)}." if header else "There is no header."
    )
    if header:
        body = _without_headers(sheet, header, titles, body, manifest)
    plain = [row for row in body if not rack_named(row) and not _is_like(row, titles)]
    columns = find_columns(header, plain or body, options, manifest)
    found: Found = []
    empty = []
    for row, rack in _in_racks(sheet, titles, body, columns, manifest):
        if header and sheet.name is None and any(row.cells[len(header.cells) :]):
            raise FileError(f"Line {row.line} has more cells than the header. Quote its id.")
        identifier, group = (as_shown(row.at(columns.get(what))) for what in ("id", "group"))
        if not _is_placed(row, columns) and is_total(row, identifier, len(found)):
            manifest.warn("rows_left_out", f"The total at {sheet.where(row)} is no sample.")
        elif not identifier and group:
            raise FileError(f"At {sheet.where(row)} a sample has a group but no id.")
        elif not identifier or is_empty(identifier):
            empty.append(row)
        else:
            plate, well = read_position(sheet, row, columns, options)
            sample = Sample(identifier, group or None, plate or rack, well)
            if columns["id"] not in row.from_above or not found or sample != found[-1][1]:
                found.append((row, sample))
    _account_for_empty(header, empty, columns, manifest)
    return found


def _is_placed(row: Row, columns: dict[Field, int]) -> bool:
    return bool(split_position(position_text(row, columns)))


def _shape(row: Row) -> str:
    return re.sub("[0-9]+", "0", " ".join(row.filled)[:200])


def _is_like(row: Row, titles: list[Row]) -> bool:
    """Whether a line is one of the titles again, but for its numbers."""
    return len(row.filled) <= 2 and any(_shape(row) == _shape(title) for title in titles[-10:])


def _start_unheaded(
    sheet: Sheet, rows: list[Row], options: ManifestOptions, manifest: Manifest
) -> tuple[int, bool]:
    """The first line that is no title, and whether it is a header in unknown words."""
    if options.header is False or len(rows) < 3:
        return 0, False
    body = rows[min(5, len(rows) - 2) :]
    spaced = any(" " in row.filled[0] for row in body)
    narrow = 2 * sum(len(row.filled) == 1 for row in body) >= len(body)
    numbered = all(any(map(str.isdigit, "".join(row.filled))) for row in body[:-1] or body)
    for start, row in enumerate(rows[: len(rows) - len(body)]):
        filled = row.filled
        lone = len(filled) == 1 and (not narrow or (" " in filled[0] and not spaced))
        # Among wider lines, a lone cell in their columns may be a sample or an empty place.
        if lone and not narrow and (parse_well(filled[0]) or _fits(row, body)):
            return start, False
        if lone or (rack_named(row) and not narrow and not _fits(row, body)):
            manifest.assumptions.append(
                f"{quote(filled[0])} at {sheet.where(row)} is a title and not a sample."
                " Set header=false if it is one."
            )
        elif not numbered or any(map(str.isdigit, "".join(filled))):
            return start, False
        elif options.id_column:
            return start, True
        else:
            raise FileError(
                f"{quote(filled[0])} at {sheet.where(row)} could be a heading or a sample."
                " Name the column of ids with id_column, or set header=false.",
                "id_column",
            )
    return len(rows) - len(body), False


def _fits(row: Row, body: list[Row]) -> bool:
    """Whether the row's first cell is spelt like those below it."""
    column = row.cells.index(row.filled[0])
    shapes = {re.sub("[0-9]+", "0", other.at(column)) for other in body[:200] if other.filled[1:]}
    return re.sub("[0-9]+", "0", row.filled[0]) in shapes


def _without_headers(
    sheet: Sheet, header: Row, titles: list[Row], body: list[Row], manifest: Manifest
) -> list[Row]:
    """Files that were joined repeat their header, and the titles above it."""
    keys = _keys(header)
    kept: list[Row] = []
    dropped = []
    for row in body:
        if len(keys) == 1:  # A sample may be called "ID", though hardly "Sample ID".
            again = row.filled == header.filled or (
                " " in row.filled[0].replace("_", " ") and fields_of(row) == {"id"}
            )
        else:
            again = heading_key(row.filled[0]) == keys[min(keys)] and _keys(row) == keys
        if again:
            dropped.append(row)
            while kept and _is_like(kept[-1], titles) and not rack_named(kept[-1]):
                dropped.append(kept.pop())
        elif _is_other_header(row):
            raise FileError(
                f"At {sheet.where(row)} another table starts, with other headings. Give both the"
                " same columns, or send them apart."
            )
        else:
            kept.append(row)
    if lines := listing(sorted(row.line for row in dropped), 12):
        manifest.warn(
            "rows_left_out", f"These rows repeat the header, and are no samples: {lines}."
        )
    return kept


def _keys(row: Row) -> dict[int, str]:
    return {column: heading_key(cell) for column, cell in enumerate(row.cells) if cell}


def _is_other_header(row: Row) -> bool:
    if any(map(str.isdigit, row.filled[0])):
        return False
    fields = fields_of(row)
    return "id" in fields and len(fields) > 1


def _in_racks(
    sheet: Sheet, titles: list[Row], body: list[Row], columns: dict[Field, int], manifest: Manifest
) -> Iterator[tuple[Row, str | None]]:
    """The lines of samples, each with the rack that a line above it names."""
    if not columns.keys() & {"well", "row"}:
        yield from ((row, None) for row in body)
        return
    rack = None
    for at, row in enumerate((*titles, *body)):
        if at >= len(titles) and _is_placed(row, columns):
            yield row, rack
        elif name := rack_named(row):
            if "plate" not in columns:
                rack = name
                manifest.assumptions.append(
                    f"The tubes below {sheet.where(row)} stand in the rack {quote(name)}."
                )
        elif at < len(titles):
            continue
        elif _is_like(row, titles):
            manifest.warn("rows_left_out", f"The title at {sheet.where(row)} is no sample.")
        else:
            yield row, rack


def _account_for_empty(
    header: Row | None, empty: list[Row], columns: dict[Field, int], manifest: Manifest
) -> None:
    if empty:
        lines = listing((row.line for row in empty), 12)
        manifest.assumptions.append(f"Rows with no id are empty places: {lines}.")
    names = [
        column
        for column, heading in enumerate(header.cells if header else ())
        if column != columns["id"] and (found := named(heading[:81])) and found.field == "id"
    ]
    someone = [
        row.line for row in empty if any(row.at(c) and not is_empty(row.at(c)) for c in names)
    ]
    if someone:
        manifest.warn(
            "rows_left_out",
            f"These rows name someone but have no id, and were left out: {listing(someone, 12)}.",
        )
