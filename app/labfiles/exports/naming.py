"""Which tables of a file are one target's, and a name for each that `target` can choose."""

from collections import defaultdict
from dataclasses import replace

from app.labfiles.exports.numbers import small_number
from app.labfiles.exports.series import Position, Series
from app.labfiles.words import fold, mentions

_LONGEST_NAME = 200
_LONGEST_LABEL = 80


def joined(found: list[Series]) -> list[Series]:
    """Join the tables that repeat or continue one target; keep apart those that differ."""
    merged: list[tuple[Series, dict[Position, int]]] = []
    for series in found:
        for known, index in merged:
            if known.name == series.name and _agrees(known, index, series):
                _absorb(known, index, series)
                break
        else:
            merged.append((series, {e.position: i for i, e in enumerate(series.entries)}))
    return [one for group in _by_name([series for series, _ in merged]) for one in _apart(group)]


def _same(first: str, second: str) -> bool:
    """Whether two tables give one value, perhaps rounded differently."""
    a, b = small_number(first), small_number(second)
    if a is None or b is None:
        return a is None and b is None and (fold(first) == fold(second) or not first or not second)
    return abs(a - b) <= 5e-4 * max(abs(a), abs(b))


def _agrees(known: Series, index: dict[Position, int], series: Series) -> bool:
    if known.run != series.run or len({known.plate, series.plate} - {None}) > 1:
        return False
    shared = [entry for entry in series.entries if entry.position in index]
    elsewhere = (known.sheet, known.plate) != (series.sheet, series.plate)
    titles = {known.title or "", series.title or ""}
    elsewhere |= len(titles) > 1 and all(mentions("run", title) for title in titles)
    if elsewhere and len(shared) < len(series.entries):
        return False
    return all(_same(known.entries[index[entry.position]].text, entry.text) for entry in shared)


def _absorb(known: Series, index: dict[Position, int], series: Series) -> None:
    added = []
    for entry in series.entries:
        if (i := index.get(entry.position)) is None:
            added.append(entry)
            continue
        first = known.entries[i]
        known.entries[i] = first._replace(
            text=first.text or entry.text,
            notes=tuple(dict.fromkeys(first.notes + entry.notes)),
            omitted=first.omitted or entry.omitted,
        )
    index.update((entry.position, i) for i, entry in enumerate(added, len(known.entries)))
    known.entries += added
    known.remarks = known.remarks + series.remarks


def _by_name(found: list[Series]) -> list[list[Series]]:
    groups: dict[str | None, list[Series]] = defaultdict(list)
    for series in found:
        groups[series.name].append(series)
    return list(groups.values())


def _apart(group: list[Series]) -> list[Series]:
    """Of one target, a worklist's plates are one series. A blank run beside others is unread."""
    if len(group) == 1:
        return group
    for series in group:
        if series.kind == "ct" and series.is_blank and series.layout != "rdml":
            series.fault = series.unanalysed()
    plates = {series.plate for series in group if series.plate_is_ours and not series.fault}
    if len(plates) < len(group):
        return group
    entries = [
        entry._replace(
            position=entry.position._replace(plate=series.plate if entry.position.well else None),
            parts=(*entry.parts, f"Pools{series.plate}"),
        )
        for series in group
        for entry in series.entries
    ]
    remarks = [remark for series in group for remark in series.remarks]
    return [replace(group[0], entries=entries, remarks=remarks, plate=None, plate_is_ours=False)]


def named(found: list[Series]) -> list[Series]:
    """Give each of several series a name of its own."""
    result = []
    for group in _by_name(found):
        name = group[0].name
        if len(found) == 1 or (name and len(group) == 1):
            result += group
            continue
        choices = (
            [_label(series.title) for series in group],
            [_label(series.sheet) for series in group],
            [f"table {number}" for number in range(1, len(group) + 1)],
        )
        labels = next(c for c in choices if all(c) and len(set(c)) == len(group))
        for series, label in zip(group, labels, strict=True):
            whole = f"{name[: _LONGEST_NAME - len(label) - 3]} ({label})" if name else label
            result.append(replace(series, name=whole, label=label if name else ""))
    return result


def _label(text: str | None) -> str:
    return " ".join((text or "").split())[:_LONGEST_LABEL].strip()
