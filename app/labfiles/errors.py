"""What a reader says when it refuses a file, or has something to point out."""

from collections.abc import Iterable
from typing import NamedTuple


class FileError(ValueError):
    """A file that cannot be read or written safely. `option` names the option that settles it."""

    def __init__(self, message: str, option: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.option = option


class Remark(NamedTuple):
    """A warning about a file that was read."""

    code: str
    message: str


def quote(text: str) -> str:
    """A user's text, short enough for a message."""
    return '"' + (text if len(text) <= 60 else text[:57] + "...") + '"'


def listing(items: Iterable[object], most: int = 24) -> str:
    """The items, each once, cut to a length that a person will read.

    >>> listing(["A1", "A2", "A1", "A3"], most=2)
    'A1, A2 and 1 more'
    """
    names = list(dict.fromkeys(map(str, items)))
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
