"""The three forms of a matrix in rows of cells: dense 0/1, pairs, and a list a line."""

import re
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

from app.labfiles.cells import Date, Number, Row, Sheet
from app.labfiles.errors import FileError
from app.labfiles.exports.numbers import small_number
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
from app.labfiles.text import Encoding, Separator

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
    top = rows[0]
    headed = is_labelled_dense(rows)
    has_header = (headed or None) if options.header is None else options.header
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
    if not told and headed and axis_of(corner) == "pools":
        told = "pools"
    if not told and across and (axis := axis_of(across[0])):
        told = other(axis)
    links = Links("dense", "pools", lines, names, headed=headed)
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


def read_pairs(sheet: Sheet, rows: list[Row], options: MatrixOptions) -> Links:
    columns = chosen_columns(rows[0], options.pool_column, options.sample_column)
    told: Axis | None = None
    header = None
    if columns:
        by_number = all(
            map(str.isdigit, filter(None, (options.pool_column, options.sample_column)))
        )
        has_header = not by_number or is_heading(rows[0]) or has_unknown_header(rows)
    else:
        columns = pair_columns(rows[0]) if options.header is not False else None
        has_header = bool(columns) or is_heading(rows[0])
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


def read_lists(sheet: Sheet, rows: list[Row], options: MatrixOptions) -> Links:
    told: Axis | None = None
    labelled = options.labels
    has_header = is_heading(rows[0]) if options.header is None else options.header
    notes = []
    if has_header:
        if asides := {c: cell for c, cell in enumerate(rows[0].cells) if is_aside(cell)}:
            notes.append(f"Not used: {listing(map(quote, asides.values()), 12)}.")
            rows = [_without(row, asides) for row in rows]
            rows = [rows[0], *(row for row in rows[1:] if row.filled)]
        axes = [axis_of(cell) for cell in rows[0].filled] or [None]
        told, rows = axes[0], rows[1:]
        if labelled is None and len(axes) > 1:
            labelled = len(set(axes)) > 1
        if told and labelled is False and len(set(axes)) == 1:
            told = other(told)
    if not rows:
        raise FileError("The matrix has a header and no rows.")
    firsts = [_label(row.filled[0]) for row in rows]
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
    links = Links("lists", "pools", lines, assumptions=notes)
    members = {member for _, cells in lines for member in cells}
    told = told or (axis_of(firsts[0]) if labelled else None)
    if not told and members and (axis := axis_of(min(members))):
        told = other(axis)
    choose_rows(links, options, told, len(lines), len(members))
    links.assumptions.append(
        f"The first cell of a line is {'its name' if labelled else 'part of its list'}."
    )
    return links


def _without(row: Row, columns: Container[int]) -> Row:
    return Row(row.line, [cell for c, cell in enumerate(row.cells) if c not in columns])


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
