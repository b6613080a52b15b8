"""From a matrix file's bytes to its form."""

import json
from dataclasses import replace

from app.labfiles.cells import Row, Sheet
from app.labfiles.documents import Document, open_document
from app.labfiles.errors import FileError
from app.labfiles.limits import MAX_CELLS, MAX_ROWS
from app.labfiles.matrices import forms
from app.labfiles.matrices.forms import Form, Links, MatrixOptions
from app.labfiles.matrices.headings import (
    axis_of,
    check_names_come_first,
    has_unknown_header,
    is_heading,
    lists_transfers,
    pair_columns,
)
from app.labfiles.matrices.naming import PoolingMatrix, name_links
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.words import says_total, shape

_READERS = {"dense": forms.read_dense, "pairs": forms.read_pairs, "lists": forms.read_lists}
_JSON_SHAPE = "A JSON matrix is a list of lists, or an object of lists, of ids or numbers."


def read_matrix(data: bytes, options: MatrixOptions | None = None) -> PoolingMatrix:
    """The pools of a matrix file, with what had to be assumed.

    >>> read_matrix(b"1 1 0\\n0 1 1\\n").pools
    [['1', '2'], ['2', '3']]
    """
    options = options or MatrixOptions()
    document = open_document(
        data, sheet=options.sheet, separator=options.separator, encoding=options.encoding
    )
    warnings: list[Notice] = []
    with document.blaming_encoding():
        if document.container == "json":
            links = _from_json(document.text, options)
        else:
            sheet = _sheet(document, options)
            rows, notes = _trimmed(sheet)
            warnings += sheet.hidden_rows(rows)
            rows = _without_summaries(sheet, rows, warnings)
            if options.header is not False and not (options.pool_column or options.sample_column):
                check_names_come_first(sheet, rows[0], bool(options.header))
            links = _READERS[options.form or _form(sheet, rows, options)](sheet, rows, options)
            links.assumptions[:0] = document.assumptions(sheet) + notes
        if not links.lines:
            raise FileError("The matrix has no rows.")
        matrix = name_links(links, options.count_from)
    warnings += document.check_letters([*matrix.samples, *(matrix.pool_labels or ())])
    return replace(matrix, warnings=warnings + matrix.warnings)


def _sheet(document: Document, options: MatrixOptions) -> Sheet:
    if not document.sheets:
        raise FileError("A matrix is delimited text, JSON or a workbook.")
    sheets = [sheet for sheet in document.sheets if any(any(row.cells) for row in sheet.rows)]
    sheets = [sheet for sheet in sheets if not sheet.hidden] or sheets
    if not sheets:
        raise FileError("The matrix has no rows.")
    if len(sheets) > 1:
        names = listing(quote(sheet.name or "") for sheet in sheets)
        raise FileError(f"The workbook has several sheets: {names}. Set sheet.", "sheet")
    sniffed = document.container == "text" and options.separator is None
    return _split_again(document, sheets[0]) if sniffed else sheets[0]


def _split_again(document: Document, sheet: Sheet) -> Sheet:
    headings = Row(0, sheet.rows[0].cells[0].split(","))
    if sheet.separator == ";" and len(sheet.rows[0].cells) == 1 and pair_columns(headings):
        return document.split_at("comma").sheets[0]  # The semicolons are within the lists.
    split = sum(len(row.filled) > 1 for row in sheet.rows)
    if 2 * split < len(sheet.rows) and any(" " in "".join(r.cells) for r in sheet.rows[-20:]):
        return document.split_at("space").sheets[0]
    return sheet


def _trimmed(sheet: Sheet) -> tuple[list[Row], list[str]]:
    """Without blank rows, comments, a title, and the blank columns around the matrix."""
    rows = [
        row
        for row in sheet.rows
        if any(row.cells) and not row.filled[0].startswith("# ") and row.cells[0] != "#"
    ]
    notes: list[str] = []
    headed = next((i for i, row in enumerate(rows[:10]) if pair_columns(row)), 0)
    if headed:
        notes.append(f"The header is at {sheet.where(rows[headed])}.")
        rows = rows[headed:]
    while len(rows) > 1 and len(notes) < 20 and _is_title(rows[0], rows[-1], sheet):
        notes.append(f"{quote(' '.join(rows[0].filled))} at {sheet.where(rows[0])} is a title.")
        rows = rows[1:]
    if not rows:
        raise FileError("The matrix has no rows.")
    left = min(row.indent for row in rows)
    right = max(len(row.cells) - row.cells[::-1].index(row.filled[-1]) for row in rows)
    return [Row(row.line, row.cells[left:right], hidden=row.hidden) for row in rows], notes


def _without_summaries(sheet: Sheet, rows: list[Row], warnings: list[Notice]) -> list[Row]:
    """Without a header that comes again, and a row or a column of totals."""
    top = rows[0]
    headed = is_heading(top) or pair_columns(top) or (not top.cells[0] and all(top.cells[1:]))
    headed = headed and any(forms.bit(cell) is None for cell in top.cells)
    kept, left_out = [top], []
    for row in rows[1:]:
        if says_total(row.filled[0]) or (headed and row.cells == top.cells):
            left_out.append(sheet.where(row))
        else:
            kept.append(row)
    last = len(top.cells) - 1
    if (
        last > 1
        and says_total(top.cells[last])
        and any(forms.bit(r.at(last)) is None for r in kept[1:])
    ):
        left_out.append(f"column {quote(top.cells[last])}")
        kept = [row._replace(cells=row.cells[:last]) for row in kept if any(row.cells[:last])]
    if left_out:
        message = f"Totals and repeated headers were left out: {listing(left_out, 12)}."
        warnings.append(Notice("rows_left_out", message))
    return kept


def _is_title(row: Row, last: Row, sheet: Sheet) -> bool:
    """A line of prose: words where the last line has numbers, and nothing of a heading's width."""
    text = " ".join(row.filled)
    if not any(map(str.isalpha, text)) or (
        len(row.filled) > 1 and pair_columns(row) and len(row.filled) <= len(last.cells)
    ):
        return False
    if sheet.separator == " ":
        words = sum(cell.rstrip(":,").isalpha() and len(cell) > 2 for cell in row.cells)
        return (
            words > 1
            and len(row.cells) not in (len(last.cells), len(last.cells) - 1)
            and not any(len(cell) > 2 and cell.isalpha() for cell in last.cells[1:])
        )
    named = axis_of(text) and len(text.split()) <= 2 and text[-1].isdigit()
    prose = " " in text or len(last.filled) > 3
    like_last = shape(text) == shape(last.filled[0])
    return len(row.filled) == 1 and len(last.filled) > 1 and prose and not named and not like_last


def _form(sheet: Sheet, rows: list[Row], options: MatrixOptions) -> Form:
    if options.pool_column or options.sample_column:
        return "pairs"
    if forms.is_labelled_dense(rows):
        return "dense"
    columns = pair_columns(rows[0])
    body = rows[1:] if columns or is_heading(rows[0]) else rows
    if columns and _heads_pairs(rows[0], body, columns):
        return "pairs"
    if not columns and _is_dense(sheet, rows, options):
        return "dense"
    twos = body and all(len(row.filled) == 2 for row in body)
    return "pairs" if twos and _are_pairs(body, has_header=body is not rows) else "lists"


def _heads_pairs(header: Row, body: list[Row], columns: tuple[int, int]) -> bool:
    first, second = sorted(columns)
    others = any(cell and not axis_of(cell) for cell in header.cells)
    repeats = len({row.at(first) for row in body}) < len(body)
    return (second > 1 or others or repeats) and all(
        len(r.cells) <= len(header.cells) for r in body
    )


