"""Workbooks, read in a child process: a file that crashes the reader takes only that with it."""

import json
import re
import subprocess
import sys
import zipfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from app.labfiles import limits
from app.labfiles.archive import ENTITIES_REFUSED, chunks
from app.labfiles.cells import Date, Formatted, Number, Row, Sheet
from app.labfiles.errors import FileError
from app.labfiles.messages import quote

_CHILD = Path(__file__).with_name("workbook_child.py")
_DIMENSION = re.compile(rb'<(?:\w{1,9}:)?dimension ref="[A-Z]+\d+:([A-Z]{1,9})(\d{1,12})"')
# Formatting alone can stretch what a sheet declares, so this is looser than the limit on cells.
_MAX_DECLARED_CELLS = 100_000_000


def check_members(archive: zipfile.ZipFile) -> None:
    """Refuse entities and absurd declared dimensions before the reader is started."""
    for member in archive.infolist():
        if not member.filename.lower().endswith((".xml", ".rels")):
            continue
        head = next(chunks(archive, member), b"").replace(b"\0", b"")
        if b"<!DOCTYPE" in head or b"<!ENTITY" in head:
            raise FileError(f"The workbook's {quote(member.filename)} {ENTITIES_REFUSED}.")
        if found := _DIMENSION.search(head):
            columns = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(found[1])))
            if columns * int(found[2]) > _MAX_DECLARED_CELLS:
                raise FileError(
                    f"The sheet {quote(member.filename)} has absurd dimensions:"
                    f" {int(found[2]):,} rows by {columns:,} columns."
                )


def read_workbook(data: bytes, kind: str) -> list[Sheet]:
    bounds = (
        limits.WORKBOOK_MEMORY_BYTES,
        limits.WORKBOOK_SECONDS,
        limits.MAX_ROWS,
        limits.MAX_CELLS,
    )
    try:
        child = subprocess.run(
            [sys.executable, "-P", str(_CHILD), kind, *map(str, bounds)],
            input=data,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            timeout=limits.WORKBOOK_SECONDS,
            check=True,
        )
    except subprocess.TimeoutExpired:
        raise FileError(
            f"The workbook was not read in {limits.WORKBOOK_SECONDS} s. Export the results alone."
        ) from None
    except subprocess.CalledProcessError:
        raise FileError(
            "The workbook is damaged, or has a sheet with absurd dimensions: it could not be read"
            f" in {limits.WORKBOOK_MEMORY_BYTES >> 20} MB. Save the results alone in a new file."
        ) from None
    answer = json.loads(child.stdout, parse_float=Number, parse_int=Number)
    if "error" in answer:
        raise FileError(answer["error"])
    return [_sheet(**sheet) for sheet in answer["sheets"]]


def _sheet(
    name: str, rows: list[list[Any]], hidden: bool, hidden_rows: list[str], merged: list[list[str]]
) -> Sheet:
    cells = [[cell if isinstance(cell, str) else _marked(**cell) for cell in row] for row in rows]
    unseen = set(map(int, hidden_rows))
    lines = [Row(i + 1, row, hidden=i in unseen) for i, row in enumerate(cells)]
    _fill(lines, [[*map(int, area)] for area in merged])
    return Sheet(name, lines, hidden=hidden)


def _marked(date: str = "", number: str = "", shown: str = "") -> str:
    if date:
        return Date(date)
    cell = Formatted(number)
    cell.shown = shown
    return cell


def _fill(rows: list[Row], merged: list[list[int]]) -> None:
    """Repeat each merged cell down its first column, and mark the cells that it covers."""
    from_above: dict[int, set[int]] = defaultdict(set)
    from_left: dict[int, set[int]] = defaultdict(set)
    for top, bottom, left, right in merged:
        value = rows[top].cells[left]
        for i in range(top, bottom):
            rows[i].cells[left:right] = [value, *[""] * (right - left - 1)]
            from_left[i].update(range(left + 1, right))
            if i > top:
                from_above[i].add(left)
    for i in sorted(from_left, reverse=True):
        cells, above = rows[i].cells, frozenset(from_above[i])
        own = any(cell and c not in above for c, cell in enumerate(cells))
        # Cells merged only to make a tall title, heading or line are one row, not several.
        if above and not own and cells == rows[i - 1].cells:
            rows[i] = rows[i]._replace(cells=[""] * len(cells))
        else:
            rows[i] = rows[i]._replace(from_above=above, from_left=frozenset(from_left[i]))
