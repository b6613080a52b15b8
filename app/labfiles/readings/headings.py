"""What a column heading or a title says about the values under it."""

import re

from app.labfiles.vocabulary import Role
from app.labfiles.words import fold, parse_heading, pattern, remembered

# `C?` is what is left of a Cyrillic heading saved in a Western code page.
_CT = (
    r"(?:c[tqp]|c ?\([tqp]\)|c\?|crossing ?point|cycle threshold|threshold cycle|crt"
    r"|cycle seuil|schwellenzyklus|ciclo umbral|ciclo limiar|循环阈值)"
)
_VALUE = rf"(?:{pattern('value').pattern})"
_CT_NAME = re.compile(
    rf"(?:{_VALUE}(?: d[eoau])?[ _-]|(?P<before>.+?)(?:[ _:.-]+|(?<=[\u3400-\u9fff])))??{_CT}"
    rf"(?:[ _-]?(?:{_VALUE}|values?|wert))?"
    r"(?: ?\((?:[dδ∆]rn?|cycles?)\))?(?:(?:[ _:./-]+|(?=[(\[\uff08]))(?P<after>.+))?",
    re.IGNORECASE,
)
_CT_WORD = re.compile(rf"(?<![a-z0-9]){_CT}(?![a-z0-9])")
_HEADER_WORD = re.compile(
    rf"(?<![a-z0-9]){_CT}|#|<>|{pattern('well', 'position', 'tube', 'pool', 'row').pattern}"
)
_DERIVED = re.compile(
    rf"[δ∆]|^d$|(?<![a-z])rep(?![a-z])|{pattern('derived', 'status', 'comment').pattern}"
)
_REPLICATE = re.compile(
    rf"[(\[]?(?:(?<![a-z0-9])[1-9](?:st|nd|rd|\.) ?)?(?:{pattern('replicate').pattern})\.?"
    r"(?:[ _#-]*(?:[1-9]|(?<![a-z])[a-c])(?![a-z0-9]))?[)\]]?"
)
_COUNTED = re.compile(r"(?P<stem>.+?)(?:[ _.#-]+|(?<![0-9]))\(?[1-9]\)?")
_DERIVED_CT = re.compile(rf"(?:[δ∆d]{{1,2}}|delta|mean|avg){_CT}|{_CT}(?:mean|avg|sd)")
_MEASUREMENT = re.compile(
    r"(?<![a-z])(?:od|o\.d|abs|absorbance|rfu|rlu|lum|luminescence|fluorescence|signal|raw data"
    r"|absorbancia|extinktion|densite optique|partitions|droplets"
    r"|blank corrected|counts?|intensity|s/co|a\d{3}|\d{3} ?nm)(?![a-z])"
    r"|^(?:do ?)?\d{3}(?:[,/]\d{3})?$|吸光度|荧光值"
)
_ANNOTATION = re.compile(
    r"(?<![a-z])(?:layout|map|samples?|names?|ids?|content|type|task|group|colou?r|time|date|temp"
    r"|temperature|dil|dilution|volume|size|members|barcode|comments?|notes?|replicates?|index"
    r"|stdev|sd|cv|std dev|operator|quantity|count|number)(?![a-z0-9])|^n$"
)
_SETTING = re.compile(
    r"(?<![a-z])(?:baseline|start|stop|end|endpt|tm|melt|conc|concentration|copies|copy|sq|qty"
    r"|amount|age|rn|drn|efficiency|intercept|set point|weight|batch|lot|ul|ml|ng|time|temp|dil"
    r"|temperature|dilution|volume|size|index|quantity|count)(?![a-z])"
)
_PLATE_NUMBER = re.compile(
    rf"(?:(?P<ours>pools)|{pattern('plate').pattern})?[ _#-]*0*(?P<number>[1-9][0-9]{{0,2}})"
)
TARGET_TITLE = r"(?:label|target|detector|channel):\s*(?P<name>.+)"
_CYRILLIC = str.maketrans("\u0421\u0441\u0422\u0442", "CcTt")
_LONGEST_HEADING = 80


def plain(heading: str) -> str:
    return fold(heading.replace("_", " ").replace(".", " ")).strip(" :*")


