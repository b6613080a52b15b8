"""From what a cell says to what it means: a value, not detected, above range, or invalid."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from app.labfiles.errors import FileError
from app.labfiles.limits import MAX_CT
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.numbers import DecimalMark, is_number, small_number, to_number, whole_number
from app.labfiles.readings import values
from app.labfiles.readings.model import Entry, Flag, Kind, Position, RawChannel, State
from app.labfiles.words import fold, parse_call

_MOST_SENTENCES = 40


class Reading(NamedTuple):
    """An entry and its meaning. `warning` says why, where a person should know."""

    entry: Entry
    value: float | None
    state: State
    warning: Notice | None = None

    @property
    def position(self) -> Position:
        return self.entry.position


@dataclass(frozen=True)
class Channel:
    """One target's readings, in plate order. A repeated well has one for each repeat."""

    raw: RawChannel
    kind: Kind
    kind_assumed: bool
    readings: list[Reading]

    @property
    def target(self) -> str | None:
        return self.raw.name

    @property
    def warnings(self) -> list[Notice]:
        return one_per_code(self.warnings_at({reading.position for reading in self.readings}))

    def warnings_at(self, positions: Container[Position]) -> list[Notice]:
        """The warnings about the whole channel, and those about the wells at `positions`."""
        wells: dict[Notice, list[Position]] = defaultdict(list)
        for reading in self.readings:
            if reading.warning and reading.position in positions:
                wells[reading.warning].append(reading.position)
        notices = [Notice(w.code, f"{w.message}: {listing(at)}.") for w, at in wells.items()]
        if self.kind_assumed:
            guess = "Ct values" if self.kind == "ct" else "signals"
            message = f"Nothing says what the numbers are; they look like {guess}."
            notices.append(Notice("kind_assumed", message))
        return self.raw.warnings + notices


def one_per_code(notices: Iterable[Notice]) -> list[Notice]:
    """Join the warnings that share a code, and say each thing once."""
    said: dict[str, list[str]] = defaultdict(list)
    for notice in dict.fromkeys(notices):
        said[notice.code].append(notice.message)
    return [Notice(code, " ".join(each[:_MOST_SENTENCES])) for code, each in said.items()]


def evident_kind(raw: RawChannel) -> Kind | None:
    """The kind that the heading or the values themselves leave in no doubt."""
    texts = set(raw.texts) - {""}
    numbers = set(map(small_number, filter(is_number, texts)))
    words = [fold(text) for text in texts if not is_number(text)]
    positive_word = "positive" in map(values.call_in, words)
    if raw.kind:
        return "call" if positive_word and not numbers else raw.kind
    if values.spells_no_ct(words) and not positive_word:
        return "ct"
    if values.mostly_calls(raw.texts):
        return "call"
    if values.NO_SIGNAL.intersection(words):
        return "signal"
    negatives = numbers & {0, -1} or "negative" in map(parse_call, words)
    return "ct" if negatives and _all_within(numbers - {0, -1}, 10, 45) else None


def _all_within(numbers: Iterable[float | None], low: int, high: int) -> bool:
    return all(number is not None and low <= number <= high for number in numbers)


def interpret(raw: RawChannel, kind: Kind | None, mark: DecimalMark | None, blank: bool) -> Channel:
    """Give each entry its meaning. A `kind` or a decimal `mark` that is None is guessed.

    `blank` says that an empty cell is how this file writes that there is no Ct.
    """
    assumed = kind is None
    if kind is None:
        numbers = map(small_number, filter(is_number, raw.texts))
        kind = "ct" if _all_within(numbers, 5, 50) else "signal"
    entries = raw.entries if not assumed and _blanks_count(raw, kind) else _filled(raw)
    if kind == "signal":
        usual = mark or _signal_mark(entries, raw.comma_is_decimal)
        readings = [_signal(entry, usual, only=bool(mark)) for entry in entries]
    else:
        readings = list(map(_ct if kind == "ct" else _call, entries))
    unrelated, blank = _unrelated(readings), blank or raw.layout == "rdml"
    readings = [_with_flags(reading, kind, unrelated, blank) for reading in readings]
    return Channel(raw, kind, assumed, sorted(readings, key=lambda r: r.position.order))


def _blanks_count(raw: RawChannel, kind: Kind) -> bool:
    """Only a blank Ct can be a result. In a grid that spells out "no Ct", it is an unused well."""
    spelt = (_ct(entry).state for entry in raw.entries if entry.text)
    return kind == "ct" and not (raw.layout == "grid" and "not_detected" in spelt)


def _filled(raw: RawChannel) -> list[Entry]:
    return [
        entry
        for entry in raw.entries
        if entry.text or entry.omitted or any(flag.says == "invalid" for flag in entry.flags)
    ]


