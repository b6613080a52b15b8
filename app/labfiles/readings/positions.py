"""The wells, pools and controls that a cell names."""

import re

from app.labfiles.readings.model import Position
from app.labfiles.wells import parse_address
from app.labfiles.words import fold, mentions, pattern, remembered

_POOL = rf"(?:{pattern('pool').pattern})[ _#.:°-]*"
_NUMBERED = re.compile(rf"(?:{pattern('pool', 'tube').pattern}|p)?[ _#.:°-]*([0-9]{{1,6}})(?:\.0)?")
_NAMED_POOL = re.compile(rf"{_POOL}([0-9]{{1,6}})")
_REPLICATE_SUFFIX = re.compile(
    rf"(?<=[0-9])[ _-]*\(?(?:[a-d]|bis|r[1-9]"
    rf"|(?:{pattern('replicate').pattern})\.?[ _#-]*[1-9]?)\)?$"
)
_WELL_IN_TEXT = re.compile(r"(?<![\w.-])(?:[0-9]{1,3}:)?[a-p][0-9]{1,2}(?![a-z0-9])")
_BLANK = re.compile(r"(?<![a-z])(?:ntc|ntp|nac|nrt|n[ck]|blan[kc]o?|negativ\w*|leerwert)(?![a-z])")
_POOLS_IN_TEXT = re.compile(
    rf"(?:{_POOL}|\bwells? ?)([0-9]{{1,6}}(?:(?:[ ,;&+/]|and|et|und|y|e)+[0-9]{{1,6}})*)"
)


@remembered
def lettered_position(text: str) -> Position | None:
    address = parse_address(text.rstrip(":").strip("<>[]()"))
    return Position(address[1], address[0]) if address else None


def pool_number(text: str) -> int | None:
    match = _NUMBERED.fullmatch(fold(text[:40]).rstrip(":"))
    return int(match[1]) if match else None


def numbered_position(text: str) -> Position | None:
    """A pool or tube number; a well among them is a control."""
    number = pool_number(text)
    return lettered_position(text) if number is None else Position(number=number)


def without_replicate(label: str) -> str:
    """A position's label, folded and without the mark of a replicate.

    >>> [without_replicate(label) for label in ("3b", "Pool 3 (rep 2)", "A1")]
    ['3', 'pool 3', 'a1']
    """
    return _REPLICATE_SUFFIX.sub("", fold(label[:80]))


def in_text(text: str) -> list[Position]:
    """The wells and pools that a sentence names.

    >>> list(map(str, in_text("Repeat B7 and pools 3, 12")))
    ['B7', '3', '12']
    """
    folded = fold(text[:300])
    wells = filter(None, map(lettered_position, _WELL_IN_TEXT.findall(folded)))
    numbers = re.findall("[0-9]+", " ".join(_POOLS_IN_TEXT.findall(folded)))
    return [*wells, *(Position(number=int(number)) for number in numbers)]


@remembered
def named_pool(text: str) -> int | None:
    """The number in a sample name such as `Pool 7`."""
    match = _NAMED_POOL.fullmatch(without_replicate(text))
    return int(match[1]) if match else None


@remembered
def names_control(text: str) -> bool:
    """Whether a well's name or type says that it holds no sample."""
    if not text or mentions("pool", text) or mentions("internal_control", text):
        return False
    return mentions("control", text) or bool(pattern("positive", "negative").fullmatch(fold(text)))


def names_negative_control(text: str) -> bool:
    """Whether a control's name or type says that it should show nothing."""
    return mentions("negative", text) or bool(_BLANK.search(fold(text[:80])))
