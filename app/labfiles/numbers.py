"""Numbers as people write them, with either decimal mark and perhaps thousands marks."""

import math
import re
from typing import Literal

from app.labfiles.cells import Number

DecimalMark = Literal["point", "comma"]

_SPACING = str.maketrans(
    dict.fromkeys("\u00a0\u202f\u2009'\u2019", " ")
    | {"−": "-"}
    # A Chinese keyboard types wide digits and marks.
    | {chr(ord(narrow) + 0xFEE0): narrow for narrow in "0123456789.,-"}
)
_EXPONENT = r"(?:[eE][-+]?[0-9]{1,3})?"
_LEAD = r"[1-9][0-9]{0,2}"
_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(
        rf"[-+]?(?:(?:[0-9]+|{_LEAD}(?:[, ][0-9]{{3}})+)(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}"
    ),
    "comma": re.compile(
        rf"[-+]?(?:(?:[0-9]+|{_LEAD}(?:[. ][0-9]{{3}})+)(?:,[0-9]+)?|,[0-9]+){_EXPONENT}"
    ),
}


def to_number(text: str, mark: DecimalMark) -> float | None:
    """The value of `text`, or None where it is no number under that decimal mark.

    >>> to_number("5,720.5", "point"), to_number("5.720,5", "comma"), to_number("0,5", "point")
    (5720.5, 5720.5, None)
    """
    if isinstance(text, Number):
        return float(text)
    if len(text) > 40 or not _SPELLINGS[mark].fullmatch(text := text.translate(_SPACING)):
        return None
    text = text.replace(" ", "").replace("," if mark == "point" else ".", "")
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None


def small_number(text: str) -> float | None:
    """A number that is too small for thousands marks, as a Ct is."""
    text = text if text.isascii() else text.translate(_SPACING)
    if "," in text and "." in text:
        return None
    return to_number(text, "comma" if "," in text else "point")


def is_number(text: str) -> bool:
    return to_number(text, "point") is not None or to_number(text, "comma") is not None


def whole_number(text: str) -> int | None:
    """The value of `7`, `07` or `7.0`."""
    digits = text.removesuffix(".0").removesuffix(",0")
    return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 10 else None
