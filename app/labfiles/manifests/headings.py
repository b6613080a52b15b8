"""What a manifest's headings say, and which line holds them."""

import re
from collections import Counter
from typing import NamedTuple

from app.labfiles.cells import Row, as_shown
from app.labfiles.manifests.contents import WIDEST, is_placeholder, most
from app.labfiles.manifests.model import Field, ManifestOptions
from app.labfiles.vocabulary import HEADINGS, Role
from app.labfiles.wells import parse_well
from app.labfiles.words import (
    has_digit,
    heading_key,
    mentions,
    parse_heading,
    remembered,
    spaced_words,
)

ROWS_BEFORE_HEADER = 60

# Tiers of headings, from the most telling. Labs' own words yield to those of every kind of file.
PLAIN, SECOND, ANNOTATED, PERSON, NAME, COMPOUND, OWN_TUBE, OWN = range(8)
YIELDS, IDLE = 1, 2
_ROLES: dict[Role, tuple[Field, int]] = {
    "sample": ("id", PLAIN), "name": ("id", NAME), "group": ("group", PLAIN),
    "plate": ("plate", PLAIN), "rack": ("plate", SECOND), "row": ("row", PLAIN),
    "well": ("well", PLAIN), "position": ("well", SECOND), "column": ("column", PLAIN),
}  # fmt: skip
_NO = "(id|identifier|identification|no|nr|num|number|code|barcode|ref|reference)"
_OWN_WORDS = {
    "sample": f"(specimen|spec|sample|labsample|vial|swab){_NO}|specimenname|tubelabel",
    "case": f"(lab)?accession{_NO}?|(acc|lab|laboratory|case|submission|requisition){_NO}",
    "subject": f"(animal|(animal|ear)?tag|eid|rfid|microchip|(patient)?mrn){_NO}?"
    f"|(patient|subject|donor|participant|medicalrecord|nhs|cow|official){_NO}",
    "herd": f"(herd|flock|household)({_NO}|name)?|family{_NO}",
    "site": f"(premises?|farm|holding)({_NO}|name)?",
    "owner": f"(owners?|producer)({_NO}|name)?",
}
_ENGLISH_IDS = {heading_key(heading) for heading in HEADINGS["sample"].en.split(", ")}
_ASIDE = re.compile(r"\s*[(\[\uff08].*")
_LABELLED = re.compile(r"([^:=\uff1a]{1,40}?)\s*[:=\uff1a]\s*(.+)")
_NUMBERED = re.compile(r"(\D{1,20}?)[ #]*[0-9]+")


class Named(NamedTuple):
    field: Field
    tier: int
    rank: int
    kind: str
    standing: int = 0  # What the column's values make of that: 0, `YIELDS` or `IDLE`.


@remembered
def named(heading: str) -> Named | None:
    """The field under a known heading, or under one that ends as `Supplier Sample ID` does."""
    known, key = parse_heading(heading), heading_key(heading.replace("#", "no"))
    own = next((kind for kind, words in _OWN_WORDS.items() if re.fullmatch(words, key)), None)
    if known and known.role == "sample":
        # In an English table, a "Probe" is no sample.
        tier = PLAIN if heading_key(heading) in _ENGLISH_IDS else SECOND
        return Named("id", PERSON if own == "subject" else tier, known.rank, own or "sample")
    if known:
        return Named(*_ROLES[known.role], known.rank, known.role) if known.role in _ROLES else None
    if has_digit(heading):
        return None
    bare = _ASIDE.sub("", heading[:80])
    if bare != heading and (inner := named(bare)):
        return inner._replace(tier=max(inner.tier, ANNOTATED), rank=inner.rank + 100 * inner.tier)
    last = spaced_words(bare).split()[-2:]
    if len(last) == 2 and (known := parse_heading(" ".join(last))) and known.role == "sample":
        return (inner := named(" ".join(last))) and inner._replace(tier=COMPOUND)
    if own in ("sample", "case", "subject"):
        return Named("id", OWN_TUBE if own == "sample" else OWN, 0, own)
    return Named("group", OWN, list(_OWN_WORDS).index(own), own) if own else None


