"""The folder of results: each export's calls, and the note that keeps it from being sent twice."""

import hashlib
import json
import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from poolwise_client.placing import Place

CALLS, REPORT, ERROR, _NOTE = "csv", "html", "error.txt", "sent"


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def spelt(reading: dict[str, Any]) -> str:
    return json.dumps(reading, sort_keys=True)


class Note(BaseModel):
    """Written before an export is sent, so that a repeat goes under the same key."""

    sha256: str
    #: Its design or batch, as it was addressed. None where the service knew no such thing.
    design: str | None
    #: Counts the contents that the name has had, so that one that comes back is a new plate.
    turn: int = 0
    key: str
    #: The options that it was read with, once its outcome is saved.
    read_with: str | None = None
    error: str | None = None
    modified: int | None = None
    #: What the export was last called, once it has calls.
    name: str = ""
    #: Fixed before it is sent, so that no later try takes it to a later round.
    place: Place | None = None
    #: Where the name's earlier contents last went.
    earlier: Place | None = None
    #: Why its round could not be told. That stands, as any later answer would be a guess.
    unclear: str | None = None
    #: The revision and status of the batch whose results lie beside it.
    saved: tuple[int, str] | None = None
    #: Why a plain design's calls were withheld.
    held: str | None = None


@dataclass(frozen=True)
class Results:
    """Those of one export."""

    _folder: Path
    _name: str

    @property
    def name(self) -> str:
        """As JSON and HTTP can carry it."""
        return self._name.encode(errors="replace").decode()

    def path(self, ending: str) -> Path:
        return self._folder / f"{self._name}.{ending}"

    def note(self) -> Note | None:
        try:
            return Note.model_validate_json(self.path(_NOTE).read_bytes())
        except (FileNotFoundError, ValidationError):
            return None

    def is_sent(self, sha256: str | None) -> bool:
        with suppress(OSError):
            note = self.note()
            return note is not None and note.sha256 == sha256 and note.read_with is not None
        return False

    def is_noted(self) -> bool:
        return self.path(_NOTE).exists()

    def adopt(self, export: Path, design: str, reading: dict[str, Any]) -> Note | None:
        """Take over a note of release 0.1.0's `plate_reader.py`, which held the key alone."""
        if not (self.is_noted() and self.path(CALLS).exists()):
            return None
        content = export.read_bytes()
        options = {name: reading.get(name) for name in ("target", "ct_cutoff", "threshold")}
        key = digest(json.dumps([design, options]).encode() + content)
        if self.path(_NOTE).read_bytes() != key.encode():
            return None
        note = Note(sha256=digest(content), design=design, key=key, read_with=spelt(reading))
        self.keep(note)
        return note

    def keep(self, note: Note) -> None:
        self.write(_NOTE, note.model_dump_json().encode())

    def keep_for_good(self, note: Note) -> None:
        """Also under the export's bytes and time, which a rename leaves alone."""
        note = note.model_copy(update={"name": self.name})
        self.by_content(note.sha256, note.modified).keep(note)
        self.keep(note)

    def by_content(self, sha256: str, modified: int | None) -> "Results":
        return Results(self._folder / ".notes", f"{sha256[:32]}-{modified}")

    def write(self, ending: str, content: bytes) -> None:
        """Whole or not at all, as a LIMS may be collecting from the folder."""
        self._folder.mkdir(exist_ok=True)
        draft = self._folder / f".{uuid.uuid4().hex}.tmp"
        try:
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path(ending))
        finally:
            with suppress(OSError):
                draft.unlink()

    def save(self, report: bytes, calls: bytes, held: str | None) -> None:
        """A held plate gets no calls, since a LIMS would collect them like any others."""
        self.path(CALLS if held else ERROR).unlink(missing_ok=True)
        self.write(REPORT, report)
        self.write(*((ERROR, f"{held}\n".encode(errors="replace")) if held else (CALLS, calls)))

    def withdraw(self) -> None:
        """Remove the outcome. On Windows a file that is open stays, and the others still go."""
        with ExitStack() as each:
            for ending in (ERROR, REPORT, CALLS):
                if self.path(ending).exists():
                    each.callback(self.path(ending).unlink, missing_ok=True)
            if (note := self.note()) and note.read_with is not None:
                outcome = dict.fromkeys(("read_with", "error", "saved", "held"))
                self.keep(note.model_copy(update=outcome))


def notes_in(folder: Path) -> Iterator[tuple[Results, Note]]:
    for path in sorted(folder.glob(f"*.{_NOTE}")):
        results = Results(folder, path.stem)
        with suppress(OSError):
            if note := results.note():
                yield results, note
