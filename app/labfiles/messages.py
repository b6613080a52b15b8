"""A warning, and the phrases that warnings and refusals are made of."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    """A warning."""

    code: str
    """Stable, for programs."""
    message: str


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "pool"), counted(1536, "well")
    ('1 pool', '1,536 wells')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quote(text: str) -> str:
    """A user's text, short enough for a message."""
    return '"' + (text if len(text) <= 60 else text[:57] + "...") + '"'


def listing(items: Iterable[object], most: int = 24) -> str:
    """The items, each once, cut to a length that a person will read.

    >>> listing(["A1", "A2", "A1", "A3"], most=2)
    'A1, A2 and 1 more'
    """
    names = list(dict.fromkeys(map(str, items)))
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
