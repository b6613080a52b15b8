"""The words that people and instruments write for a pool's result."""

import unicodedata
from typing import Literal

Call = Literal["positive", "negative", "invalid"]

_SPELLINGS: dict[Call, str] = {
    "positive": "1, +, ++, +++, (+), +ve, p, pos, positive, positiv, positif, positivo, positief,"
    " true, y, yes, detected, present, presence, reactive",
    "negative": "0, -, (-), -ve, n, neg, negative, negativ, negatif, negativo, negatief, false, no,"
    " not detected, notdetected, undetected, non detected, none detected, absent, absence,"
    " non reactive, nonreactive, not reactive",
    "invalid": "invalid, inconclusive, indeterminate, equivocal, uncertain, unconfirmed,"
    " borderline, failed, fail, error, void, omit, omitted, excluded, missing, missed, masked,"
    " unread, no reading, no result, no call, not tested, not done, ?",
}
_CALLS = {word: call for call, words in _SPELLINGS.items() for word in words.split(", ")}


def fold(text: str) -> str:
    """`text` without its case, accents or spacing, for comparing with a known word."""
    if not text.isascii():
        text = "".join(
            c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
        )
        text = text.replace("−", "-").replace("–", "-").replace("—", "-")
    return " ".join(text.casefold().split())


def parse_call(text: str) -> Call | None:
    """What a word such as `Pos` or `not detected` says of a pool; None for an unknown word.

    `ND` and `N/A` are left unknown: they stand for "not done" as often as "not detected".

    >>> parse_call("Non-Reactive"), parse_call("maybe")
    ('negative', None)
    """
    word = fold(text)
    return _CALLS.get(word) or _CALLS.get(word.replace("-", " ").replace("_", " ").rstrip("."))
