"""What a manifest's headings say, and which line holds them."""

import re
from functools import lru_cache
from typing import NamedTuple

from app.labfiles.cells import Row, as_shown
from app.labfiles.manifests.model import Field, ManifestOptions
from app.labfiles.vocabulary import HEADINGS, Role
from app.labfiles.wells import parse_well
from app.labfiles.words import heading_key, mentions, parse_heading, spaced_words

ROWS_BEFORE_HEADER = 60
WIDEST = 200

# Of two roles that give one field, the earlier wins.
_FIELDS: dict[Role, Field] = {
    "sample": "id",
    "name": "id",
    "group": "group",
    "plate": "plate",
    "rack": "plate",
    "well": "well",
    "position": "well",
    "row": "row",
    "column": "column",
}
_ENGLISH_IDS = {heading_key(heading) for heading in HEADINGS["sample"].en.split(", ")}
_PERSON_IDS = ("patientid", "subjectid")
_ASIDE = re.compile(r"\s*[(\[\uff08].*")
_LABELLED = re.compile(r"([^:=\uff1a]{1,40}?)\s*[:=\uff1a]\s*(.+)")
_NUMBERED = re.compile(r"(\D{1,20}?)[ #]*[0-9]+")


class Named(NamedTuple):
    """Of the headings that give one field, the least wins."""

    field: Field
    precedence: tuple[int, int, int]
    role: Role


@lru_cache(maxsize=4096)
def named(heading: str) -> Named | None:
    """The field under a known heading, or under one that ends as `Supplier Sample ID` does."""
    known = parse_heading(heading)
    if known and known.role in _FIELDS:
        # In an English table, a "Probe" is no sample; and a tube's id is better than its donor's.
        key = heading_key(heading)
        tier = 2 if key in _PERSON_IDS else int(key not in _ENGLISH_IDS)
        rank = (list(_FIELDS).index(known.role), tier * (known.role == "sample"), known.rank)
        return Named(_FIELDS[known.role], rank, known.role)
    if known or any(map(str.isdigit, heading)):
        return None
    bare = _ASIDE.sub("", heading[:80])
    if bare != heading and (inner := named(bare)):
        return inner._replace(precedence=(len(_FIELDS), *inner.precedence[1:]))
    last = spaced_words(bare).split()[-2:]
    known = parse_heading(" ".join(last)) if len(last) == 2 else None
    if known and known.role == "sample":
        return Named("id", (len(_FIELDS), 3, known.rank), "sample")
    return None


def hints(heading: str, *roles: Role) -> bool:
    """Whether a heading has a word of these roles, as `SourceWellID` has."""
    return any(mentions(role, spaced_words(heading)) for role in roles)


def is_elsewhere(heading: str) -> bool:
    """Whether a column is about where samples go, or how much of them, and not where they stand."""
    words = spaced_words(heading)
    return hints(heading, "pool", "task") or any(
        mentions(meaning, words) for meaning in ("destination", "amount")
    )


def fields_of(row: Row) -> set[str]:
    cells = row.filled[:WIDEST]
    fields: set[str] = {found.field for cell in cells if (found := named(cell[:81]))}
    if fields and any((known := parse_heading(c)) and known.role == "tube" for c in cells):
        fields.add("tube")
    return fields


def header_at(rows: list[Row], options: ManifestOptions) -> int | None:
    """The row that names most columns, one of them the ids."""
    if options.header is False:
        return None
    wanted = options.id_column if not (options.id_column or "").isdigit() else None
    best, most = (0 if options.header else None), 0.0
    for index, row in enumerate(rows[:ROWS_BEFORE_HEADER]):
        cells, fields = row.filled[:WIDEST], fields_of(row)
        if wanted:
            has_ids = heading_key(wanted) in map(heading_key, cells)
        else:
            has_ids = "id" in fields or len(fields) > 1
        # "Name" is as often the operator's, in the lines above the table.
        roles = {found.role for cell in cells if (found := named(cell[:81]))}
        score = len(fields) + (0.5 if roles == {"name"} else 1)
        if has_ids and score > most and (wanted or len(fields) > 1 or not _has_well(row)):
            best, most = index, score
    return best


def _has_well(row: Row) -> bool:
    return any(parse_well(cell, 384) for cell in row.filled[:WIDEST])


def rack_named(row: Row) -> str | None:
    """The rack of a line such as `Rack ID: R7`, `Plate barcode,DN2T` or `Rack 2`."""
    cells = list(map(as_shown, row.filled))
    if len(cells) == 1 and (numbered := _NUMBERED.fullmatch(cells[0])):
        known = parse_heading(numbered[1])
        if known and known.role in ("plate", "rack") and not _LABELLED.fullmatch(cells[0]):
            return cells[0]
    if len(cells) == 1 and (labelled := _LABELLED.fullmatch(cells[0])):
        cells = list(labelled.groups())
    if len(cells) != 2 or named(cells[1][:81]):
        return None
    # A TraceMate scanner writes "Rack Base Name".
    known = parse_heading(re.sub(" base ", " ", cells[0], flags=re.IGNORECASE))
    return cells[1] if known and known.role in ("plate", "rack") else None
