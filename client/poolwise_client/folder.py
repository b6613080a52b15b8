"""The files of a watched folder, and how long each has lain unchanged.

It polls, since network shares give no reliable notice of a change.
"""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from poolwise_client.exports import Address, why_skipped
from poolwise_client.models import Batch, Decode
from poolwise_client.printing import say
from poolwise_client.results import Results, digest
from poolwise_client.submit import FAILED

#: A share may hide a change of content behind the same size and times.
_REREAD_S = 300


@dataclass
class Export:
    """One content of one file. Times are the watcher's: a file's own may be old, or skewed."""

    path: Path
    results: Results
    address: Address
    stamp: tuple[int, ...]
    sha256: str | None
    since: float
    read_at: float
    #: No calls of another content lie beside it.
    cleared: bool = False
    not_before: float = 0
    #: Its bytes, while they wait for the service.
    unsent: bytes | None = None
    #: The designs of the rounds that there were when it was first seen.
    rounds_then: set[str] | None = None
    #: Whether it was seen to arrive, rather than found at the start or after an outage.
    arrived: bool = False
    #: It was sent to another cohort, under a name that has been corrected.
    moved: bool = False
    job: Batch | Decode | None = None
    posted_at: float = 0
    #: Its exit status so far. None while it is waited for.
    status: int | None = None
    done: bool = False
    said: set[str] = field(default_factory=set)

    @property
    def design(self) -> str:
        """Where it is addressed, as a note has it."""
        return str(self.address)

    @property
    def modified(self) -> int | None:
        return self.stamp[0] if self.stamp else None

    def say(self, message: str) -> None:
        if message not in self.said:
            self.said.add(message)
            say(f"{self.path.name}: {message}")

    def end(self, status: int, message: str) -> None:
        self.status, self.done, self.unsent = status, True, None
        self.say(message)

    def rescue(self) -> None:
        """An instrument that exports to one name overwrites a plate that is still waiting."""
        if self.unsent:
            ending = f"{digest(self.unsent)[:8]}.unsent"
            try:
                self.results.write(ending, self.unsent)
                fate = f"it is kept as {self.results.path(ending)}"
            except OSError as error:
                fate = f"it is LOST: {error.strerror}"
            self.say(f"it changed or went before the service took it. As it was, {fate}")

    def read(self) -> bytes | None:
        """Its bytes, unless they have changed: then the next look starts afresh."""
        content = self.path.read_bytes()
        if digest(content) == self.sha256:
            return content
        self.stamp = ()
        return None


@dataclass
class Folder:
    path: Path
    results: Path
    #: What is given for every file.
    address: Address
    reading: dict[str, Any]
    now: Callable[[], float]
    exports: dict[str, Export] = field(default_factory=dict)
    lost: bool = False
    #: Whether the last look succeeded.
    _in_sight: bool = False

    def look(self) -> None:
        """Notice what has changed, and withdraw at once the calls that this makes stale."""
        try:
            names = sorted(os.listdir(self.path))
        except OSError as error:
            if not self.lost:
                say(f"cannot read {self.path}: {error.strerror}")
            self.lost, self._in_sight = True, False
            self.exports = {name: each for name, each in self.exports.items() if each.done}
            return
        if self.lost:
            say(f"{self.path} is back")
        self.lost, before = False, self.exports
        self.exports = {
            name: self._look_at(self.path / name)
            for name in names
            if self.path / name != self.results
        }
        self._in_sight = True
        present = {export.sha256 for export in self.exports.values()}
        for export in before.values():
            if export.sha256 not in present:
                export.rescue()
        for export in self.exports.values():
            try:
                if not export.cleared:
                    self._clear(export)
            except OSError as error:
                export.status = FAILED
                export.say(f"its results may be STALE, and cannot be removed: {error.strerror}")

    def _look_at(self, path: Path) -> Export:
        known, results = self.exports.get(path.name), Results(self.results, path.name)
        address = self.address.of(path.name)
        skip, status = why_skipped(path.name, address), 0
        stamp: tuple[int, ...] = ()
        sha256 = None
        try:
            stat = path.stat()
            stamp = (stat.st_mtime_ns, stat.st_size, stat.st_ctime_ns, stat.st_ino)
            if known and known.stamp == stamp and self.now() < known.read_at + _REREAD_S:
                return known
            if not path.is_file():
                skip = "it is not a file"
            elif not skip or results.is_noted():
                with path.open("rb") as file:
                    sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            # Its writer may be holding it. If it proves unchanged, a replay restores its calls.
            stamp = ()
            if not skip:
                skip, status = f"it cannot be read yet: {error.strerror}", FAILED
        now = self.now()
        if known and (known.stamp, known.sha256) == (stamp, sha256):
            known.read_at = now
            return known
        export = Export(path, results, address, stamp, sha256, since=now, read_at=now)
        export.arrived = self._in_sight
        if skip:
            export.said = known.said if known else set()
            export.end(status, f"skipped: {skip}")
        return export

    def _clear(self, export: Export) -> None:
        results = export.results
        # What lies under the name of a file that was never ours is not ours to remove.
        if not export.done or results.is_noted():
            note = results.note()
            if not note and export.sha256:
                note = results.adopt(export.path, export.design, self.reading)
            if not note or note.sha256 != export.sha256:
                results.withdraw()
        export.cleared = True
