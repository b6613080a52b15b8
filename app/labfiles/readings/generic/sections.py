"""A sheet without what its instrument's profile calls no result, and in the usual words."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise

from app.labfiles.cells import Row, Sheet
from app.labfiles.readings import headings
from app.labfiles.readings.generic import headers
from app.labfiles.readings.model import ExportOptions
from app.labfiles.readings.positions import in_text, numbered_position
from app.labfiles.readings.profile import Profile, match
from app.labfiles.readings.values import casts_doubt, is_value, like_cts
from app.labfiles.words import fold, mentions

_POSITIONS = ("well", "position", "tube", "pool")


def stretches(sheet: Sheet, profile: Profile, options: ExportOptions) -> Iterator[list[Row]]:
    """The runs of filled rows that may hold results."""
    rows = [row for row in sheet.rows if any(row.cells)]
    kept = zip(rows, _kept(rows, profile, options), strict=True)
    for keep, run in groupby(kept, lambda pair: pair[1]):
        if keep:
            yield [_translated(row, profile) if profile.words else row for row, _ in run]


def _kept(rows: list[Row], profile: Profile, options: ExportOptions) -> Iterator[bool]:
    """Whatever the section, a table of results that follows is read, and so is a typed doubt."""
    skipping, n_settings = False, _count_settings(rows) if profile.has_settings else 0
    for index, row in enumerate(rows):
        first, *rest = row.filled
        if not rest and profile.results and match(profile.no_results, first):
            skipping = True
        elif skipping and (match(profile.results, first) or headers.heads_results(row, options)):
            skipping = False
        yield not (skipping or (index < n_settings and _is_setting(row))) or _doubts_a_well(row)


def _count_settings(rows: list[Row]) -> int:
    """How many rows come before the first table. One setting has the value `Ct`."""
    for index, (row, below) in enumerate(pairwise(rows)):
        lists_cts = headers.has_ct(row.filled[1:]) and like_cts(below.filled[-1:])
        if lists_cts or (len(row.filled) > 2 and not _is_setting(row)):
            return index
    return len(rows)


def _is_setting(row: Row) -> bool:
    first, *rest = row.filled
    own = is_value(first) or numbered_position(first) or headings.role_of(first) in _POSITIONS
    return first.startswith(("* ", "# ")) or (len(rest) == 1 and not own)


def _doubts_a_well(row: Row) -> bool:
    """A sentence or a comment, unlike the name of a run or of its file."""
    first, *rest = row.filled
    if len(rest) > 1 or not (mentions("comment", first) or not (rest or re.search("[=#]", first))):
        return False
    return casts_doubt(text := " ".join(row.filled)) and bool(in_text(text))


def _translated(row: Row, profile: Profile) -> Row:
    cells = list(row.cells)
    for own, usual in profile.words.items():
        for column, cell in enumerate(row.cells[: headers.WIDEST]):
            if cell[:1].isalpha() and (found := match(own, fold(cell))):
                cells[column] = found.expand(usual)
    return row._replace(cells=cells) if any(cells) else row
