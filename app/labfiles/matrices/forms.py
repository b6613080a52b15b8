"""The three forms of a matrix in rows of cells: dense 0/1, pairs, and a list a line."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import compress
from typing import Literal

from app.labfiles.cells import Date, Number, Row, Sheet
from app.labfiles.errors import FileError
from app.labfiles.matrices.headings import (
    Axis,
    axis_of,
    check_transfers,
    chosen_columns,
    has_unknown_header,
    is_aside,
    is_heading,
    lists_transfers,
    other,
    pair_columns,
)
from app.labfiles.messages import counted, listing, quote
from app.labfiles.numbers import small_number
from app.labfiles.text import Encoding, Separator
from app.labfiles.words import shape

Form = Literal["dense", "pairs", "lists"]

_WITHIN_CELL = re.compile(r"[,;|\s]+")
_POOL_LIST = re.compile(r"[0-9]+(?: *[,;| ] *[0-9]+)+")
_MARKS = {"x": 1, "true": 1, "false": 0, "": 0}


@dataclass(frozen=True, kw_only=True)
class MatrixOptions:
    """`rows` is what a line stands for; in pairs, what the first column holds."""

    form: Form | None = None
    rows: Axis | None = None
    count_from: int | None = None
    header: bool | None = None
    labels: bool | None = None
    sample_column: str | None = None
    pool_column: str | None = None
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
    headed: bool = False
    """Whether headings vouch for the names, however odd."""


@lru_cache(maxsize=256)
def bit(cell: str) -> int | None:
    if len(cell) > 40:
        return None
    number = small_number(cell)
    if number is None:
        return _MARKS.get(cell.lower())
    return int(number) if number in (0, 1) else None


def looks_dense(rows: list[Row]) -> bool:
    """Mostly 0 and 1, so that a stray 2 is refused as such and not read as a list."""
    cells = [cell for row in rows[1:200] or rows for cell in row.cells[1:200] if cell]
    ones = sum(bit(cell) is not None for cell in cells)
    if len(rows[-1].cells) == 2 and any(bit(row.cells[0]) is None for row in rows[1:]):
        return False
    return bool(cells) and ones >= 0.75 * len(cells)


def is_labelled_dense(rows: list[Row]) -> bool:
    """A corner that says what the rows are, over nothing but 0 and 1: the rest of it is names."""
    cells = {cell for row in rows[1:200] for cell in row.cells[1:]}
    named = is_heading(Row(0, rows[0].filled[:1])) and all(rows[0].cells)
    if not named or not cells or not cells <= {"0", "1"}:
        return False
    if len({row.cells[0] for row in rows[1:]}) < len(rows) - 1:
        return False
    wide = len(rows[0].cells) > 2 and not lists_transfers(rows[0])
    return (wide and ("0" in cells or not pair_columns(rows[0]))) or (
        rows[0].cells[0] == "pool" and not pair_columns(rows[0])
    )


def read_dense(sheet: Sheet, rows: list[Row], options: MatrixOptions) -> Links:
    top, headed = rows[0], is_labelled_dense(rows)
    has_header = (headed or _has_header(rows)) if options.header is None else options.header
    body = rows[has_header:]
    if not body:
        raise FileError("The matrix has a header and no rows.")
    labelled = _has_labels(top, body, has_header) if options.labels is None else options.labels
    width = len(body[0].cells) - labelled
    names = top.cells[len(top.cells) - width :] if has_header else []
    if has_header and not width <= len(top.cells) <= width + labelled:
        raise FileError(
            f"The header at {sheet.where(top)} has {len(top.cells)} cells for {width} columns."
        )
    corner = top.cells[0] if has_header and len(top.cells) > width else ""
    told = _dense_axis(body[0].cells[0] if labelled else "", corner, names, headed)
    names = names or [str(number) for number in range(1, width + 1)]
    links = Links("dense", "pools", _members(sheet, body, names, labelled), names, headed=headed)
    choose_rows(links, options, told, len(body), width)
    links.assumptions.append(
        f"The first row is {'a header' if has_header else 'data'}, and the first column is"
        f" {'labels' if labelled else 'data'}."
    )
    return links


def _count_words(cells: list[str]) -> int:
    return sum(bit(cell) is None and small_number(cell) is None for cell in cells)


def _has_header(rows: list[Row]) -> bool:
    corner, *names = rows[0].cells
    blank_corner = not corner and all(names) and all(row.cells[0] for row in rows[1:])
    return 2 * _count_words(names) >= len(names) > 0 or _counts_up(names) or blank_corner


def _has_labels(top: Row, body: list[Row], has_header: bool) -> bool:
    firsts, lacks_corner = [row.cells[0] for row in body], len(top.cells) == len(body[0].cells) - 1
    if has_header and (lacks_corner or not top.cells[0] or is_heading(Row(0, top.cells[:1]))):
        return True
    return 2 * _count_words(firsts) > len(firsts) or (len(firsts) > 2 and _counts_up(firsts))


def _dense_axis(label: str, corner: str, names: list[str], headed: bool) -> Axis | None:
    """What the rows are, by the first label, the corner or the first name across."""
    across = axis_of(names[0]) if names else None
    by_corner: Axis | None = "pools" if headed and axis_of(corner) == "pools" else None
    return axis_of(label) or by_corner or (other(across) if across else axis_of(corner))


def _members(
    sheet: Sheet, body: list[Row], names: list[str], labelled: bool
) -> list[tuple[str | None, list[str]]]:
    blanks_are_zeros = not any(c and bit(c) == 0 for row in body for c in row.cells[labelled:])
    lines: list[tuple[str | None, list[str]]] = []
    for row in body:
        cells = row.cells[labelled:]
        bits = [bit(cell) if cell or blanks_are_zeros else None for cell in cells]
        if len(cells) != len(names):
            raise FileError(
                f"At {sheet.where(row)} the row has {counted(len(cells), 'value')}; the first"
                f" row has {len(names)}."
            )
        if None in bits:
            column = bits.index(None)
            raise FileError(
                f"At {sheet.where(row)}, column {column + labelled + 1} holds"
                f" {quote(cells[column])}; a dense matrix holds 0 and 1."
            )
        lines.append((row.cells[0] if labelled else None, list(compress(names, bits))))
    return lines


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


def read_pairs(sheet: Sheet, rows: list[Row], options: MatrixOptions) -> Links:
    columns, has_header = _columns_of_pairs(rows, options)
    told: Axis | None = None
    header = None
    first, second = sorted(columns or (0, 1))
    if has_header if options.header is None else options.header:
        header, rows = rows[0], rows[1:]
        told = axis_of(header.at(first))
    if columns:
        told = "pools" if columns[0] == first else "samples"
    groups: dict[str, list[str]] = {}
    for row in rows:
        if not row.at(first) or not row.at(second) or (not columns and len(row.filled) != 2):
            raise FileError(f"At {sheet.where(row)} there is not one pool and one sample.")
        several = told == "samples" and _POOL_LIST.fullmatch(row.at(second))
        names = _split_cell(row.at(second)) if several else [row.at(second)]
        groups.setdefault(row.at(first), []).extend(names)
    if header and columns:
        check_transfers(sheet, header, rows, columns)
    links = Links("pairs", "pools", list(groups.items()), headed=bool(columns))
    told = told or (axis_of(rows[0].at(first)) if rows else None)
    choose_rows(links, options, told, len(groups), len({row.at(second) for row in rows}))
    return links


def _columns_of_pairs(
    rows: list[Row], options: MatrixOptions
) -> tuple[tuple[int, int] | None, bool]:
    """The columns of the pools and the samples, if known, and whether the first row is a header."""
    if columns := chosen_columns(rows[0], options.pool_column, options.sample_column):
        by_number = f"{options.pool_column or ''}{options.sample_column or ''}".isdigit()
        return columns, not by_number or is_heading(rows[0]) or has_unknown_header(rows)
    columns = pair_columns(rows[0]) if options.header is not False else None
    return columns, bool(columns) or is_heading(rows[0])


def read_lists(sheet: Sheet, rows: list[Row], options: MatrixOptions) -> Links:
    links, told, labelled = Links("lists", "pools", []), None, options.labels
    if is_heading(rows[0]) if options.header is None else options.header:
        header, *rows = _without_asides(rows, links.assumptions)
        told, labelled = _told_by_header(header, labelled)
    if not rows:
        raise FileError("The matrix has a header and no rows.")
    firsts = [_label(row.filled[0]) for row in rows]
    labelled = _are_labels(sheet, rows, firsts) if labelled is None else labelled
    if labelled and len(set(firsts)) < len(firsts):
        name = Counter(firsts).most_common(1)[0][0]
        again = rows[firsts.index(name, firsts.index(name) + 1)]
        raise FileError(f"At {sheet.where(again)}, {quote(name)} has a second line.")
    links.lines = _lists(rows, firsts, labelled)
    members = {member for _, cells in links.lines for member in cells}
    listed = axis_of(min(members, default=""))
    told = told or axis_of(firsts[0] if labelled else "") or (listed and other(listed))
    choose_rows(links, options, told, len(rows), len(members))
    links.assumptions.append(
        f"The first cell of a line is {'its name' if labelled else 'part of its list'}."
    )
    return links


def _without_asides(rows: list[Row], notes: list[str]) -> list[Row]:
    asides = {column: cell for column, cell in enumerate(rows[0].cells) if is_aside(cell)}
    if asides:
        notes.append(f"Not used: {listing(map(quote, asides.values()), 12)}.")
    header, *body = (
        Row(row.line, [cell for c, cell in enumerate(row.cells) if c not in asides]) for row in rows
    )
    return [header, *(row for row in body if row.filled)]


def _told_by_header(header: Row, labelled: bool | None) -> tuple[Axis | None, bool | None]:
    """What a line is, and whether it starts with its name."""
    axes = [axis_of(cell) for cell in header.filled] or [None]
    if labelled is None and len(axes) > 1:
        labelled = len(set(axes)) > 1
    only_lists = labelled is False and len(set(axes)) == 1
    return other(axes[0]) if axes[0] and only_lists else axes[0], labelled


def _lists(
    rows: list[Row], firsts: list[str], labelled: bool
) -> list[tuple[str | None, list[str]]]:
    packed = all(len(row.filled) <= labelled + 1 for row in rows[:20])
    lists = (row.filled[labelled:] for row in rows)
    return [
        (
            first if labelled else None,
            _split_cell(cells[0]) if packed and len(cells) == 1 else cells,
        )
        for first, cells in zip(firsts, lists, strict=True)
    ]


def _label(cell: str) -> str:
    return cell.rstrip(":") if cell.endswith(":") else cell


def _split_cell(cell: str) -> list[str]:
    """A whole list in one cell: `1;5;7`, `A B` or `[3, 4]`."""
    if isinstance(cell, Date | Number):
        return [cell]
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
    if rows[0].filled[0].endswith(":") or set(map(shape, firsts)).isdisjoint(map(shape, rest)):
        return True
    numbers = [str(n) for n in range(len(rows) + 1)]
    if firsts in (numbers[1:], numbers[:-1]) and len(rows) > len(set(rest)) + 1:
        return True  # More lines than there are names to list: these number the samples.
    raise FileError(
        f"At {sheet.where(rows[0])}, {quote(firsts[0])} could name the line or be part of its"
        " list. Set labels=true or labels=false.",
        "labels",
    )
