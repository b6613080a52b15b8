"""The three forms of a matrix in rows of cells: dense 0/1, pairs, and a list a line."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

from app.labfiles.cells import Row, Sheet
from app.labfiles.errors import FileError
from app.labfiles.exports.numbers import small_number
from app.labfiles.messages import counted, quote
from app.labfiles.text import Encoding, Separator
from app.labfiles.words import fold

Axis = Literal["pools", "samples"]
Form = Literal["dense", "pairs", "lists"]

_POOL = re.compile(r"(?<![a-z])(?:pools?|tests?)(?![a-z])|poolid")
_SAMPLE = re.compile(
    r"(?<![a-z])(?:samples?|specimens?|individuals?|items?|members?)(?![a-z])|sampleid|^id$"
)
_WITHIN_CELL = re.compile(r"[,;|\s]+")
_MARKS = {"x": 1, "true": 1, "false": 0, "": 0}


@dataclass(frozen=True, kw_only=True)
class MatrixOptions:
    """`rows` is what a line stands for; in pairs, what the first column holds."""

    form: Form | None = None
    rows: Axis | None = None
    count_from: int | None = None
    header: bool | None = None
    labels: bool | None = None
    sheet: str | None = None
    separator: Separator | None = None
    encoding: Encoding | None = None


@dataclass
class Links:
    """Each line's name and the names it is linked to. A dense matrix lists `across` in full."""

    form: Form
    rows: Axis
    lines: list[tuple[str | None, list[str]]]
    across: list[str] | None = None
    assumptions: list[str] = field(default_factory=list)


def axis_of(label: str) -> Axis | None:
    text = fold(label[:80])
    pool, sample = _POOL.search(text), _SAMPLE.search(text)
    if pool and (not sample or pool.start() < sample.start()):
        return "pools"
    return "samples" if sample else None


def other(axis: Axis) -> Axis:
    return "samples" if axis == "pools" else "pools"


@lru_cache(maxsize=256)
def bit(cell: str) -> int | None:
    if len(cell) > 40:
        return None
    number = small_number(cell)
    if number is None:
        return _MARKS.get(cell.lower())
    return int(number) if number in (0, 1) else None


def is_heading(row: Row) -> bool:
    """Whether a row names its columns (`pool`, `sample id`), and not a pool or a sample."""
    first = row.filled[0]
    named = axis_of(first) and not any(map(str.isdigit, first))
    return bool(named) and not any(cell.isdigit() for cell in row.filled[1:])


def looks_dense(rows: list[Row]) -> bool:
    """Mostly 0 and 1, so that a stray 2 is refused as such and not read as a list."""
    cells = [cell for row in rows[1:200] or rows for cell in row.cells[1:200] if cell]
    ones = sum(bit(cell) is not None for cell in cells)
    if len(rows[-1].cells) == 2 and any(bit(row.cells[0]) is None for row in rows[1:]):
        return False
    return bool(cells) and ones >= 0.75 * len(cells)


def read_dense(sheet: Sheet, rows: list[Row], options: MatrixOptions) -> Links:
    top = rows[0]
    has_header = options.header
    if has_header is None:
        odd = [cell for cell in top.cells[1:] if bit(cell) is None]
        words = sum(small_number(cell) is None for cell in odd)
        has_header = 2 * words >= len(top.cells) - 1 > 0 or _counts_up(top.cells[1:])
        has_header |= (
            not top.cells[0] and all(row.cells[0] for row in rows[1:]) and all(top.cells[1:])
        )
    body = rows[1:] if has_header else rows
    if not body:
        raise FileError("The matrix has a header and no rows.")
    firsts = [row.cells[0] for row in body]
    labelled = options.labels
    if labelled is None:
        words = sum(bit(cell) is None and small_number(cell) is None for cell in firsts)
        cornered = has_header and (
            not top.cells[0]
            or is_heading(Row(0, top.cells[:1]))
            or len(top.cells) == len(body[0].cells) - 1
        )
        labelled = 2 * words > len(firsts) or cornered or (len(firsts) > 2 and _counts_up(firsts))
    width = len(body[0].cells) - labelled
    across = top.cells[len(top.cells) - width :] if has_header else None
    if across is not None and not width <= len(top.cells) <= width + labelled:
        raise FileError(
            f"The header at {sheet.where(top)} has {len(top.cells)} cells for {width} columns."
        )
    blanks_are_zeros = not any(
        cell and bit(cell) == 0 for row in body for cell in row.cells[labelled:]
    )
    names = across or [str(number) for number in range(1, width + 1)]
    lines: list[tuple[str | None, list[str]]] = []
    for row in body:
        cells = row.cells[labelled:]
        bits = [bit(cell) if cell or blanks_are_zeros else None for cell in cells]
        if len(cells) != width:
            raise FileError(
                f"At {sheet.where(row)} the row has {counted(len(cells), 'value')}; the first"
                f" row has {width}."
            )
        if None in bits:
            column = bits.index(None)
            raise FileError(
                f"At {sheet.where(row)}, column {column + labelled + 1} holds"
                f" {quote(cells[column])}; a dense matrix holds 0 and 1."
            )
        members = [name for name, one in zip(names, bits, strict=True) if one]
        lines.append((row.cells[0] if labelled else None, members))
    corner = top.cells[0] if has_header and len(top.cells) > width else ""
    told = axis_of(firsts[0]) if labelled else None
    if not told and across and (axis := axis_of(across[0])):
        told = other(axis)
    links = Links("dense", "pools", lines, names)
    choose_rows(links, options, told or axis_of(corner), len(lines), width)
    links.assumptions.append(
        f"The first row is {'a header' if has_header else 'data'}, and the first column is"
        f" {'labels' if labelled else 'data'}."
    )
    return links


