"""What a file says of a well away from its value: in another table, a grid or a footnote."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from app.labfiles.exports import headers, notes
from app.labfiles.exports.numbers import is_number, small_number
from app.labfiles.exports.series import Entry, Note, Position, Series
from app.labfiles.exports.values import is_ct, is_value, like_cts, mostly_calls
from app.labfiles.messages import Notice, listing
from app.labfiles.words import fold


def as_aside(series: Series) -> Series | None:
    """What a series that is not read says of the wells, if it holds calls or what may be Cts."""
    texts = [entry.text for entry in series.entries]
    name = series.name if series.target is None else ""
    calls = series.is_verdict or (mostly_calls(texts) and not any(map(is_number, texts)))
    cts = series.kind != "signal" and like_cts(texts)
    if not calls and (not cts or headers.names_another_quantity(name or "")):
        return None
    rival = Note("rival", f"with a Ct in the table from {series.entries[0].where} on")

    def said(text: str) -> Note | None:
        if is_ct(text):
            return rival
        spoken = text and (calls or not is_value(text) or notes.remark(text))
        return notes.verdict(text, series.is_verdict) if spoken else None

    entries = [
        entry._replace(notes=(*entry.notes, *filter(None, [said(entry.text)])))
        for entry in series.entries
    ]
    return replace(series, entries=[entry for entry in entries if entry.notes])


def apply_asides(
    read: Sequence[Series], asides: Sequence[Series], pools: Sequence[Position]
) -> None:
    """Give each entry that is read the notes on its position."""
    if not asides:
        return
    index = [_by_position(series, pools) for series in read]
    for aside in asides:
        near = [i for i, series in enumerate(read) if series.sheet == aside.sheet]
        near = [i for i in near or range(len(read)) if aside.plate in (None, read[i].plate)]
        named = [i for i in near if _is_about(aside, read[i])]
        if aside.target and not named and any(read[i].name for i in near):
            continue
        tested = [i for i in near if not headers.names_internal_control(read[i].name or "")]
        own = named or (tested if len(tested) == 1 else near if len(near) == 1 else [])
        unplaced = []
        for entry in aside.entries:
            rows = {i: index[i].get(entry.position, []) for i in named or near}
            texts = [read[i].entries[j].text for i in tested for j in rows.get(i, ())]
            positive = any((small_number(text) or 0) > 0 for text in texts)
            for i, found in rows.items():
                said = entry.notes
                if i not in own or len(found) > 1:
                    said = notes.for_each_target(said, positive or i not in tested)
                if read[i].sheet != aside.sheet:
                    said = tuple(note._replace(binding=False) for note in said)
                for j in found:
                    known = read[i].entries[j]
                    read[i].entries[j] = known._replace(notes=known.notes + said)
            if not any(rows.values()):
                unplaced += _worth_telling(entry, aside)
        for i in (named or near) if unplaced else ():
            message = f"Not applied, as no value has that position: {listing(unplaced, 8)}."
            read[i].remarks = [*read[i].remarks, Notice("values_not_read", message)]


def _by_position(series: Series, pools: Sequence[Position]) -> dict[Position, list[int]]:
    """Each entry by its position, and by what else that may be called."""
    numbers = {well: Position(number=number) for number, well in enumerate(pools, 1)}
    other_name = numbers | {number: well for well, number in numbers.items()}
    index = defaultdict(list)
    for i, entry in enumerate(series.entries):
        index[entry.position].append(i)
        if entry.position.plate and entry.position.well:
            index[entry.position._replace(plate=None)].append(i)
        if entry.pool:
            index[Position(number=entry.pool)].append(i)
        elif entry.position in other_name:
            index[other_name[entry.position]].append(i)
    return index


def _is_about(aside: Series, series: Series) -> bool:
    names = {fold(name) for name in (series.name or "", *series.aliases) if name}
    return fold(aside.target or aside.name or "") in names


def _worth_telling(entry: Entry, aside: Series) -> list[str]:
    told = [
        note for note in entry.notes if note.says in ("positive", "invalid", "unknown", "rival")
    ]
    if aside.layout == "list":
        return [note.shown for note in told]
    what = "pool " if entry.position.well is None else ""
    return [f"{what}{entry.position} {note.shown}" for note in told]
