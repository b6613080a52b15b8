"""A warning, and the phrases that warnings and refusals are made of."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from poolwise_client.severities import Severity, severity_and_mend


@dataclass(frozen=True)
class Notice:
    """A warning."""

    code: str
    """Stable, for programs."""
    message: str
    severity: Severity = field(default="check", compare=False)
    """`blocking`: report nothing until it is mended. `check`: look first. `info`: a fact."""
    mend: str = field(default="", compare=False)
    """What to do."""

    def __post_init__(self) -> None:
        """Both follow from the code, whatever was stored."""
        severity, mend = severity_and_mend(self.code)
        vars(self).update(severity=severity, mend=mend)


def blocking(warnings: Iterable[Notice]) -> list[Notice]:
    """Those that keep results from being reported."""
    return [warning for warning in warnings if warning.severity == "blocking"]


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
