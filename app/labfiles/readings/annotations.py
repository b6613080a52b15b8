"""What a file says of a well away from its value: in another table, a grid or a footnote."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from app.labfiles.messages import Notice, listing
from app.labfiles.numbers import is_number, small_number
from app.labfiles.readings import headings, values
from app.labfiles.readings.model import Flag, Position, RawChannel, check_size
from app.labfiles.words import fold

#: Where a channel has the entries of each position.
_Index = dict[Position, list[int]]
_Indexed = tuple[RawChannel, _Index]
_MOST_ALIKE = 8
_WORTH_TELLING = ("positive", "invalid", "unknown", "other_ct")


def as_annotation(raw: RawChannel) -> RawChannel | None:
    """What a channel that is not read says of the wells, if it holds calls or what may be Cts."""
    texts, name = raw.texts, "" if raw.target and raw.name else raw.name or raw.target or ""
    calls = raw.is_verdict or (values.mostly_calls(texts) and not any(map(is_number, texts)))
    other = headings.names_no_result(name)
    if not calls and (other or raw.kind == "signal" or not values.like_cts(texts)):
        return None
    other_ct = Flag("other_ct", f"with a Ct in the table from {raw.entries[0].where} on")

    def said(text: str) -> tuple[Flag, ...]:
        if values.is_ct(text):
            return (other_ct,)
        spoken = text and (calls or not values.is_value(text) or values.comment(text))
        return (values.verdict(text, raw.is_verdict),) if spoken else ()

    entries = [entry._replace(flags=entry.flags + said(entry.text)) for entry in raw.entries]
    target = raw.target if raw.name else None
    return replace(raw, target=target, entries=[entry for entry in entries if entry.flags])


def annotate(
    channels: Sequence[RawChannel], annotations: Sequence[RawChannel], pools: Sequence[Position]
) -> None:
    """Give each entry of `channels` the flags on its position."""
    indexed = [(raw, _index(raw, pools)) for raw in channels] if annotations else []
    work = 0
    for annotation in annotations:
        near = [each for each in indexed if each[0].sheet == annotation.sheet] or indexed
        near = [each for each in near if annotation.plate in (None, each[0].plate)]
        about = [each for each in near if _is_about(annotation, each[0])]
        if about or not annotation.target or not any(raw.name for raw, _ in near):
            work += sum(len(annotation.entries) + len(raw.entries) for raw, _ in about or near)
            check_size(work // 10)
            _apply(annotation, about or near, bool(about))


def _is_about(annotation: RawChannel, raw: RawChannel) -> bool:
    names = {fold(name) for name in (raw.name or "", *raw.aliases) if name}
    return fold(annotation.target or annotation.name or "") in names


def _apply(annotation: RawChannel, targets: list[_Indexed], by_name: bool) -> None:
    unplaced = []
    for entry in annotation.entries:
        at, place = entry.position, "" if annotation.layout == "list" else _place(entry.position)
        if any(at in index for _, index in targets):
            for flag in entry.flags:
                _spread(flag, at, targets, by_name, annotation.sheet)
        else:
            unplaced += [place + flag.shown for flag in entry.flags if flag.says in _WORTH_TELLING]
    message = f"Not applied, as no value has that position: {listing(unplaced, 8)}."
    for raw, _ in targets if unplaced else ():
        raw.warnings = [*raw.warnings, Notice("values_not_read", message)]


def _place(position: Position) -> str:
    return f"{position} " if position.well else f"pool {position} "


def _spread(
    flag: Flag, at: Position, targets: list[_Indexed], by_name: bool, sheet: str | None
) -> None:
    """An annotation that names no target speaks of the whole well, and binds only on its sheet."""
    tested = [(raw, index) for raw, index in targets if not raw.is_internal_control]
    texts = (raw.entries[i].text for raw, index in tested for i in index.get(at, ()))
    explained = any((small_number(text) or 0) > 0 for text in texts)
    named = values.targets_named(flag, [raw.analyte for raw, _ in tested])
    for raw, index in targets:
        control = raw.is_internal_control and len(targets) > 1 and not by_name
        own = len(index.get(at, ())) == 1 and (by_name or (len(tested) < 2 and not control))
        if (
            kept := flag
            if own
            else values.for_target(flag, raw.analyte, named, explained or control)
        ):
            _add(raw, index.get(at, []), kept._replace(binding=kept.binding and raw.sheet == sheet))


def _add(raw: RawChannel, indices: list[int], flag: Flag) -> None:
    for i in indices:
        entry = raw.entries[i]
        alike = (f for f in entry.flags if (f.says, f.binding) == (flag.says, flag.binding))
        if len(list(alike)) < _MOST_ALIKE:
            raw.entries[i] = entry._replace(flags=(*entry.flags, flag))


def _index(raw: RawChannel, pools: Sequence[Position]) -> _Index:
    """Each entry by its position, and by what else that may be called."""
    numbers = {well: Position(number=number) for number, well in enumerate(pools, 1)}
    other_name = numbers | {number: well for well, number in numbers.items()}
    index = defaultdict(list)
    for i, entry in enumerate(raw.entries):
        index[entry.position].append(i)
        if entry.position.plate and entry.position.well:
            index[entry.position._replace(plate=None)].append(i)
        if entry.pool:
            index[Position(number=entry.pool)].append(i)
        elif entry.position in other_name:
            index[other_name[entry.position]].append(i)
    return index
