"""What a column heading or a title says about the values under it."""

import re
from functools import lru_cache
from typing import Literal

from app.labfiles.words import fold

Role = Literal[
    "well", "tube", "pool", "row", "column", "plate", "target", "dye", "sample",
    "status", "omit", "include", "cycle", "task",
]  # fmt: skip

_HEADINGS: dict[Role, str] = {
    "well": "well position, well positions, wellposition, well pos, well name, well location,"
    " well, wells, well id, wellid, well no, well number, well nr, well #, puits, pocillo,"
    " pozzetto, poco, kavitat, vertiefung, <>",
    "tube": "pos, position, samplepos, sample pos, location, tube, tube no, tube number, tube #,"
    " tube position, no, nr, #",
    "pool": "pool, pools, pool no, pool nr, pool number, pool #, pool#, pool id, poolid, pool name",
    "row": "row, well row, plate row",
    "column": "col, column, well col, well column, plate column",
    "plate": "plate, plate no, plate number, plate id, plate name, plate barcode",
    "target": "target name, target, targetname, detector name, detector, gene name, gene, assay,"
    " assay name, analyte",
    "dye": "fluor, reporter, dye, dyes, fluorophore, channel, filter, wavelength",
    "sample": "sample, sample name, samplename, name, sample id",
    "status": "amp status, amplification status, call, result, results, status, interpretation,"
    " ct comment, target call, qualitative result, outcome, ergebnis, resultat, resultado",
    "task": "task, type, content, sample type",
    "omit": "omit, omitted, exclude, excluded, is excluded",
    "include": "include, included",
    "cycle": "cycle, cycle number, cycle no, cycle nr, cycles",
}
_ROLES = {name: role for role, names in _HEADINGS.items() for name in names.split(", ")}
_COMMENTS = {
    "comment", "comments", "note", "notes", "remark", "remarks", "qc", "qc status", "qc result",
    "well status", "validity", "kommentar", "bemerkung", "commentaire",
}  # fmt: skip

# `C?` is what is left of a Cyrillic heading saved in a Western code page.
_CT = r"(?:c[tqp]|c ?\([tqp]\)|c\?|crossing ?point|cycle threshold|threshold cycle|crt)"
_CT_NAME = re.compile(
    rf"(?:(?P<before>.+?)[ _:.-]+)??{_CT}(?:[ _-]?(?:values?|wert))?"
    r"(?: ?\((?:[dδ∆]rn?|cycles?)\))?(?:(?:[ _:./-]+|(?=[(\[]))(?P<after>.+))?",
    re.IGNORECASE,
)
_CT_WORD = re.compile(rf"(?<![a-z0-9]){_CT}(?![a-z0-9])")
_POSITION_WORDS = {
    name.split()[0] for name, role in _ROLES.items() if role in ("well", "tube", "pool", "row")
}
_HEADER_WORD = re.compile(
    rf"(?<![a-z0-9])(?:{_CT}|(?:{'|'.join(sorted(_POSITION_WORDS))})(?![a-z]))"
)
_DERIVED = re.compile(
    r"[δ∆]|(?<![a-z])(?:mean|avg|ave|average|median|sd|std|stdev|stddev|dev|se|sem|err|error|cv|ci"
    r"|conf|confidence|threshold|thr|delta|d|dd|comments?|cut-?off|rep|min|max|method|status|call"
    r"|result|adjusted|corrected|equivalent|eq|diff|range|flag|auto|automatic|expected|norm"
    r"|normali[sz]ed|mittelwert|mw|moyenne|media|limit|score)(?![a-z])"
)
_DERIVED_CT = re.compile(rf"(?:[δ∆d]{{1,2}}|delta|mean|avg){_CT}|{_CT}(?:mean|avg|sd)")
_MEASUREMENT = re.compile(
    r"(?<![a-z])(?:od|o\.d|abs|absorbance|rfu|rlu|lum|luminescence|fluorescence|signal|raw data"
    r"|blank corrected|counts?|intensity|s/co|a\d{3}|\d{3} ?nm)(?![a-z])|^\d{3}(?:[,/]\d{3})?$"
)
_ABSORBANCE = re.compile(r"(?<![a-z])(?:od|abs|absorbance)(?![a-z])")
_ANNOTATION = re.compile(
    r"(?<![a-z])(?:layout|map|samples?|names?|ids?|content|type|task|group|colou?r|time|date|temp"
    r"|temperature|dil|dilution|volume|size|members|barcode|comments?|notes?|replicates?|index"
    r"|stdev|sd|cv|std dev|operator|quantity|count|number|n)(?![a-z0-9])"
)
_TITLE_TARGET = re.compile(
    r"(?:selected filter:|filter combination:?|analysis of|^label:|^target:|^detector:|^channel:)"
    r"\s*(.+?)(?:\s*\(page [^)]*\))?$",
    re.IGNORECASE,
)
_PLATE_SIZE = re.compile(r"(?:block|plate) ?(?:type|format|size)\D{0,30}?(48|96|384|1536)(?!\d)")
_CYRILLIC = str.maketrans("\u0421\u0441\u0422\u0442", "CcTt")
_LONGEST_HEADING = 80