def _ct(entry: Entry) -> Reading:
    text, value = entry.text, small_number(entry.text)
    if value is None:
        beyond = small_number(text[1:].lstrip("= ")) if text.startswith((">", "≥")) else None
        absent = not text or fold(text) in values.NOTHING or values.call_in(text) == "negative"
        return Reading(entry, None, "not_detected" if absent or (beyond or 0) >= 40 else "invalid")
    if value > MAX_CT:
        raise FileError(
            f"At {entry.where}, well {entry.position} has the Ct {quote(text)}, which no run"
            " reaches. Was the decimal mark lost?"
        )
    if value > 0:
        return Reading(entry, value, "value")
    return Reading(entry, None, "not_detected" if value in (0, -1) else "invalid")


def _signal_mark(entries: list[Entry], comma_is_decimal: bool) -> DecimalMark:
    """The decimal mark of these signals. `1,234` is settled by the others, or else refused."""
    proven: set[DecimalMark] = set()
    doubtful = []
    for entry in entries:
        point, comma = to_number(entry.text, "point"), to_number(entry.text, "comma")
        if (point is None) != (comma is None):
            proven.add("comma" if point is None else "point")
        elif point != comma:
            doubtful.append(entry)
    if len(proven) == 1 or not doubtful:
        return min(proven, default="point")
    commas = {"," in entry.text for entry in doubtful}
    # Whole counts in the hundreds beside 12.345 suggest that the point marks thousands.
    counts = any((whole_number(entry.text) or 0) >= 100 for entry in entries)
    if proven or counts or len(commas) > 1 or (True in commas and not comma_is_decimal):
        raise FileError(
            f"At {doubtful[0].where}, {quote(doubtful[0].text)} could hold a decimal mark or a"
            " thousands mark. Set decimal=point or decimal=comma.",
            "decimal",
        )
    return "comma" if True in commas else "point"


def _signal(entry: Entry, mark: DecimalMark, only: bool) -> Reading:
    text = entry.text
    for each in (mark,) if only else (mark, "point", "comma"):
        if (value := to_number(text, each)) is not None:
            return Reading(entry, value, "value")
    above = fold(text) in values.OVER_RANGE or (text[:1] == ">" and is_number(text[1:].strip()))
    return Reading(entry, None, "over_range" if above else "invalid")


def _call(entry: Entry) -> Reading:
    call = values.call_of(entry.text)
    if call == "positive":
        return Reading(entry, 1.0, "value")
    return Reading(entry, *((0.0, "not_detected") if call == "negative" else (None, "invalid")))


def _unrelated(readings: list[Reading]) -> set[Flag]:
    """Numbers beside nearly every negative well are no second reading of the same target."""
    negatives = [set(each.entry.flags) for each in readings if each.state == "not_detected"]
    counts = Counter(flag for flags in negatives for flag in flags if flag.says == "other_ct")
    return {flag for flag, count in counts.items() if count >= max(4, 0.75 * len(negatives))}


def _with_flags(reading: Reading, kind: Kind, unrelated: set[Flag], blank: bool) -> Reading:
    """The reading once all else that the file says of its well is taken into account."""
    entry = reading.entry
    flags = sorted((f for f in entry.flags if f not in unrelated), key=lambda flag: flag.binding)
    said: dict[str, Flag] = {flag.says: flag for flag in flags}
    if entry.omitted:
        return _invalid(entry, "Omitted by the operator")
    if doubt := said.get("invalid"):
        return _invalid(entry, doubt.shown[0].upper() + doubt.shown[1:])
    if reading.state == "invalid":
        return _invalid(entry, f"{quote(entry.text)} is not a reading")
    if reading.state != "not_detected":
        return _detected(reading, kind, said)
    return _not_detected(reading, said, unrelated.intersection(entry.flags), blank)


def _invalid(entry: Entry, why: str) -> Reading:
    return Reading(entry, None, "invalid", Notice("invalid_wells", f"{why}, so invalid"))


def _not_detected(
    reading: Reading, said: dict[str, Flag], other: set[Flag], blank: bool
) -> Reading:
    entry, warning = reading.entry, None
    if against := said.get("positive") or said.get("amplified") or said.get("other_ct"):
        return _invalid(entry, f"Not detected yet {against.shown}")
    if unknown := said.get("unknown"):
        return _invalid(entry, f"Not detected but {unknown.shown}, which is not a known word")
    if other:
        why = f"Not detected, though {min(other).shown}; that was taken for another quantity"
        warning = Notice("values_not_read", why)
    elif not (entry.text or blank or "negative" in said):
        warning = Notice("blank_ct", "A blank Ct is read as not detected")
    return reading._replace(warning=warning)


def _detected(reading: Reading, kind: Kind, said: dict[str, Flag]) -> Reading:
    entry, unknown, negative = reading.entry, said.get("unknown"), said.get("negative")
    if negative and kind != "signal":
        if "positive" in said:
            return _invalid(entry, "Marked both positive and negative")
        if unknown or not negative.binding or kind == "call":
            return _invalid(entry, f"Detected yet {negative.shown}")
        why = f"Not detected, as they are {negative.shown} despite a value"
        return Reading(entry, None, "not_detected", Notice("status_overrides_value", why))
    if unknown:
        why = f"The value stands, though {unknown.shown}, which is not a known word"
        return reading._replace(warning=Notice("unknown_status", why))
    return reading
