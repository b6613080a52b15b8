"""From an export's bytes to its targets and their readings."""

import hashlib
import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

from cachetools import LRUCache, cached

from app.labfiles.documents import Document, open_document
from app.labfiles.errors import FileError
from app.labfiles.limits import MAX_READINGS
from app.labfiles.messages import listing, quote
from app.labfiles.readings.generic.search import search
from app.labfiles.readings.instruments import outline, recognise
from app.labfiles.readings.interpretation import Channel, evident_kind, interpret
from app.labfiles.readings.merging import named
from app.labfiles.readings.model import Entry, ExportOptions, Found, Kind, Position, RawChannel
from app.labfiles.readings.names import compact, without_dyes
from app.labfiles.readings.profile import Profile
from app.labfiles.readings.rdml import find_rdml
from app.labfiles.readings.selection import select
from app.labfiles.words import fold

_MOST_KEPT = 128


@dataclass(frozen=True)
class Export:
    """An instrument's export, or a technician's sheet. It is shared, and is never changed.

    >>> channel = read_export(b"Well;Ct\\nA01;23,5\\nA02;Undetermined\\n").channel()
    >>> [(str(reading.position), reading.value, reading.state) for reading in channel.readings]
    [('A1', 23.5, 'value'), ('A2', None, 'not_detected')]
    """

    format: str
    profile: Profile
    channels: list[RawChannel]
    options: ExportOptions
    #: How it was read, where nobody need act on that.
    assumptions: list[str]
    #: The wells that a table with no values calls controls.
    controls: dict[Position, str]

    @property
    def instrument(self) -> str | None:
        return self.profile.name

    @property
    def targets(self) -> list[str]:
        return [raw.name for raw in self.channels if raw.name]

    @property
    def tested(self) -> list[RawChannel]:
        """The channels that are no internal control; or all, if there are no others."""
        return [raw for raw in self.channels if not raw.is_internal_control] or self.channels

    def channel(
        self,
        target: str | None = None,
        *,
        if_unclear: Kind | None = None,
        option: str = "target",
        beside: Sequence[str] = (),
    ) -> Channel:
        """The readings of `target`, which may be left out if it is the only one tested for.

        The Cts of the targets `beside` it, which are read too, are no second reading of this one.
        """
        raw = self._choose(target, option)
        if raw.is_unanalysed:
            raise raw.unanalysed()
        kind = self.options.kind or evident_kind(raw) or if_unclear
        if others := {each.stem for name in beside for each in self.matching(name)} - {raw.stem}:
            raw = replace(raw, entries=[_without_cts_of(others, entry) for entry in raw.entries])
        return interpret(raw, kind, self.options.decimal, self.profile.blank_is_no_ct)

    def same_run(self, raw: RawChannel) -> list[RawChannel]:
        run = (raw.stem and raw.label, raw.plate)
        return [each for each in self.channels if (each.stem and each.label, each.plate) == run]

    def matching(self, target: str) -> list[RawChannel]:
        """The channels that `target` names, in the most exact way in which it names any."""
        folded, key = fold(target), compact(target) or target
        tests: tuple[Callable[[RawChannel], bool], ...] = (
            lambda raw: raw.name == target,
            lambda raw: fold(raw.name or "") == folded,
            lambda raw: folded in map(fold, raw.aliases),
            lambda raw: key in map(compact, (raw.name or "", *raw.aliases)),
        )
        for test in tests:
            if matches := list(filter(test, self.channels)):
                return matches
        parts = [part for raw in self.channels if (part := _part(raw, target)).entries]
        return parts or [raw for raw in self.channels if without_dyes(raw.analyte) == key]

    def _choose(self, target: str | None, option: str) -> RawChannel:
        matches = self.tested if target is None else self.matching(target)
        if len(matches) == 1:
            return matches[0]
        # In full, as the option takes no name that is cut short.
        names = listing((f'"{name}"' for name in self.targets), 60)
        if target is None:
            message = f"The file holds several targets: {names}. Choose with {option}=."
            message += " Name a column that holds no result in ignore_column."
            raise FileError(message, option)
        held = f"it holds {names}" if names else f"it names none, so leave {option} out"
        raise FileError(f"The file has no single target {quote(target)}; {held}.", option)


def _without_cts_of(names: set[str], entry: Entry) -> Entry:
    kept = (flag for flag in entry.flags if flag.says != "other_ct" or flag.text not in names)
    return entry._replace(flags=tuple(kept))


def _part(raw: RawChannel, name: str) -> RawChannel:
    """One replicate column, or one plate, by itself."""
    parts = {part for entry in raw.entries for part in entry.parts}
    parts = {part for part in parts if fold(part) == fold(name)}
    entries = [entry for entry in raw.entries if parts.intersection(entry.parts)]
    return replace(raw, name=name, target=raw.analyte or "(no target)", entries=entries)


def _room(export: Export) -> int:
    """What an export takes of `_kept`, counted in readings."""
    return max(sum(len(raw.entries) for raw in export.channels), MAX_READINGS // _MOST_KEPT)


_kept: LRUCache[object, Export] = LRUCache(MAX_READINGS, _room)


def read_export(
    data: bytes,
    options: ExportOptions | None = None,
    *,
    expected_wells: int | None = None,
    pools: Sequence[Position] = (),
) -> Export:
    """Find the results in `data`. The latest exports are kept, so that each is parsed once.

    `expected_wells` sizes a plate whose wells are only numbered. `pools` are the wells of pools 1,
    2 and so on, for a file that speaks of both.
    """
    return _parse(data, options or ExportOptions(), expected_wells, tuple(pools))


@cached(_kept, lambda data, *how: (hashlib.sha256(data).digest(), repr(how)), threading.Lock())
def _parse(
    data: bytes, options: ExportOptions, wells: int | None, pools: Sequence[Position]
) -> Export:
    document = open_document(
        data, sheet=options.sheet, separator=options.separator, encoding=options.encoding
    )
    if document.container == "json":
        raise FileError("The file is JSON. Post JSON to the design's readouts route.")
    if is_rdml := document.container in ("zip", "xml"):
        profile, found = find_rdml(data, document, options)
    else:
        profile, found = _search(document, options, wells)
    with nullcontext() if found.channels else document.blaming_encoding():
        channels = named(select(found, profile.kind, options, pools))
    for raw in channels:
        raw.warnings = raw.warnings + document.check_letters(())
    if profile.blank_is_no_ct and any(not e.text for raw in channels for e in raw.entries):
        found.assumptions.append("A blank Ct is how this instrument writes not detected.")
    marked = {e.position: e.control for raw in found.annotations for e in raw.entries if e.control}
    format = "rdml" if is_rdml else f"{document.container}_{channels[0].layout}"
    assumptions = list(dict.fromkeys(found.assumptions))
    return Export(format, profile, channels, options, assumptions, marked)


def _search(document: Document, options: ExportOptions, wells: int | None) -> tuple[Profile, Found]:
    """A file in which nothing is found has been rearranged, and all its parts are searched."""
    profile = recognise(outline(document.sheets))
    found = search(document, profile, options, wells)
    if found.is_empty and profile.no_results:
        found = search(document, replace(profile, no_results=""), options, wells)
    return profile, found
