"""Looking up what people and instruments write in the table of `vocabulary`."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache, lru_cache, wraps
from typing import Literal, NamedTuple, TypeVar

from app.labfiles.vocabulary import HEADINGS, WORDS, Meaning, Role, Words

T = TypeVar("T")
Call = Literal["positive", "negative", "invalid"]

_LONGEST_HEADING = 80
_COUNTED = re.compile(r"(\D{1,40}?)\s*(?:[:=\uff1a(]\s*([0-9]*)\D{0,20}|\s([0-9]+)\D{0,20})?")
_CHINESE = re.compile("[\u3400-\u9fff]")


class Heading(NamedTuple):
    """Of two headings in one role, the one of lower rank is the more telling."""

    role: Role
    rank: int


def remembered(read: Callable[[str], T]) -> Callable[[str], T]:
    """A column repeats its words. Long texts are not kept."""
    cached = lru_cache(maxsize=4096)(read)

    @wraps(read)
    def reader(text: str) -> T:
        return cached(text) if len(text) <= _LONGEST_HEADING else read(text)

    return reader


def fold(text: str) -> str:
    """`text` without its case, accents or spacing, for comparing with a known word."""
    if not text.isascii():
        text = "".join(
            c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)
        )
        text = text.replace("−", "-").replace("–", "-").replace("—", "-")
    return " ".join(text.casefold().split())


def has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def shape(text: str) -> str:
    """The same for names that differ only in their numbers."""
    return re.sub("[0-9]+", "0", text[:200])


def heading_key(text: str) -> str:
    """What is left of a heading to compare: its letters and digits, if it has any."""
    folded = fold(text[:_LONGEST_HEADING]).replace("°", "o")
    return re.sub(r"[\W_]", "", folded) or folded


def spaced_words(heading: str) -> str:
    """
    >>> spaced_words("SourceWellID"), spaced_words("well_id (96)")
    ('Source Well ID', 'well id 96')
    """
    return " ".join(
        re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[\W_]", " ", heading[:_LONGEST_HEADING]).split()
    )


@remembered
def _spaced(text: str) -> str:
    """A hyphen or an underscore between words is a space, and a final stop is nothing."""
    word = fold(text).replace("_", " ").replace("\u2019", "'")
    return re.sub(r"(?<=\w)-(?=\w)", " ", word).rstrip(".。")


def _ranked(words: Words) -> list[tuple[int, str]]:
    return [each for language in words if language for each in enumerate(language.split(", "))]


_HEADINGS = {
    heading_key(word): Heading(role, rank)
    for role, words in HEADINGS.items()
    for rank, word in _ranked(words)
}


@remembered
def parse_heading(text: str) -> Heading | None:
    """The role of the column that `text` heads.

    >>> [parse_heading(text).role for text in ("Sample_ID", "Foyer", "Platten-Nr.", "孔位")]
    ['sample', 'group', 'plate', 'well']
    """
    return _HEADINGS.get(heading_key(text)) if len(text) <= _LONGEST_HEADING else None


@cache
def spellings(what: Meaning | Role) -> frozenset[str]:
    """The folded words of one meaning, or the headings of one role, in every language."""
    table: dict[Meaning | Role, Words] = {**HEADINGS, **WORDS}  # type: ignore[dict-item]
    return frozenset(_spaced(word) for _, word in _ranked(table[what]))


@cache
def pattern(*whats: Meaning | Role) -> re.Pattern[str]:
    """Finds those words in folded text, but no single letter or sign. Chinese has no spaces."""
    words = sorted(set[str]().union(*map(spellings, whats)), key=lambda word: (-len(word), word))
    spaced = [w for w in words if w[0].isalpha() and len(w) > 1 and not _CHINESE.search(w)]
    latin = "|".join(re.escape(word).replace(r"\ ", "[ _.-]*") for word in spaced)
    chinese = "|".join(filter(_CHINESE.search, words))
    return re.compile(f"(?<![a-z])(?:{latin})(?![a-z])|{chinese}")


def means(what: Meaning, text: str) -> bool:
    """Whether all of `text` is a word of that meaning."""
    return len(text) <= _LONGEST_HEADING and _spaced(text) in spellings(what)


def mentions(what: Meaning | Role, text: str) -> bool:
    """Whether such a word stands anywhere in `text`.

    >>> mentions("doubt", "Bitte wiederholen!"), mentions("sample", "resampled")
    (True, False)
    """
    return bool(pattern(what).search(fold(text[:300])))


def says_total(text: str, count: int | None = None) -> bool:
    """`Total`, or `Total: 3`. `Total 3` may be a name, unless 3 is the `count` of what precedes it.

    >>> says_total("Gesamt:"), says_total("n = 96"), says_total("Sum 7", 3)
    (True, True, False)
    """
    found = _COUNTED.fullmatch(text)
    if not found or (found[3] and found[3] != str(count)):
        return False
    return means("total", found[1]) or (found[1].lower() == "n" and bool(found[2]))


_SAYS: dict[Meaning, Call] = {
    "positive": "positive",
    "yes": "positive",
    "negative": "negative",
    "no": "negative",
    "invalid": "invalid",
}
_CALLS = {word: call for meaning, call in _SAYS.items() for word in spellings(meaning)}


def parse_call(text: str) -> Call | None:
    """What a word such as `Pos` or `not detected` says of a pool; None for an unknown word.

    `ND` and `N/A` are left unknown: they stand for "not done" as often as "not detected".

    >>> parse_call("Non-Reactive"), parse_call("Não reagente"), parse_call("maybe")
    ('negative', 'negative', None)
    """
    return _CALLS.get(fold(text)) or _CALLS.get(_spaced(text))