def _counts_up(cells: list[str]) -> bool:
    """Distinct numbers, as an index has and a row of 0 and 1 has not."""
    return len(set(cells)) == len(cells) and any(bit(cell) is None for cell in cells)


def choose_rows(
    links: Links, options: MatrixOptions, told: Axis | None, n_lines: int, n_across: int
) -> None:
    """Settle what a line is: as set, as labelled, or from there being fewer pools than samples."""
    what = "first column holds" if links.form == "pairs" else "rows are"
    if axis := options.rows or told:
        links.rows = axis
        why = "as set" if options.rows else "by the labels"
    elif n_lines == n_across:
        raise FileError(
            f"There are {n_lines} each way, and nothing says which are the pools. Set rows=pools"
            " or rows=samples.",
            "rows",
        )
    else:
        links.rows = "pools" if n_lines < n_across else "samples"
        why = "since there are fewer pools than samples (set rows to change this)"
    links.assumptions.append(f"The {what} {links.rows}, {why}.")


def pair_columns(header: Row) -> tuple[int, int] | None:
    """The pool and sample columns of a headed table of pairs, which may have other columns too."""
    axes = [
        axis_of(cell) if not any(map(str.isdigit, cell)) else None for cell in header.cells[:50]
    ]
    if "pools" in axes and "samples" in axes:
        return axes.index("pools"), axes.index("samples")
    return None


def read_pairs(sheet: Sheet, rows: list[Row], options: MatrixOptions) -> Links:
    columns = pair_columns(rows[0]) if options.header is not False else None
    first, second = sorted(columns or (0, 1))
    told: Axis | None = None
    if columns or options.header or (options.header is None and is_heading(rows[0])):
        told = axis_of(rows[0].at(first))
        rows = rows[1:]
    groups: dict[str, list[str]] = {}
    for row in rows:
        if not row.at(first) or not row.at(second) or (not columns and len(row.filled) != 2):
            raise FileError(f"At {sheet.where(row)} there is not one pool and one sample.")
        groups.setdefault(row.at(first), []).append(row.at(second))
    links = Links("pairs", "pools", list(groups.items()))
    told = told or (axis_of(rows[0].at(first)) if rows else None)
    choose_rows(links, options, told, len(groups), len({row.at(second) for row in rows}))
    return links


def read_lists(sheet: Sheet, rows: list[Row], options: MatrixOptions) -> Links:
    told: Axis | None = None
    labelled = options.labels
    has_header = is_heading(rows[0]) if options.header is None else options.header
    if has_header:
        axes = [axis_of(cell) for cell in rows[0].filled]
        told, rows = axes[0], rows[1:]
        if labelled is None and len(axes) > 1:
            labelled = len(set(axes)) > 1
        if told and labelled is False and len(set(axes)) == 1:
            told = other(told)
    if not rows:
        raise FileError("The matrix has a header and no rows.")
    firsts = [row.filled[0].rstrip(":") for row in rows]
    if labelled is None:
        labelled = _are_labels(sheet, rows, firsts)
    lines: list[tuple[str | None, list[str]]] = []
    for row, first in zip(rows, firsts, strict=True):
        cells = row.filled[labelled:]
        if len(cells) == 1 and all(len(r.filled) <= labelled + 1 for r in rows[:20]):
            cells = _split_cell(cells[0])
        lines.append((first if labelled else None, cells))
    if labelled and len(set(firsts)) < len(firsts):
        name = Counter(firsts).most_common(1)[0][0]
        again = rows[firsts.index(name, firsts.index(name) + 1)]
        raise FileError(f"At {sheet.where(again)}, {quote(name)} has a second line.")
    links = Links("lists", "pools", lines)
    members = {member for _, cells in lines for member in cells}
    told = told or (axis_of(firsts[0]) if labelled else None)
    if not told and members and (axis := axis_of(min(members))):
        told = other(axis)
    choose_rows(links, options, told, len(lines), len(members))
    links.assumptions.append(
        f"The first cell of a line is {'its name' if labelled else 'part of its list'}."
    )
    return links


def _split_cell(cell: str) -> list[str]:
    """A whole list in one cell: `1;5;7`, `A B` or `[3, 4]`."""
    cell = cell.strip("[]()")
    if re.search("[,;|]", cell):
        return [part.strip(" '\"") for part in re.split("[,;|]", cell) if part.strip()]
    return [cell] if re.fullmatch(r"[A-Za-z]{3,} \S+", cell) else cell.split()


def _are_labels(sheet: Sheet, rows: list[Row], firsts: list[str]) -> bool:
    if len(set(firsts)) < len(firsts):
        return False
    rest = [
        part for row in rows[:500] for cell in row.filled[1:] for part in _WITHIN_CELL.split(cell)
    ]
    if not rest:
        return False

    def shapes(names: list[str]) -> set[str]:
        return {re.sub(r"[0-9]+", "0", name) for name in names}

    if rows[0].filled[0].endswith(":") or not shapes(firsts) & shapes(rest):
        return True
    numbers = [str(n) for n in range(len(rows) + 1)]
    if firsts in (numbers[1:], numbers[:-1]) and len(rows) > len(set(rest)) + 1:
        return True  # More lines than there are names to list: these number the samples.
    raise FileError(
        f"At {sheet.where(rows[0])}, {quote(firsts[0])} could name the line or be part of its"
        " list. Set labels=true or labels=false.",
        "labels",
    )
