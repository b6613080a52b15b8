"""A script: a workbook on standard input, its cells as JSON on standard output.

It limits its own memory and time, and imports nothing of the service, so that it starts quickly.
"""

import contextlib
import io
import json
import math
import re
import sys
import zipfile
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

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


class Refusal(Exception):
    pass


class Worksheet(NamedTuple):
    name: str
    height: int
    width: int
    rows: Callable[[], Iterable[Iterable[object]]]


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


def _with_errors_as_text(data: bytes) -> bytes:
    """calamine gives `#REF!`, or a formula never calculated, as a blank, which means "no Ct"."""
    source = zipfile.ZipFile(io.BytesIO(data))
    repacked = io.BytesIO()
    with zipfile.ZipFile(repacked, "w") as target:
        for name in dict.fromkeys(source.namelist()):
            with source.open(name) as member:
                content = member.read(source.getinfo(name).file_size)
            if name.lower().endswith(".xml"):
                if b"<!DOCTYPE" in content or b"<!ENTITY" in content:
                    raise Refusal("The workbook's XML declares entities, which are not accepted.")
                if b't="e"' in content:
                    content = _ERROR_CELL.sub(rb'\1t="str"', content)
                content = _UNCALCULATED.sub(rb'<c \1 t="str"><v>#FORMULA</v></c>', content)
            if name == "content.xml" and (b"table:formula=" in content or b'"error"' in content):
                content = _ODS_CELL.sub(_ods_error_as_text, content)
            target.writestr(name, content)
    return repacked.getvalue()


def _zipped_sheets(data: bytes) -> Iterator[Worksheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(_with_errors_as_text(data)))
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            try:
                sheet = book.get_sheet_by_name(about.name)
            except CalamineError as error:
                fault = "has absurd dimensions" if "limit" in str(error) else "is damaged"
                raise Refusal(f'The sheet "{about.name[:60]}" {fault}: {error}.') from None
            last_row, last_column = sheet.end or (-1, -1)

            def rows(sheet: Any = sheet) -> Any:
                return sheet.to_python(skip_empty_area=False)

            yield Worksheet(about.name, last_row + 1, last_column + 1, rows)


def _xls_sheets(data: bytes) -> Iterator[Worksheet]:
    """xlrd, unlike calamine, tells an error cell from a blank."""
    import xlrd  # type: ignore[import-untyped]

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    book = xlrd.open_workbook(
        file_contents=data, logfile=sys.stderr, ragged_rows=True, ignore_workbook_corruption=True
    )
    for sheet in book.sheets():

        def rows(sheet: Any = sheet) -> Iterator[list[object]]:
            for row in sheet.get_rows():
                yield [*map(value, row), *[""] * (sheet.ncols - len(row))]

        yield Worksheet(sheet.name, sheet.nrows, sheet.ncols, rows)


def _cell(value: object) -> str | float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if not math.isfinite(value):
        return str(value)
    return int(value) if value == int(value) and abs(value) < 1e15 else value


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
        answer.append((sheet.name[:60], rows))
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
