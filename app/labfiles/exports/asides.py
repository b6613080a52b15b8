"""What a file says of a well away from its value: in another table, a grid or a footnote."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from app.labfiles.exports import headers, notes
from app.labfiles.exports.numbers import is_number, small_number
from app.labfiles.exports.series import Note, Position, Says, Series, too_many_values
from app.labfiles.exports.values import is_ct, is_value, like_cts, mostly_calls
from app.labfiles.messages import Notice, listing
from app.labfiles.words import fold

_MOST_WORK = 1_000_000

#: Where a series has the entries of each position.
_Index = dict[Position, list[int]]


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
    index = [_by_position(series, pools) for series in read] if asides else []
    work = 0
    for aside in asides:
        near = [i for i, series in enumerate(read) if series.sheet == aside.sheet]
        near = [i for i in near or range(len(read)) if aside.plate in (None, read[i].plate)]
        named = [i for i in near if _is_about(aside, read[i])]
        if aside.target and not named and any(read[i].name for i in near):
            continue
        said = _one_of_each(aside)
        work += sum(len(said) + len(read[i].entries) for i in named or near)
        if work > _MOST_WORK:
            raise too_many_values()
        _apply(aside, said, [(read[i], index[i]) for i in named or near], bool(named))


def _one_of_each(aside: Series) -> dict[Position, tuple[Note, ...]]:
    said: dict[Position, dict[Says, Note]] = defaultdict(dict)
    for entry in aside.entries:
        for note in entry.notes:
            said[entry.position].setdefault(note.says, note)
    return {position: tuple(each.values()) for position, each in said.items()}


def _apply(
    aside: Series,
    said: dict[Position, tuple[Note, ...]],
    targets: list[tuple[Series, _Index]],
    by_name: bool,
) -> None:
    """An aside that names no target speaks of the whole well."""
    tested = [(series, index) for series, index in targets if not series.is_internal_control]
    positive = {
        position
        for series, index in tested
        for position in said.keys() & index.keys()
        if any((small_number(series.entries[i].text) or 0) > 0 for i in index[position])
    }
    placed: set[Position] = set()
    for series, index in targets:
        control = series.is_internal_control and len(targets) > 1 and not by_name
        own = by_name or (len(tested) < 2 and not control)
        for position in said.keys() & index.keys():
            heard = said[position]
            if not own or len(index[position]) > 1:
                heard = notes.for_each_target(heard, control or position in positive)
            if series.sheet != aside.sheet:
                heard = tuple(note._replace(binding=False) for note in heard)
            for i in index[position]:
                entry = series.entries[i]
                series.entries[i] = entry._replace(notes=entry.notes + heard)
            placed.add(position)
    unplaced = [t for p in said if p not in placed for t in _worth_telling(p, said[p], aside)]
    message = f"Not applied, as no value has that position: {listing(unplaced, 8)}."
    for series, _ in targets if unplaced else ():
        series.remarks = [*series.remarks, Notice("values_not_read", message)]


def _by_position(series: Series, pools: Sequence[Position]) -> _Index:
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


def _worth_telling(position: Position, said: tuple[Note, ...], aside: Series) -> list[str]:
    told = [note for note in said if note.says in ("positive", "invalid", "unknown", "rival")]
    if aside.layout == "list":
        return [note.shown for note in told]
    return [f"{'' if position.well else 'pool '}{position} {note.shown}" for note in told]
