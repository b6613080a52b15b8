"""CSV in which users' text stays text when a spreadsheet opens it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

Value = str | int | float | None

# A formula may also start after a semicolon or tab: a spreadsheet set to split there ignores quotes
# that do not open its own field.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=['\s\"]*[=+\-@])")
_GUARD = re.compile(r"(^|[;\t\r\n])'(?=['\s\"]*[=+\-@])")


def as_text(text: str) -> str:
    """`text`, with an apostrophe before whatever a spreadsheet would run as a formula.

    >>> print(as_text("=1+1"), as_text("S-1"))
    '=1+1 S-1
    """
    return _FORMULA.sub(r"\1'", text)


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return _GUARD.sub(r"\1", cell)


def csv_lines(rows: Iterable[Iterable[Value]]) -> Iterator[str]:
    """One CRLF-ended line a row. Strings are guarded; numbers are written as they are."""
    line = io.StringIO()
    writer = csv.writer(line)
    for row in rows:
        writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in row)
        yield line.getvalue()
        line.seek(0)
        line.truncate()


def write_csv(rows: Iterable[Iterable[Value]]) -> bytes:
    return "".join(csv_lines(rows)).encode()