def plain(heading: str) -> str:
    return fold(heading.replace("_", " ").replace(".", " ")).strip(" :*")


@lru_cache(maxsize=4096)
def _role(heading: str) -> Role | None:
    return _ROLES.get(plain(heading))


def role_of(heading: str) -> Role | None:
    return _role(heading) if 0 < len(heading) < 30 and not heading[0].isdigit() else None


def may_be_header(cells: list[str]) -> bool:
    """A quick test that most rows fail, and no header does."""
    text = "\n".join(cells)[:20_000]
    if not text.isascii():
        text = "\n".join(fold(cell[:_LONGEST_HEADING].translate(_CYRILLIC)) for cell in cells)
    return bool(_HEADER_WORD.search(text.lower()))


def rank(heading: str) -> int:
    """Of two headings in one role, the lower is the more telling: `Well Position` before `Well`."""
    return list(_ROLES).index(plain(heading))


def ct_target(heading: str) -> str | None:
    """The target named in a Ct column's heading, "" for none, or None for any other column.

    >>> [ct_target(h) for h in ("C(t)", "Cq (ORF1ab)", "FAM Ct", "Cq Mean", "dCt")]
    ['', 'ORF1ab', 'FAM', None, None]
    """
    if len(heading) > _LONGEST_HEADING:
        return None
    heading = " ".join(heading.split())
    match = _CT_NAME.fullmatch(heading.translate(_CYRILLIC).rstrip(":* "))
    if not match:
        return None
    parts = (heading[slice(*match.span(part))] for part in ("before", "after") if match[part])
    name = " ".join(parts).strip("()[] ")
    return None if _DERIVED.search(fold(name)) else name


def mentions_ct(text: str) -> bool:
    text = fold(text[:300].translate(_CYRILLIC))
    return bool(_CT_WORD.search(text) or _DERIVED_CT.search(text))


def is_derived_ct(text: str) -> bool:
    """A mean or a difference of Cts, which holds numbers on negative wells too."""
    folded = fold(text[:300].translate(_CYRILLIC))
    return mentions_ct(text) and bool(_DERIVED.search(folded) or _DERIVED_CT.search(folded))


def names_measurement(text: str) -> bool:
    return bool(_MEASUREMENT.search(fold(text[:300])))


def names_absorbance(text: str) -> bool:
    return bool(_ABSORBANCE.search(fold(text[:300])))


def names_annotation(text: str) -> bool:
    """Whether a heading is about what was put in the wells, and not what was read from them."""
    return bool(_ANNOTATION.search(plain(text[:300])))


def target_in_title(title: str) -> str | None:
    match = _TITLE_TARGET.search(title[:300])
    return match[1].strip() if match else None


def declared_plate_size(preamble: str) -> int | None:
    match = _PLATE_SIZE.search(preamble)
    return int(match[1]) if match else None


def names_comments(heading: str) -> bool:
    """Whether the column holds free remarks, in which a technician may disown a well."""
    return plain(heading) in _COMMENTS
