"""The line that sums up a table, which is neither a sample nor a pool."""

import re

from app.labfiles.cells import Row
from app.labfiles.words import means

_COUNTED = re.compile(r"(\D{1,40}?)\s*(?:[:=\uff1a(]\s*([0-9]*)\D{0,20}|\s([0-9]+)\D{0,20})?")


def says_total(text: str, count: int | None = None) -> bool:
    """`Total`, or `Total: 3`. `Total 3` may be a name, unless 3 is the `count` of what precedes it.

    >>> says_total("Gesamt:"), says_total("n = 96"), says_total("Sum 7", 3)
    (True, True, False)
    """
    found = _COUNTED.fullmatch(text)
    if not found or (found[3] and found[3] != str(count)):
        return False
    return means("total", found[1]) or (found[1].lower() == "n" and bool(found[2]))


def is_total(row: Row, name: str, count: int) -> bool:
    """Whether a row is a total. `name` is its cell for a sample, and `count` rows precede it."""
    if name and name != str(count):
        return says_total(name, count)
    return says_total(row.filled[0], count)
