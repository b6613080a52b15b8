"""Names of samples, groups and racks: those that a spreadsheet has changed, and those alike."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from app.labfiles.cells import Date, Number
from app.labfiles.messages import Notice, listing, quote

_AS_TEXT = "Format the column as text and enter them again."
_EXACT_DIGITS = 15
_ROUNDED = re.compile(r"[0-9](?:(?:[.,][0-9]+)?[eE]\+[0-9]{2,3}|[.,][0-9]+[eE][0-9]{2})")
_ERROR = re.compile(r"#(?:[A-Z¡¿][A-Z/0]*[!?]|N/?[ADV]|ERROR|FORMULA|#+)|Err:[0-9]{3}")
_MONTH = (
    "(?:jan|janv|ene|feb|fev|févr|mar|mär|mrz|mars|apr|avr|abr|may|mai|jun|juin|jul|juil|aug|août"
    "|ago|sep|sept|set|oct|okt|out|nov|dec|déc|dez|dic)"
)
_DATE = re.compile(
    rf"[0-9]{{1,2}}(?:[-/ ]|\. ?){_MONTH}\.?(?:[-/ ][0-9]{{2,4}})?|{_MONTH}\.?[- ][0-9]{{2}}"
    r"|(?:[0-3]?[0-9]([/.])[0-3]?[0-9]\1(?:19|20)[0-9]{2}|(?:19|20)[0-9]{2}([-/])[01]?[0-9]\2"
    r"[0-3]?[0-9])(?: [0-9:]+)?|[0-9]{1,2}月[0-9]{1,2}日",
    re.IGNORECASE,
)
# Past 15 digits a spreadsheet writes zeros; and 1.23457E+11, formatted again, is 123457000000.
_ZEROED = re.compile(r"[1-9][0-9]{14}0+|[1-9][0-9]{5}0{6,}")
_FLOAT = re.compile(r"[0-9]+[.,]0+")
_GARBLED = re.compile("[ÃÂ][\x80-\xbf]|\ufffd|[?]{2}")
_UNSEEN = re.compile("[\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")
_DASH = re.compile("[\u2010-\u2015\u2212]")


def lost(name: str) -> str | None:
    """What a spreadsheet did to `name`, where it is beyond doubt that the true one is gone.

    >>> lost("1.23E+15")[:11], lost("1e3")
    ('was rounded', None)
    """
    if isinstance(name, Date):
        return f"was turned into a date by a spreadsheet. {_AS_TEXT}"
    too_long = isinstance(name, Number) and abs(float(name)) >= 10**_EXACT_DIGITS
    if too_long or _ROUNDED.fullmatch(name):
        return f"was rounded by a spreadsheet. {_AS_TEXT}"
    return (
        "is a spreadsheet's error, and stands in place of an id."
        if _ERROR.fullmatch(name)
        else None
    )


def mangled(what: str, names: Iterable[str]) -> list[Notice]:
    """Warnings about names that a spreadsheet may have changed. `what` is a plural, as `ids`."""
    distinct = list(dict.fromkeys(names))
    signs: dict[str, Callable[[str], object]] = {
        "look like dates": lambda name: isinstance(name, Date) or _DATE.fullmatch(name),
        "look rounded": lambda name: (
            _ZEROED.fullmatch(name) or (lost(name) and not isinstance(name, Date))
        ),
        "look like decimal numbers": lambda name: (
            _FLOAT.fullmatch(name) or (isinstance(name, Number) and "." in name and not lost(name))
        ),
        "have garbled letters": _GARBLED.search,
    }
    found = {sign: list(filter(shows, distinct)) for sign, shows in signs.items()}
    found["may have lost leading zeros"] = _shortened(distinct)
    return [
        Notice(
            f"{what}_mangled",
            f"These {what} {sign}: {listing(map(quote, odd), 6)}. A spreadsheet may have changed"
            " them: check them against the tubes.",
        )
        for sign, odd in found.items()
        if odd
    ]


def _shortened(names: list[str]) -> list[str]:
    """Numbers shorter than others that have leading zeros, or than most of a run of barcodes."""
    numbers = [name for name in names if name.isascii() and name.isdigit()]
    padded = {len(name) for name in numbers if name[0] == "0" and len(name) > 1}
    if padded:
        width = min(padded)
    elif numbers:
        width, times = max(Counter(map(len, numbers)).items(), key=lambda pair: pair[::-1])
        counts_on = all(name.startswith("10") for name in numbers if len(name) == width)
        if width < 6 or 2 * times < len(numbers) or counts_on:
            return []
    return [name for name in numbers if len(name) < width]


def appearance(name: str) -> str:
    """The same for two names that nobody could tell apart on a label.

    >>> appearance("Jose\\u0301  1") == appearance("José\\xa01")
    True
    """
    if not name.isascii():
        name = unicodedata.normalize("NFC", _UNSEEN.sub("", name))
    return " ".join(name.split())


def _likeness(name: str) -> str:
    if not name.isascii():
        name = _DASH.sub("-", unicodedata.normalize("NFKC", _UNSEEN.sub("", name)))
    return "".join(name.casefold().split())


def twins(names: Iterable[str], key: Callable[[str], str]) -> list[list[str]]:
    """The sets of different names that have one `key`."""
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        spellings.setdefault(key(name), []).append(name)
    return [same for same in spellings.values() if len(same) > 1]


def alike(what: str, names: Iterable[str]) -> list[Notice]:
    """A warning about names that differ only in case, spacing or Unicode form."""
    sets = listing((" and ".join(map(quote, same[:4])) for same in twins(names, _likeness)), 6)
    message = (
        f"These {what} differ only in case, spacing or Unicode form, and are taken as different"
        f" {what}: {sets}. If they are one, spell them the same."
    )
    return [Notice(f"{what}_alike", message)] if sets else []


def review_names(
    ids: Sequence[str], groups: Iterable[str | None] = (), racks: Iterable[str | None] = ()
) -> list[Notice]:
    """The warnings about a cohort's names, whether they came in a file or in JSON."""
    households = [group for group in groups if group]
    return [
        *alike("ids", ids),
        *alike("groups", households),
        *alike("racks", filter(None, racks)),
        *mangled("ids", ids),
        *mangled("groups", households),
    ]
