"""What a matrix file's headings and labels say of its samples and pools."""

import re
from functools import lru_cache
from typing import Literal

from app.labfiles.cells import Row, Sheet
from app.labfiles.errors import FileError
from app.labfiles.messages import quote
from app.labfiles.numbers import small_number
from app.labfiles.vocabulary import Role
from app.labfiles.wells import parse_well
from app.labfiles.words import fold, has_digit, heading_key, mentions, parse_heading, spaced_words

Axis = Literal["pools", "samples"]

_AXES: dict[Role, Axis] = {"pool": "pools", "sample": "samples"}
# English nouns that tell the axis anywhere in a label, as in "members of the test".
_POOL = re.compile(r"(?<![a-z])(?:pools?|tests?)(?![a-z])|poolid")
_SAMPLE = re.compile(
    r"(?<![a-z])(?:samples?|specimens?|individuals?|items?|members?)(?![a-z])|sampleid|^id$"
)
_ONE_OF_SEVERAL = re.compile(r".*(?:[0-9]|[ _][A-Z])")
_ASIDES = ("group", "risk", "comment", "task", "status", "plate", "rack")


def other(axis: Axis) -> Axis:
    return "samples" if axis == "pools" else "pools"


def is_aside(heading: str) -> bool:
    """Whether a column is about a sample or a pool, as its volume is, and names neither."""
    known = parse_heading(heading)
    return known.role in _ASIDES if known else mentions("amount", spaced_words(heading))


def _by_noun(label: str) -> Axis | None:
    text = fold(label[:80])
    pool, sample = _POOL.search(text), _SAMPLE.search(text)
    if pool and (not sample or pool.start() < sample.start()):
        return "pools"
    return "samples" if sample else None


def _by_heading(label: str) -> Axis | None:
    known = parse_heading(re.sub("[0-9]", "", label[:81]))
    return _AXES.get(known.role) if known else None


@lru_cache(maxsize=4096)
def axis_of(label: str) -> Axis | None:
    """
    >>> axis_of("Probe 7"), axis_of("Pool ID"), axis_of("Volume to add to pool")
    ('samples', 'pools', None)
    """
    return None if is_aside(label) else _by_noun(label) or _by_heading(label)


def is_heading(row: Row) -> bool:
    """Whether a row names its columns (`pool`, `sample id`), and not a pool or a sample."""
    first = row.filled[0]
    named = axis_of(first[:81]) and not has_digit(first)
    return bool(named) and not any(cell.isdigit() for cell in row.filled[1:])


def lists_transfers(top: Row) -> bool:
    """Whether headings speak of wells or destinations, as those of a pooling sheet do."""
    words = [spaced_words(cell) for cell in top.filled[:50] if not axis_of(cell[:81])]
    return not any(map(has_digit, top.filled)) and any(
        mentions(what, text) for what in ("well", "position", "destination") for text in words
    )


def has_unknown_header(rows: list[Row]) -> bool:
    """Words over columns of numbers or codes, which would else be read as samples and pools."""
    top, body = rows[0], rows[1:200]
    if len(top.filled) < 2 or len(body) < 2 or any(map(has_digit, top.filled)) or is_heading(top):
        return False
    if any(is_aside(cell) or parse_heading(cell) for cell in top.filled[:50] if len(cell) > 2):
        return True
    return any(
        all(has_digit(row.at(column)) for row in body)
        for column, cell in enumerate(top.cells[:50])
        if cell
    )


def check_names_come_first(sheet: Sheet, top: Row, headed: bool) -> None:
    """Under `Pool 1, Pool 2, Sample`, the first pool would be taken for the name of its line."""
    cells = [cell for cell in top.filled[:200] if axis_of(cell[:81])]
    names = [cell for cell in cells if not _ONE_OF_SEVERAL.fullmatch(cell)]
    # A line that is said to be the header may start with a column that is not used.
    first = next((cell for cell in top.filled if not (headed and is_aside(cell))), "")
    if len(names) != 1 or names[0] == first:
        return
    if sum(axis_of(cell[:81]) != axis_of(names[0][:81]) for cell in cells) > 1:
        raise FileError(
            f"At {sheet.where(top)}, {quote(names[0])} heads the names of the lines. Make it the"
            " first column, or set header=false if this line is no header.",
            "header",
        )


def pair_columns(header: Row) -> tuple[int, int] | None:
    """The pool and sample columns of a headed table of pairs, which may have other columns too."""
    best: dict[Axis, tuple[bool, bool, int]] = {}
    for column, cell in enumerate(header.cells[:50]):
        if not has_digit(cell) and (axis := axis_of(cell[:81])):
            # "Sample ID" is better than "Barcode", and either than "Sample well".
            rank = (not _by_heading(cell), not _by_noun(cell), column)
            best[axis] = min(rank, best.get(axis, rank))
    return (best["pools"][-1], best["samples"][-1]) if len(best) == 2 else None


def chosen_columns(top: Row, pool: str | None, sample: str | None) -> tuple[int, int] | None:
    """The pool and sample columns, where an option names either."""
    if not (pool or sample):
        return None
    keys = [heading_key(cell) for cell in top.cells[:200]]
    columns = []
    for what, name in (("pool", pool), ("sample", sample)):
        if name and heading_key(name) in keys:
            found = [keys.index(heading_key(name))]
        elif name:
            found = [at for at in range(len(keys)) if name == str(at + 1)]
        else:
            found = [at for at, cell in enumerate(top.cells[:200]) if axis_of(cell) == f"{what}s"]
        if len(found) != 1 or found[0] in columns:
            raise FileError(
                f"Set {what}_column to the heading or the number of the {what}s' own column.",
                f"{what}_column",
            )
        columns += found
    return columns[0], columns[1]


def check_transfers(sheet: Sheet, header: Row, rows: list[Row], columns: tuple[int, int]) -> None:
    """A table of transfers may move nothing in a line, or use one well's name on several plates."""
    for column, heading in enumerate(header.cells[:50]):
        words = spaced_words(heading)
        if column in columns or not words:
            continue
        if mentions("amount", words):
            if re.search("vol|体积", fold(words)):
                _check_volumes(sheet, heading, rows, column)
        elif mentions("plate", words) or mentions("rack", words):
            of_pools = mentions("destination", words) or mentions("pool", words)
            _check_plates(sheet, rows, column, columns[0 if of_pools else 1])


def _check_volumes(sheet: Sheet, heading: str, rows: list[Row], column: int) -> None:
    nothing = [row for row in rows if not row.at(column) or small_number(row.at(column)[:40]) == 0]
    if 0 < len(nothing) < len(rows):
        raise FileError(
            f"At {sheet.where(nothing[0])}, {quote(heading)} is blank or 0. Remove the line if the"
            " sample is not in that pool, or else give its volume."
        )


def _check_plates(sheet: Sheet, rows: list[Row], plates: int, names: int) -> None:
    plate_of: dict[str, str] = {}
    if all(parse_well(row.at(names), 384) for row in rows):
        for row in rows:
            if plate_of.setdefault(row.at(names), row.at(plates)) != row.at(plates):
                raise FileError(
                    f"At {sheet.where(row)}, {quote(row.at(names))} is on a second plate, so it"
                    " names two things. Add a column with a name for each."
                )
