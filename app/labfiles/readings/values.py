"""What cells hold, judged by their text alone: values, Cts or calls."""

from collections.abc import Sequence

from app.labfiles.readings.flags import NOTHING, call_in
from app.labfiles.readings.numbers import is_number, small_number, whole_number
from app.labfiles.words import Call, fold, means, parse_call

#: What plate readers write in place of a signal.
OVER_RANGE = {"ovrflw", "over", "overflow", "ovfl", "#sat", "saturated"}
NO_SIGNAL = OVER_RANGE | {"path?", "range?", "?????", "#low", "under"}


def is_value(text: str) -> bool:
    """Whether a cell could be a result of some kind."""
    if is_number(text.lstrip("<> ")) or parse_call(text):
        return True
    word = fold(text)
    return word in NOTHING or word in NO_SIGNAL or means("no_ct", text)


def is_result(text: str) -> bool:
    """Whether a cell is a value, or a phrase such as `Flu A detected`."""
    return is_value(text) or call_in(text) in ("positive", "negative")


def is_ct(text: str) -> bool:
    """Whether a cell holds a number such as Cts are."""
    return 8 <= (small_number(text) or 0) <= 50


def like_cts(texts: Sequence[str]) -> bool:
    """Whether the cells would be taken for Cts, had they a heading that says so."""
    filled = [text for text in texts if text][:2000]
    numbers = [text for text in filled if is_number(text)]
    if not all(is_ct(text) or small_number(text) in (0, -1) for text in numbers):
        return False
    return mostly_values(filled) and (any(map(is_ct, filled)) or spells_no_ct(filled))


def has_decimal_ct(texts: Sequence[str]) -> bool:
    return any(is_ct(text) and whole_number(text) is None for text in texts)


def spells_no_ct(texts: Sequence[str]) -> bool:
    """Whether a cell has a word such as `Undetermined`, which only a qPCR writes."""
    return any(means("no_ct", text) for text in texts)


def only_dashes(texts: Sequence[str]) -> bool:
    """Whether these are all dashes: negative calls, or as often a plate map with nothing set."""
    return {text for text in texts if is_result(text)} == {"-"}


def mostly_values(texts: Sequence[str]) -> bool:
    filled = [text for text in texts if text][:2000]
    return bool(filled) and 2 * sum(map(is_result, filled)) >= len(filled)


def mostly_calls(texts: Sequence[str]) -> bool:
    """Whether the cells are results in words, or nothing but 0 and 1."""
    filled = [text for text in texts if text][:2000]
    if any(small_number(text) not in (0, 1) for text in filled if is_number(text)):
        return False
    calls = [call_of(text) for text in filled]
    decided = "positive" in calls or "negative" in calls
    return decided and 2 * sum(call is not None for call in calls) >= len(filled)


def call_of(text: str) -> Call | None:
    """The call in a cell of a column of calls, where 1 is positive and 0 negative."""
    number = small_number(text)
    return call_in(text) if number is None else parse_call(f"{number:g}")