def role_of(heading: str) -> Role | None:
    known = parse_heading(heading) if heading and not heading[0].isdigit() else None
    return known.role if known else None


def has_heading_word(cells: list[str]) -> bool:
    """Whether a cell may name a position or a Ct: a quick test that most rows fail."""
    text = "\n".join(cells)[:20_000]
    if not text.isascii():
        text = "\n".join(fold(cell[:_LONGEST_HEADING].translate(_CYRILLIC)) for cell in cells)
    return bool(_HEADER_WORD.search(text.lower()))


def rank(heading: str) -> int:
    """Of two headings in one role, the lower is the more telling: `Well Position` before `Well`."""
    known = parse_heading(heading)
    return known.rank if known else 0


def without_replicate(heading: str) -> str | None:
    """What is left of the heading of a replicate's column; None for any other heading.

    >>> [without_replicate(h) for h in ("Ct2", "N1 Ct (rep 2)", "Duplicate", "OD 2", "Ct N2")]
    ['Ct', 'N1 Ct', '', 'OD', None]
    """
    heading = " ".join(heading[:_LONGEST_HEADING].split())
    folded = "".join(fold(c)[:1] or " " for c in heading)
    marked = _REPLICATE.search(folded)
    # A Rotor-Gene's `Rep. Ct` is the mean of its replicates.
    if marked and (marked.start() or marked[0].rstrip(".") != "rep"):
        rest = f"{heading[: marked.start()]} {heading[marked.end() :]}"
        return " ".join(rest.split()).strip(" _:,-")
    if counted := _COUNTED.fullmatch(heading):
        stem = counted["stem"]
        named = ct_target(stem)
        if named is not None:
            return stem if stem.startswith(named) else None
        if role_of(stem) == "status" or names_measurement(stem):
            return stem
    return None


@remembered
def ct_target(heading: str) -> str | None:
    """The target named in a Ct column's heading, "" for none, or None for any other column.

    >>> [ct_target(h) for h in ("C(t)", "Cq (ORF1ab)", "FAM Ct", "Cq Mean", "dCt")]
    ['', 'ORF1ab', 'FAM', None, None]
    """
    if len(heading) > _LONGEST_HEADING:
        return None
    heading = " ".join(heading.split())
    match = _CT_NAME.fullmatch(heading.translate(_CYRILLIC).rstrip(":*. "))
    if not match:
        return None
    parts = (heading[slice(*match.span(part))] for part in ("before", "after") if match[part])
    name = " ".join(parts).strip("()[]\uff08\uff09 ")
    return None if _DERIVED.search(fold(name)) else name


def without_ct(heading: str) -> str:
    return re.sub(rf"(?i)(?<![a-z]){_CT}(?![a-z])", "", heading[:_LONGEST_HEADING]).strip(" _-()")


def mentions_ct(text: str) -> bool:
    text = fold(text[:300].translate(_CYRILLIC))
    return bool(_CT_WORD.search(text) or _DERIVED_CT.search(text))


def is_derived_ct(text: str) -> bool:
    """Whether a heading names a mean or a difference of Cts, which negative wells have too."""
    folded = fold(text[:300].translate(_CYRILLIC))
    derived = _DERIVED.search(folded) or _DERIVED_CT.search(folded)
    return bool(derived) and mentions_ct(text) and ct_target(text) is None


def names_measurement(text: str) -> bool:
    return bool(_MEASUREMENT.search(fold(text[:300])))


def names_annotation(text: str) -> bool:
    """Whether a heading is about what was put in the wells, and not what was read from them."""
    return bool(_ANNOTATION.search(plain(text[:300])))


def names_quantity(text: str) -> bool:
    """Whether a heading names a setting, an amount or a statistic, whose numbers are no Cts."""
    folded = plain(text[:300])
    return bool(_SETTING.search(folded) or _DERIVED.search(folded))


def names_no_result(text: str) -> bool:
    return names_quantity(text) or names_annotation(text)


def plate_number(text: str) -> tuple[int, bool] | None:
    """The number in `2` or `Platte 2`; and whether it is a worklist's name, as `Pools2` is."""
    match = _PLATE_NUMBER.fullmatch(fold(text[:_LONGEST_HEADING]))
    return (int(match["number"]), bool(match["ours"])) if match else None
