"""Which tables of a file are one target's, and a name for each that `target` can choose."""

from collections import defaultdict
from dataclasses import replace

from app.labfiles.numbers import small_number
from app.labfiles.readings.model import Position, RawChannel
from app.labfiles.words import fold, mentions

_LONGEST_NAME = 200
_LONGEST_LABEL = 80


def joined(found: list[RawChannel]) -> list[RawChannel]:
    """Join the tables that repeat or continue one target; keep apart those that differ."""
    merged: list[tuple[RawChannel, dict[Position, int]]] = []
    for raw in found:
        for known, index in merged:
            if known.name == raw.name and _agrees(known, index, raw):
                _absorb(known, index, raw)
                break
        else:
            merged.append((raw, {e.position: i for i, e in enumerate(raw.entries)}))
    return [one for group in _by_name([raw for raw, _ in merged]) for one in _apart(group)]


def _same(first: str, second: str) -> bool:
    """Whether two tables give one value, perhaps rounded differently."""
    a, b = small_number(first), small_number(second)
    if a is None or b is None:
        return a is None and b is None and (fold(first) == fold(second) or not first or not second)
    return abs(a - b) <= 5e-4 * max(abs(a), abs(b))


def _agrees(known: RawChannel, index: dict[Position, int], raw: RawChannel) -> bool:
    if known.run != raw.run or len({known.plate, raw.plate} - {None}) > 1:
        return False
    shared = [entry for entry in raw.entries if entry.position in index]
    elsewhere = (known.sheet, known.plate) != (raw.sheet, raw.plate)
    titles = {known.title or "", raw.title or ""}
    elsewhere |= len(titles) > 1 and all(mentions("run", title) for title in titles)
    if elsewhere and len(shared) < len(raw.entries):
        return False
    return all(_same(known.entries[index[entry.position]].text, entry.text) for entry in shared)


def _absorb(known: RawChannel, index: dict[Position, int], raw: RawChannel) -> None:
    added = []
    for entry in raw.entries:
        if (i := index.get(entry.position)) is None:
            added.append(entry)
            continue
        first = known.entries[i]
        known.entries[i] = first._replace(
            text=first.text or entry.text,
            flags=tuple(dict.fromkeys(first.flags + entry.flags)),
            omitted=first.omitted or entry.omitted,
            control=first.control or entry.control,
        )
    index.update((entry.position, i) for i, entry in enumerate(added, len(known.entries)))
    known.entries += added
    known.warnings = known.warnings + raw.warnings


def _by_name(found: list[RawChannel]) -> list[list[RawChannel]]:
    groups: dict[str | None, list[RawChannel]] = defaultdict(list)
    for raw in found:
        groups[raw.name].append(raw)
    return list(groups.values())


def _apart(group: list[RawChannel]) -> list[RawChannel]:
    """Of one target, a worklist's plates are one channel. A blank run beside others is unread."""
    if len(group) == 1:
        return group
    for raw in group:
        raw.is_unanalysed |= raw.kind == "ct" and raw.is_blank and raw.layout != "rdml"
    plates = {raw.plate for raw in group if raw.plate_is_ours and not raw.is_unanalysed}
    if len(plates) < len(group):
        return group
    entries = [
        entry._replace(
            position=entry.position._replace(plate=raw.plate if entry.position.well else None),
            parts=(*entry.parts, f"Pools{raw.plate}"),
        )
        for raw in group
        for entry in raw.entries
    ]
    warnings = [warning for raw in group for warning in raw.warnings]
    return [replace(group[0], entries=entries, warnings=warnings, plate=None, plate_is_ours=False)]


def named(found: list[RawChannel]) -> list[RawChannel]:
    """Give each of several channels a name of its own."""
    result = []
    for group in _by_name(found):
        name = group[0].name
        if name is None and len(group) == 1:
            group[0].aliases.add("table 1")  # As it is called beside others that have no name.
        if len(found) == 1 or (name and len(group) == 1):
            result += group
            continue
        choices = (
            [_label(raw.title) for raw in group],
            [_label(raw.sheet) for raw in group],
            [f"table {number}" for number in range(1, len(group) + 1)],
        )
        labels = next(c for c in choices if all(c) and len(set(c)) == len(group))
        for raw, label in zip(group, labels, strict=True):
            whole = f"{name[: _LONGEST_NAME - len(label) - 3]} ({label})" if name else label
            result.append(replace(raw, name=whole, label=label))
    return result


def _label(text: str | None) -> str:
    return " ".join((text or "").split())[:_LONGEST_LABEL].strip()