def claims_of(what: Field, header: list[str], columns: dict[int, list[str]]) -> dict[int, Named]:
    """The columns whose headings give a field, the best first."""
    known = {c: n for c, n in enumerate(map(named, header[:WIDEST])) if n and n.field == what}
    for column, found in sorted(known.items(), key=lambda claim: claim[1].kind == "subject"):
        times = Counter(value for value in columns.get(column, ()) if not is_placeholder(value))
        shared = 2 * sum(count for count in times.values() if count > 1) > times.total()
        wordy = most(list(times), lambda value: not has_digit(value))
        # A herd shares its accession, "Specimen" may say "Serum", and a tube outranks its donor.
        yields = {
            "case": shared,
            "sample": wordy and (shared or heading_key(header[column]) == "specimen"),
            "subject": any(n.kind == "sample" and not n.standing for n in known.values()),
            "name": wordy,
        }.get(found.kind, False)
        # Under "Lab ID" there may be one laboratory, and under "Accession" nothing yet.
        idle = not times or (what == "id" and shared and len(times) == 1)
        known[column] = found._replace(standing=IDLE if idle else YIELDS * yields)
    return dict(sorted(known.items(), key=lambda claim: (claim[1].standing, claim[1])))


def has_role(heading: str, *roles: Role) -> bool:
    return (known := parse_heading(heading)) is not None and known.role in roles


def is_own(heading: str) -> bool:
    return (found := named(heading)) is not None and found.tier == OWN


def hints(heading: str, *roles: Role) -> bool:
    """Whether a heading has a word of these roles, as `SourceWellID` has."""
    return any(mentions(role, spaced_words(heading)) for role in roles)


def is_elsewhere(heading: str) -> bool:
    """Whether a column is about where samples go, or how much of them, and not where they stand."""
    words = spaced_words(heading)
    return any(mentions(what, words) for what in ("pool", "task", "destination", "amount"))


def fields_of(row: Row) -> set[str]:
    """The fields that a line names. After an id, `Animal` or `Farm` is a value and names none."""
    cells = row.filled[:WIDEST]
    fields = {n.field for n in map(named, cells) if n and (n.tier < OWN or not has_digit(cells[0]))}
    return {*fields, *("tube" for cell in cells if fields and has_role(cell, "tube"))}


def header_at(rows: list[Row], options: ManifestOptions) -> int | None:
    """The first of the rows that name most columns, one of them the ids."""
    scores = [_score(row, options.id_heading) for row in rows[:ROWS_BEFORE_HEADER]]
    if options.header is False or not (options.header or any(scores)):
        return None
    return scores.index(max(scores))


def _score(row: Row, wanted: str | None) -> float:
    cells, fields = row.filled[:WIDEST], fields_of(row)
    if wanted and heading_key(wanted) not in map(heading_key, cells):
        return 0
    has_well = any(parse_well(cell, 384) for cell in cells)
    if not wanted and len(fields) < 2 and (fields != {"id"} or has_well):
        return 0
    # Above the table stand the operator's "Name", and a form's pairs such as `Accession, 26-104`.
    if {found.kind for found in map(named, cells) if found} == {"name"}:
        return len(fields) + 0.5
    pairs = len(cells) % 2 == 0 and not any(map(named, cells[1::2]))
    label = cells[0].endswith(":") or (cells[0].isalpha() and is_own(cells[0]))
    if pairs and (label or has_digit("".join(cells[1::2]))):
        return 1.6 + len(fields) / 100
    return 1.55 if len(fields) == 1 and has_digit(cells[0]) else len(fields) + 1


def rack_named(row: Row) -> str | None:
    """The rack of a line such as `Rack ID: R7`, `Plate barcode,DN2T` or `Rack 2`."""
    cells = list(map(as_shown, row.filled))
    if len(cells) == 1 and (labelled := _LABELLED.fullmatch(cells[0])):
        cells = list(labelled.groups())
    elif len(cells) == 1 and (numbered := _NUMBERED.fullmatch(cells[0])):
        return cells[0] if has_role(numbered[1], "plate", "rack") else None
    if len(cells) != 2 or named(cells[1]):
        return None
    # A TraceMate scanner writes "Rack Base Name".
    return cells[1] if has_role(re.sub("(?i) base ", " ", cells[0]), "plate", "rack") else None
