"""A script: a workbook on standard input, its cells as JSON on standard output.

It limits its own memory and time, and imports nothing of the service, so that it starts quickly.
"""

import contextlib
import datetime
import io
import json
import math
import re
import sys
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple
from xml.parsers import expat

_MAX_CHARACTERS = 40_000_000
_ERROR_CELL = re.compile(rb'(<(?:\w+:)?c [^<>]*?)t="e"')
_UNCALCULATED = re.compile(
    rb'<c (r="\w+")(?![^<>]*t="str")[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_ODS_CELL = re.compile(
    rb'<table:table-cell((?:\s+[\w:.-]+="[^"<]*")+)\s*(/?>)'
    rb"(?=(?:\s*<office:annotation\b.*?</office:annotation>)?\s*(<text:p\b[^<>]*>[^<]*)?)",
    re.DOTALL,
)
_ODS_VALUE = re.compile(rb'\s+(?:office|calcext):(?:[a-z]+-)?value(?:-type)?="[^"<]*"')
_ERROR_TEXT = re.compile(rb">(?:#[^#\d]|Err:)")
_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|([-/ ()A-Z])|([0#])|_.|\[[^\]]*\]|(.)')
_PADDED = re.compile(r"[^\d.,%]*\d[^.,%]*")
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d{1,7})")


class Refusal(Exception):
    pass


@dataclass
class Looks:
    """What a person sees of a sheet beyond its values. Rows and columns count from 0."""

    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    """Top, bottom, left and right, the ends excluded."""
    hidden_rows: list[range] = field(default_factory=list)
    formats: dict[tuple[int, int], str] = field(default_factory=dict)


class Worksheet(NamedTuple):
    name: str
    height: int
    width: int
    rows: Callable[[], Iterable[Iterable[object]]]
    looks: Looks
    hidden: bool


def _shown(number: int, code: str) -> str | None:
    """A whole number under a format of digits and fixed text; None under any other format."""
    parts = _FORMAT_PART.findall(code.partition(";")[0][:200])
    places = [i for i, part in enumerate(parts) if part[3]]
    if not places or number < 0 or any(part[4] or part[2] == "E" for part in parts):
        return None
    digits = str(number).zfill(sum(part[3] == "0" for part in parts))
    texts = ["".join(part[:3]) for part in parts]
    for place in reversed(places[1:]):
        digits, texts[place] = digits[:-1], digits[-1:]
    texts[places[0]] = digits
    return "".join(texts).strip()


def _dresses(code: str) -> bool:
    return _shown(1, code) not in (None, "1")


def _elements(xml: bytes) -> Iterator[tuple[str, dict[str, str]]]:
    """Each element's name and attributes, without prefixes. Text comes under the name `#text`."""
    found: list[tuple[str, dict[str, str]]] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        bare = {key.rpartition(":")[2]: value for key, value in attributes.items()}
        found.append((name.rpartition(":")[2], bare))

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.CharacterDataHandler = lambda text: found.append(("#text", {"text": text}))
    for at in range(0, len(xml), 2**18):
        parser.Parse(xml[at : at + 2**18], False)
        yield from found
        found.clear()
    parser.Parse(b"", True)
    yield from found


def _xlsx_looks(members: dict[str, bytes]) -> dict[str, Looks]:
    """Hidden rows and number formats, which calamine does not give."""
    styles: list[str] = []
    codes, within = {}, False
    for name, about in _elements(members.get("xl/styles.xml") or b"<none/>"):
        if name == "numFmt" and not styles:
            codes[about.get("numFmtId")] = about.get("formatCode", "")
        elif name in ("cellXfs", "cellStyleXfs"):
            within = name == "cellXfs"
        elif name == "xf" and within:
            styles.append(codes.get(about.get("numFmtId"), ""))
    dressed = {str(number): code for number, code in enumerate(styles) if _dresses(code)}
    paths = {
        about.get("Id"): "xl/" + about.get("Target", "").lower().lstrip("/").removeprefix("xl/")
        for _, about in _elements(members["xl/_rels/workbook.xml.rels"])
    }
    return {
        about["name"]: _xlsx_sheet_looks(members.get(paths.get(about.get("id"), ""), b""), dressed)
        for name, about in _elements(members["xl/workbook.xml"])
        if name == "sheet" and "name" in about
    }


def _xlsx_sheet_looks(xml: bytes, dressed: dict[str, str]) -> Looks:
    looks, row, column, code = Looks(), -1, -1, None
    if not xml or not (dressed or re.search(rb"""hidden=["'][1t]""", xml)):
        return looks
    for name, about in _elements(xml):
        if name == "row":
            row, column = int(about.get("r", row + 2)) - 1, -1
            if about.get("hidden") in ("1", "true"):
                looks.hidden_rows.append(range(row, row + 1))
        elif name == "c":
            column, code = column + 1, dressed.get(about.get("s", "0"))
            if at := _REFERENCE.fullmatch(about.get("r", "")):
                column = sum((ord(c) - 64) * 26**i for i, c in enumerate(reversed(at[1]))) - 1
        elif name == "v" and code:
            looks.formats[row, column] = code
    return looks


def _ods_looks(xml: bytes) -> dict[str, Looks]:
    """Merged cells and hidden rows; and, for a number, a format that gives the text stored."""
    sheets: dict[str, Looks] = {}
    looks, rows, columns, value = Looks(), range(0), range(0), ""
    for name, about in _elements(xml):
        if name == "table":
            looks, rows = sheets.setdefault(about.get("name", ""), Looks()), range(0)
        elif name == "table-row":
            rows = range(rows.stop, rows.stop + int(about.get("number-rows-repeated", 1)))
            columns = range(0)
            if about.get("visibility") in ("collapse", "filter"):
                looks.hidden_rows.append(rows)
        elif name in ("table-cell", "covered-table-cell"):
            repeats = int(about.get("number-columns-repeated", 1))
            columns = range(columns.stop, columns.stop + repeats)
            value = about.get("value", "") if about.get("value-type") == "float" else ""
            down, across = (int(about.get(f"number-{s}-spanned", 1)) for s in ("rows", "columns"))
            if down * across > 1:
                looks.merged.append((rows[0], rows[0] + down, columns[0], columns[0] + across))
        elif name == "#text" and value and (text := about["text"].strip()) != value:
            same = re.sub(r"\D", "", text).lstrip("0") == value.lstrip("0")
            if same and _PADDED.fullmatch(text) and not re.search(r"\d\s\d", text):
                code = "".join("0" if c.isdigit() else f"\\{c}" for c in text)
                looks.formats.update({(i, j): code for i in rows for j in columns})
    return sheets


def _ods_error_as_text(cell: re.Match[bytes]) -> bytes:
    """The format has no error type: LibreOffice stores an empty string, and Excel the number 0."""
    attributes, end, shown = cell.groups(b"")
    failed = b'value-type="error"' in attributes
    if b"table:formula=" in attributes and b'office:value-type="string"' not in attributes:
        uncalculated = b"office:value-type=" not in attributes and (end == b"/>" or not shown)
        failed |= uncalculated or bool(_ERROR_TEXT.search(shown))
    if not failed:
        return cell[0]
    value = b' office:value-type="string" office:string-value="#ERROR"'
    return b"<table:table-cell" + _ODS_VALUE.sub(b"", attributes) + value + end


def _with_errors_as_text(name: str, content: bytes) -> bytes:
    """calamine gives `#REF!`, or a formula never calculated, as a blank, which means "no Ct"."""
    if name.lower().endswith(".xml"):
        if b"<!DOCTYPE" in content or b"<!ENTITY" in content:
            raise Refusal("The workbook's XML declares entities, which are not accepted.")
        if b't="e"' in content:
            content = _ERROR_CELL.sub(rb'\1t="str"', content)
        content = _UNCALCULATED.sub(rb'<c \1 t="str"><v>#FORMULA</v></c>', content)
    if name == "content.xml" and (b"table:formula=" in content or b'"error"' in content):
        content = _ODS_CELL.sub(_ods_error_as_text, content)
    return content


def _repacked(data: bytes) -> tuple[bytes, dict[str, Looks]]:
    """The workbook as calamine is to read it, and the looks of its sheets."""
    source, repacked, members = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO(), {}
    with zipfile.ZipFile(repacked, "w") as target:
        for name in dict.fromkeys(source.namelist()):
            with source.open(name) as member:
                content = _with_errors_as_text(name, member.read(source.getinfo(name).file_size))
            target.writestr(name, content)
            members[name.lower().replace("\\", "/")] = content
    is_xlsx = "xl/workbook.xml" in members
    looks = _xlsx_looks(members) if is_xlsx else _ods_looks(members["content.xml"])
    return repacked.getvalue(), looks


def _zipped_sheets(data: bytes) -> Iterator[Worksheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    data, all_looks = _repacked(data)
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            try:
                sheet = book.get_sheet_by_name(about.name)
            except CalamineError as error:
                fault = "has absurd dimensions" if "limit" in str(error) else "is damaged"
                raise Refusal(f'The sheet "{about.name[:60]}" {fault}: {error}.') from None
            last_row, last_column = sheet.end or (-1, -1)
            rows = partial(sheet.to_python, skip_empty_area=False)
            looks = all_looks.get(about.name, Looks())
            for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
                looks.merged.append((top, bottom + 1, left, right + 1))
            hidden = about.visible != SheetVisibleEnum.Visible
            yield Worksheet(about.name, last_row + 1, last_column + 1, rows, looks, hidden)


def _xls_sheets(data: bytes) -> Iterator[Worksheet]:
    """xlrd, unlike calamine, tells an error cell from a blank."""
    import xlrd  # type: ignore[import-untyped]

    options = {"logfile": sys.stderr, "ragged_rows": True, "ignore_workbook_corruption": True}
    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, **options)
    except Exception:  # Instruments write styles that xlrd cannot follow.
        book = xlrd.open_workbook(file_contents=data, **options)
    codes = {key: style.format_str or "" for key, style in book.format_map.items()}
    styles = [codes.get(style.format_key, "") for style in book.xf_list]
    dressed = {number: code for number, code in enumerate(styles) if _dresses(code)}
    for sheet in book.sheets():
        hidden_rows = [range(i, i + 1) for i, row in sheet.rowinfo_map.items() if row.hidden]
        looks = Looks(sheet.merged_cells, hidden_rows)
        height = width = 0  # The sheet's own count takes in blank cells that have a style.
        for i in range(sheet.nrows):
            for j, kind in enumerate(sheet.row_types(i)):
                if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    height, width = i + 1, max(width, j + 1)
                    if code := dressed.get(sheet.cell(i, j).xf_index):
                        looks.formats[i, j] = code
        rows = partial(_xls_rows, sheet, height, width)
        yield Worksheet(sheet.name, height, width, rows, looks, bool(sheet.visibility))


def _xls_rows(sheet: Any, height: int, width: int) -> Iterator[list[object]]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, sheet.book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for row in map(sheet.row, range(height)):
        yield [*map(value, row[:width]), *[""] * (width - len(row))]


def _cell(value: object) -> object:
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        return {"date": str(value)}
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if not math.isfinite(value):
        return str(value)
    return int(value) if value == int(value) and abs(value) < 1e15 else value


def _described(sheet: Worksheet, rows: list[list[object]]) -> dict[str, object]:
    height, width, looks = len(rows), sheet.width, sheet.looks
    for (i, j), code in looks.formats.items():
        if i < height and j < width and isinstance(number := rows[i][j], int):
            shown = _shown(number, code)
            if shown and shown != str(number):
                rows[i][j] = {"number": number, "shown": shown}
    merged = [
        (top, min(bottom, height), left, min(right, width))
        for top, bottom, left, right in looks.merged
        if top < min(bottom, height) and left < min(right, width)
    ]
    if sum((bottom - top) * (right - left) for top, bottom, left, right in merged) > (
        2 * height * width
    ):
        raise Refusal(f'The sheet "{sheet.name[:60]}" is damaged: its merged cells overlap.')
    hidden_rows = {i for span in looks.hidden_rows for i in range(height)[span.start : span.stop]}
    return {
        "name": sheet.name[:60],
        "rows": rows,
        "hidden": sheet.hidden,
        "hidden_rows": list(hidden_rows),
        "merged": merged,
    }


def _read(sheets: Iterable[Worksheet], rows_left: int, cells_left: int) -> list[object]:
    answer: list[object] = []
    characters = 0
    for sheet in sheets:
        rows_left -= sheet.height
        cells_left -= sheet.height * sheet.width
        if rows_left < 0 or cells_left < 0:
            raise Refusal(
                f'The sheet "{sheet.name[:60]}" has absurd dimensions, alone or with the sheets'
                f" before it: {sheet.height:,} rows by {sheet.width:,} columns."
            )
        rows = [[_cell(value) for value in row] for row in sheet.rows()]
        characters += sum(len(cell) for row in rows for cell in row if isinstance(cell, str))
        if characters > _MAX_CHARACTERS:
            raise Refusal(f'The sheet "{sheet.name[:60]}" holds too much text.')
        answer.append(_described(sheet, rows))
    return answer


def main() -> None:
    memory, seconds, max_rows, max_cells = map(int, sys.argv[2:])
    if sys.platform != "win32":
        import resource

        for limit, value in (
            (resource.RLIMIT_CORE, 0),
            (resource.RLIMIT_CPU, seconds),
            (resource.RLIMIT_AS, memory),
        ):
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(limit, (value, value))
    reader = _xls_sheets if sys.argv[1] == "xls" else _zipped_sheets
    answer: dict[str, object]
    try:
        answer = {"sheets": _read(reader(sys.stdin.buffer.read()), max_rows, max_cells)}
    except Refusal as refusal:
        answer = {"error": str(refusal)}
    except MemoryError:
        raise
    except Exception as error:  # Damage surfaces as any exception at all.
        answer = {"error": f"The workbook is damaged or protected: {str(error)[:120]}."}
    sys.stdout.write(json.dumps(answer, separators=(",", ":")))


if __name__ == "__main__":
    main()