def _is_dense(sheet: Sheet, rows: list[Row], options: MatrixOptions) -> bool:
    """Refuses a table whose headings name neither the samples nor the pools."""
    transfers = options.header is None and len(rows[0].filled) > 1 and lists_transfers(rows[0])
    if not transfers and forms.looks_dense(rows):
        return True
    if transfers or (options.header is None and has_unknown_header(rows)):
        raise FileError(
            f"The headings at {sheet.where(rows[0])} do not say which column holds the samples and"
            f" which the pools: {listing(map(quote, rows[0].filled), 12)}. Set sample_column and"
            " pool_column; or header, if each line is a list.",
            "sample_column",
        )
    return False


def _are_pairs(body: list[Row], has_header: bool) -> bool:
    if not has_header and _could_be_lists_of_two(body):
        raise FileError(
            "Each line has two numbers, which could be a pool and a sample, or the two pools"
            " of one sample. Set form=pairs or form=lists.",
            "form",
        )
    letters = not has_header and all(cell.isalpha() for row in body for cell in row.filled)
    return not letters and len({row.filled[0] for row in body}) < len(body)


def _could_be_lists_of_two(rows: list[Row]) -> bool:
    """Pairs have far more names in one column; the pools of samples have much the same in both."""
    first, second = ({row.filled[column] for row in rows} for column in (0, 1))
    if not all(cell.isdigit() for cell in first | second):
        return False
    distinct = all(row.filled[0] != row.filled[1] for row in rows)
    few, many = sorted((len(first), len(second)))
    return distinct and many < 1.5 * few


def _from_json(text: str, options: MatrixOptions) -> Links:
    value, told = _loaded(text), None
    for key in ("matrix", "pools", "samples"):
        if isinstance(value, dict) and key in value:
            value, told = value[key], axis_of(key)
    labels = list(value) if isinstance(value, dict) else []
    rows = _json_rows(list(value.values()) if isinstance(value, dict) else value, labels)
    options = replace(options, rows=options.rows or told, header=False, labels=False)
    form = options.form or _json_form(rows, named=bool(labels or told))
    if form != "lists" and rows:
        links = _READERS[form](Sheet(None, rows), rows, options)
    else:
        links = Links("lists", "pools", [(None, row.cells) for row in rows])
        members = {cell for row in rows for cell in row.cells}
        forms.choose_rows(links, options, axis_of("".join(labels[:1])), len(rows), len(members))
    if labels and form != "pairs":
        links.lines = list(zip(labels, (names for _, names in links.lines), strict=True))
    return links


def _loaded(text: str) -> object:
    if text.count(",") > MAX_CELLS or text.count("[") + text.count("{") > MAX_ROWS:
        raise FileError(f"The file has more than {MAX_CELLS:,} cells or {MAX_ROWS:,} lists.")
    try:
        return json.loads(text, parse_int=str, parse_float=str, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise FileError(f"The JSON is damaged at line {error.lineno}: {error.msg}.") from None
    except RecursionError:
        raise FileError(_JSON_SHAPE) from None


def _json_rows(lists: object, labels: list[str]) -> list[Row]:
    if not isinstance(lists, list) or not all(
        isinstance(line, list) and all(isinstance(item, str | bool) for item in line)
        for line in lists
    ):
        raise FileError(_JSON_SHAPE)
    rows = [Row(n, [str(item).strip() for item in line]) for n, line in enumerate(lists, 1)]
    try:
        "".join([*labels, *(cell for row in rows for cell in row.cells)]).encode()
    except UnicodeEncodeError:
        raise FileError("The JSON holds text that is not valid Unicode.") from None
    return rows


def _json_form(rows: list[Row], named: bool) -> Form:
    width = len(rows[0].cells) if rows else 0
    regular = all(len(row.filled) == width for row in rows)
    if regular and width == 2 and not named:
        raise FileError(
            "Each list has two items, which could be a pool and a sample, or a list of two."
            " Set form=pairs or form=lists.",
            "form",
        )
    return "dense" if regular and width > 2 and forms.looks_dense(rows) else "lists"


def _unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(unique := dict(pairs)) < len(pairs):
        raise FileError("The JSON repeats a key.")
    return unique
