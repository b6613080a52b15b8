"""What can be told of an instrument's file from its name and its bytes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

#: A batch's must be whole, since names such as combat_1.csv hold none.
_ID = re.compile(r"dsn_[0-9a-f]+|bat_[0-9a-f]{26}", re.IGNORECASE)
_PASSING = re.compile(
    r"^[.~]|(~|\.(tmp|temp|part|partial|filepart|crdownload|lock|lck|swp))$"
    r"|^(thumbs\.db|desktop\.ini)$",
    re.IGNORECASE,
)
_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
#: The last of these is a line's end in UTF-16.
_ENDINGS = (b"\n", b"\r", b"</rdml>", b"\n\0")


@dataclass(frozen=True)
class Address:
    """What the command line, and the names of its files, say of where a plate goes."""

    #: A design's id, or a batch's id or name.
    given: str | None = None
    round: int | None = None
    #: Whether it came as --batch.
    is_batch: bool = False
    in_name: tuple[str, ...] = ()

    def of(self, *names: str) -> Self:
        ids = {found.lower() for name in names for found in _ID.findall(name)}
        return replace(self, in_name=tuple(sorted(ids)))

    @property
    def clues(self) -> list[str]:
        """Those that say most come first: designs, then batches' ids, then a name."""
        clues = [*filter(None, [self.given]), *self.in_name]
        return sorted(clues, key=lambda clue: (not is_design(clue), not _ID.fullmatch(clue)))

    @property
    def lead(self) -> str:
        return next(iter(self.clues), "")

    @property
    def means_batch(self) -> bool:
        return bool(self.is_batch or self.round) or not all(map(is_design, self.clues))

    def __str__(self) -> str:
        with_round = self.round and not is_design(self.lead)
        return f"round {self.round} of {self.lead}" if with_round else self.lead


def is_design(text: str) -> bool:
    return text.startswith("dsn_")


def why_skipped(name: str, address: Address) -> str | None:
    """`address` is the one that the name has in its folder."""
    if _PASSING.search(name):
        return "it is a temporary, hidden or lock file"
    for prefix, one, several in (("dsn_", "design", "designs"), ("bat_", "batch", "batches")):
        named = [id for id in address.in_name if id.startswith(prefix)]
        if len(named) > 1:
            return f"its name holds the ids of several {several}"
        if named and (address.given or "").startswith(prefix) and named != [address.given]:
            return f"its name holds another {one}'s id than the one given"
    if not address.clues:
        return "its name holds no design's id or batch's id, and there is no --design or --batch"
    return None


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
