"""Delimited text: its encoding, its separator and its cells."""

import codecs
import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import Literal

from app.labfiles.cells import Row, Sheet
from app.labfiles.encodings import Decoded, guess
from app.labfiles.errors import FileError
from app.labfiles.limits import MAX_CELLS, MAX_COLUMNS, MAX_LINE_LENGTH, MAX_ROWS
from app.labfiles.messages import quote

Separator = Literal["comma", "semicolon", "tab", "pipe", "space", "none"]
Encoding = Literal[
    "utf-8", "utf-16", "cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256",
    "cp1257", "cp850", "cp437", "mac_roman", "cp932", "gb18030", "cp949", "cp950",
]  # fmt: skip

SEPARATORS: dict[Separator, str] = {
    "tab": "\t",
    "semicolon": ";",
    "comma": ",",
    "pipe": "|",
    "space": " ",
    "none": "",
}

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_QUOTED = re.compile(r'"[^"]*"')
_DECIMAL_FIELD = re.compile(r"(?<![^;\t|]) *[-+<>]?[\d.]+,\d+(?:[eE][-+]?\d+)? *(?![^;\t|])")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_TWO_WORDS = re.compile(
    r"(?<!\S)(?:not detected|no ct|no cq|no amp|(?:pool|sample) [0-9]+:?)(?!\S)", re.IGNORECASE
)
_LINES_SNIFFED = 5_000


def decode(data: bytes, encoding: Encoding | None = None) -> Decoded:
    """The text with LF line ends."""
    name = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    marked_utf8 = data.startswith(codecs.BOM_UTF8)
    data = data.removeprefix(codecs.BOM_UTF8)
    name = name or encoding or _unmarked_utf16(data)
    try:
        decoded = Decoded(data.decode(name or "utf-8"))
    except UnicodeDecodeError as error:
        if name:
            line = data[: error.start].decode(name, "replace").count("\n") + 1
            raise FileError(
                f"The file is not {name} text at byte {error.start}, in line {line}."
            ) from None
        decoded = guess(data, marked_utf8)
    text = decoded.text.rstrip("\0")
    if _BINARY.search(text):
        raise FileError(
            "The file is not text, a workbook or RDML. Export the results from the instrument's"
            " software as text, CSV or Excel."
        )
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return decoded._replace(text=_INVISIBLE.sub("", text))


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) * 4 <= len(head):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def split(text: str, separator: Separator | None = None) -> Sheet:
    """The cells of `text`, split at the separator given, declared in a `sep=` line, or found."""
    declared = _SEPARATOR_LINE.match(text)
    if declared:
        text = text[declared.end() - 1 :]
    if separator:
        mark = SEPARATORS[separator]
    else:
        mark = declared[1] if declared and declared[1] in ",;\t|" else _find_separator(text)
    _check_size(text, mark)
    try:
        rows = list(_rows(text, mark))
    except csv.Error:
        rows = list(_rows_line_by_line(text, mark))
    return Sheet(None, rows, mark, ends_mid_line=not text.endswith("\n"))


def _check_size(text: str, mark: str) -> None:
    if text.count("\n") > MAX_ROWS:
        raise FileError(f"The file has more than {MAX_ROWS:,} lines.")
    if mark and text.count(mark) + text.count("\t") * (mark == " ") > MAX_CELLS:
        raise FileError(f"The file has more than {MAX_CELLS:,} cells.")
    for number, line in enumerate(_lines(text), 1):
        if len(line) > MAX_LINE_LENGTH or (mark and line.count(mark) > MAX_COLUMNS):
            raise FileError(f"Line {number} is too long.")


def _lines(text: str) -> Iterator[str]:
    """`io.StringIO` would copy the text at four bytes a character."""
    return (line[0] for line in _LINE.finditer(text))


def _find_separator(text: str) -> str:
    """The separator on most lines, not counting decimal commas between other separators."""
    lines = dict.fromkeys("\t;,|", 0)
    for line in islice(_lines(text), _LINES_SNIFFED):
        bare = _QUOTED.sub("q", line[:2000].rstrip("\n"))
        if "\t" in bare or ";" in bare or "|" in bare:
            bare = _DECIMAL_FIELD.sub("0", bare)
        for mark in lines:
            # Padding at the end of a line is weak evidence: it only breaks ties.
            lines[mark] += 10 if mark in bare.rstrip("\t ") else mark in bare
    best = max(lines, key=lines.__getitem__)
    return best if lines[best] else ""


def _rows(text: str, mark: str) -> Iterator[Row]:
    if not mark:
        for number, line in enumerate(_lines(text), 1):
            if cell := line.strip():
                yield Row(number, [_clean(_unquote(cell))])
        return
    if mark == " ":
        text = _TWO_WORDS.sub(r'"\g<0>"', text.replace("\t", " "))
    reader = csv.reader(_lines(text), delimiter=mark, skipinitialspace=True, strict=True)
    start = 1
    for cells in reader:
        if row := _row(start, cells, mark):
            yield row
        start = reader.line_num + 1


def _rows_line_by_line(text: str, mark: str) -> Iterator[Row]:
    """For text with a stray quote, which must not swallow the lines after it."""
    for number, line in enumerate(_lines(text), 1):
        try:
            (cells,) = csv.reader([line], delimiter=mark, skipinitialspace=True)
        except csv.Error:
            raise FileError(f"Line {number} has a cell that is too long.") from None
        if cells and cells[-1].endswith("\n") and mark in cells[-1]:
            raise FileError(f"Line {number} opens a quote and never closes it: {quote(cells[-1])}.")
        if row := _row(number, cells, mark):
            yield row


def _row(line: int, cells: list[str], mark: str) -> Row | None:
    cells = [_clean(cell) if '="' in cell else cell.strip() for cell in cells]
    if mark == " ":
        cells = [cell for cell in cells if cell]
    return Row(line, cells) if len(cells) > 1 or any(cells) else None


def _unquote(cell: str) -> str:
    quoted = len(cell) > 1 and cell[0] == cell[-1] == '"'
    return cell[1:-1].replace('""', '"') if quoted else cell


def _clean(cell: str) -> str:
    """Spreadsheets write `="007"` to keep a cell as text."""
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell
