"""What can be told of an instrument's file from its name and its bytes."""

import re
from collections.abc import Iterable

_DESIGN_ID = re.compile(r"dsn_[0-9a-f]+", re.IGNORECASE)
_PASSING = re.compile(
    r"^[.~]|(~|\.(tmp|temp|part|partial|filepart|crdownload|lock|lck|swp))$"
    r"|^(thumbs\.db|desktop\.ini)$",
    re.IGNORECASE,
)
_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
#: The last of these is a line's end in UTF-16.
_ENDINGS = (b"\n", b"\r", b"</rdml>", b"\n\0")


def why_skipped(name: str, design: str | None) -> str | None:
    """`design` is the one given for the whole folder."""
    if _PASSING.search(name):
        return "it is a temporary, hidden or lock file"
    named = designs_in(name)
    if len(named) > 1:
        return "its name holds the ids of several designs"
    if design and named and named != [design]:
        return "its name holds another design's id than --design"
    return None if design or named else "its name holds no design's id, and there is no --design"


def designs_in(name: str) -> list[str]:
    return sorted({found.lower() for found in _DESIGN_ID.findall(name)})


def why_unfinished(name: str, content: bytes, neighbours: Iterable[str]) -> str | None:
    """A sign that its writer has only paused. A row cut before its Ct would read as negative."""
    if any(name in other and _PASSING.search(other) for other in neighbours):
        return "a temporary or lock file lies beside it"
    # A copy may set the length first, and fill in the bytes later.
    if content.endswith(bytes(512)):
        return "it ends in zeros"
    if not content.startswith((_ZIP, _XLS)) and not content.endswith(_ENDINGS):
        return "its last line has no end"
    return None
