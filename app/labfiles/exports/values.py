"""From what a cell says to what it means: a value, not detected, above range, or invalid."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from app.labfiles.errors import FileError
from app.labfiles.exports.notes import NOTHING, call_in
from app.labfiles.exports.numbers import is_number, signal_values, small_number
from app.labfiles.exports.series import Entry, ExportOptions, Kind, Note, Reading, Series, State
from app.labfiles.limits import MAX_CT
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.words import Call, fold, means, parse_call

_OVER_RANGE = {"ovrflw", "over", "overflow", "ovfl", "#sat", "saturated"}
_NOT_READ = {"path?", "range?", "?????", "#low", "under"}
_MOST_REMARKS = 40


@dataclass
class Interpreted:
    kind: Kind
    kind_assumed: bool
    readings: list[Reading]
    remarks: list[Notice]


def is_value(text: str) -> bool:
    """Whether a cell could be a result of some kind."""
    if is_number(text.lstrip("<> ")) or parse_call(text):
        return True
    word = fold(text)
    return word in NOTHING or word in _OVER_RANGE or word in _NOT_READ or means("no_ct", text)


def is_result(text: str) -> bool:
    """A value, or a phrase such as `Flu A detected`, which alone might also be a title."""
    return is_value(text) or call_in(text) in ("positive", "negative")


def is_ct(text: str) -> bool:
    """Whether a cell holds a number such as Cts are."""
    return 8 <= (small_number(text) or 0) <= 50


def like_cts(texts: Sequence[str]) -> bool:
    """Whether the cells would be taken for Cts, had they a heading that says so."""
    filled = [text for text in texts if text][:2000]
    numbers = [text for text in filled if is_number(text)]
    if not all(is_ct(text) or small_number(text) in (0, -1) for text in numbers):
        return False
    return mostly_values(filled) and any(is_ct(text) or means("no_ct", text) for text in filled)


def only_dashes(texts: Sequence[str]) -> bool:
    """All-negative calls, or as often a column or a plate map in which nothing was set."""
    return {text for text in texts if is_result(text)} == {"-"}


def mostly_values(texts: Sequence[str]) -> bool:
    filled = [text for text in texts if text][:2000]
    return bool(filled) and 2 * sum(map(is_result, filled)) >= len(filled)


def mostly_calls(texts: Sequence[str]) -> bool:
    """Whether the cells are results in words, or nothing but 0 and 1."""
    filled = [text for text in texts if text][:2000]
    if any(small_number(text) not in (0, 1) for text in filled if is_number(text)):
        return False
    calls = [_call(text) for text in filled]
    decided = "positive" in calls or "negative" in calls
    return decided and 2 * sum(call is not None for call in calls) >= len(filled)


def _call(text: str) -> Call | None:
    number = small_number(text)
    return call_in(text) if number is None else parse_call(f"{number:g}")


def evident_kind(series: Series) -> Kind | None:
    """The kind that the heading or the values themselves leave in no doubt."""
    texts = [entry.text for entry in series.entries if entry.text]
    numbers = [small_number(text) for text in texts if is_number(text)]
    words = {fold(text) for text in texts if not is_number(text)}
    positive_word = any(call_in(word) == "positive" for word in words)
    if series.kind:
        return "call" if positive_word and not numbers else series.kind
    if any(means("no_ct", word) for word in words) and not positive_word:
        return "ct"
    if mostly_calls(texts):
        return "call"
    if words & (_OVER_RANGE | _NOT_READ):
        return "signal"
    cts = [number for number in numbers if number not in (0, -1)]
    negatives = len(cts) < len(numbers) or any(parse_call(word) == "negative" for word in words)
    if negatives and all(number is not None and 10 <= number <= 45 for number in cts):
        return "ct"
    return None


def interpret(series: Series, options: ExportOptions, if_unclear: Kind | None) -> Interpreted:
    kind = options.kind or evident_kind(series) or if_unclear
    assumed = kind is None
    if kind is None:
        numbers = [small_number(entry.text) for entry in series.entries if is_number(entry.text)]
        kind = "ct" if all(n is not None and 5 <= n <= 50 for n in numbers) else "signal"
    entries = _in_use(series, kind, assumed)
    if kind == "signal":
        values = signal_values(entries, options.decimal, series.comma_is_decimal)
        meanings = [_signal(e.text, value) for e, value in zip(entries, values, strict=True)]
    else:
        meanings = [_ct(entry) if kind == "ct" else _qualitative(entry.text) for entry in entries]

    readings = []
    noted: dict[tuple[str, str], list[str]] = defaultdict(list)
    unrelated = _unrelated(entries, [state for _, state in meanings])
    for entry, (value, state) in zip(entries, meanings, strict=True):
        notes = [note for note in entry.notes if note not in unrelated]
        if state == "not_detected" and (other := unrelated.intersection(entry.notes)):
            said = f"Not detected, though {min(other).shown}; that was taken for another quantity"
            noted["values_not_read", said].append(str(entry.position))
        state, warning = _with_notes(entry, notes, state, kind)
        if warning and (warning[0], series.layout) != ("blank_ct", "rdml"):
            noted[warning].append(str(entry.position))
        if state != "value":
            value = 0.0 if kind == "call" and state == "not_detected" else None
        readings.append(
            Reading(
                entry.position,
                value,
                state,
                entry.where,
                entry.omitted,
                entry.pool,
                entry.control,
                entry.sample,
                entry.planned,
                any(note.says == "positive" for note in notes),
            )
        )
    remarks = [Notice(code, f"{what}: {listing(wells)}.") for (code, what), wells in noted.items()]
    remarks = sorted(remarks, key=lambda each: each.code == "unknown_status")[:_MOST_REMARKS]
    if assumed:
        guess = "Ct values" if kind == "ct" else "signals"
        remarks.append(
            Notice("kind_assumed", f"Nothing says what the numbers are; they look like {guess}.")
        )
    return Interpreted(kind, assumed, readings, series.remarks + remarks)


def _unrelated(entries: list[Entry], states: list[State]) -> set[Note]:
    """Numbers beside nearly every negative well are no second reading of the same target."""
    negatives = [e for e, state in zip(entries, states, strict=True) if state == "not_detected"]
    rivals = Counter(note for e in negatives for note in set(e.notes) if note.says == "rival")
    return {note for note, count in rivals.items() if count >= max(4, 0.75 * len(negatives))}


def _in_use(series: Series, kind: Kind, assumed: bool) -> list[Entry]:
    """Without the blanks that are unused wells. Only a blank Ct can be a result."""
    if kind == "ct" and not assumed:
        spelt_out = any(_ct(entry)[1] == "not_detected" for entry in series.entries if entry.text)
        if series.layout != "grid" or not spelt_out:
            return series.entries
    return [entry for entry in series.entries if entry.text or entry.omitted or _doubted(entry)]


def _doubted(entry: Entry) -> bool:
    return any(note.says == "invalid" for note in entry.notes)


def _ct(entry: Entry) -> tuple[float | None, State]:
    text = entry.text
    value = small_number(text)
    if value is None:
        beyond = small_number(text[1:].lstrip("= ")) if text.startswith((">", "≥")) else None
        absent = not text or fold(text) in NOTHING or call_in(text) == "negative"
        return None, "not_detected" if absent or (beyond or 0) >= 40 else "invalid"
    if value > MAX_CT:
        raise FileError(
            f"At {entry.where}, well {entry.position} has the Ct {quote(text)}, which no run"
            " reaches. Was the decimal mark lost?"
        )
    if value in (0, -1):
        return None, "not_detected"
    return (value, "value") if value > 0 else (None, "invalid")


def _signal(text: str, value: float | None) -> tuple[float | None, State]:
    if value is not None:
        return value, "value"
    above = fold(text) in _OVER_RANGE or (text.startswith(">") and is_number(text[1:].strip()))
    return None, "over_range" if above else "invalid"


def _qualitative(text: str) -> tuple[float | None, State]:
    call = _call(text)
    if call == "positive":
        return 1.0, "value"
    return None, "not_detected" if call == "negative" else "invalid"


def _with_notes(
    entry: Entry, notes: list[Note], state: State, kind: Kind
) -> tuple[State, tuple[str, str] | None]:
    """The state once all else about the well has had its say, and the warning for that."""

    def invalid(why: str) -> tuple[State, tuple[str, str]]:
        return "invalid", ("invalid_wells", f"{why[0].upper()}{why[1:]}, so invalid")

    said = {note.says: note for note in sorted(notes, key=lambda note: note.binding)}
    if entry.omitted:
        return invalid("omitted by the operator")
    if "invalid" in said:
        return invalid(said["invalid"].shown)
    if state == "invalid":
        return invalid(f"{quote(entry.text)} is not a reading")
    unknown, negative = said.get("unknown"), said.get("negative")
    if state == "not_detected":
        if against := said.get("positive") or said.get("amplified") or said.get("rival"):
            return invalid(f"not detected yet {against.shown}")
        if unknown:
            return invalid(f"not detected but {unknown.shown}, which is not a known word")
        if not entry.text and not negative:
            return state, ("blank_ct", "A blank Ct is read as not detected")
    elif negative and kind != "signal":
        if "positive" in said:
            return invalid("marked both positive and negative")
        if unknown or not negative.binding or kind == "call":
            return invalid(f"detected yet {negative.shown}")
        why = f"M{negative.shown[1:]} despite a value, so not detected"
        return "not_detected", ("status_overrides_value", why)
    elif unknown:
        why = f"M{unknown.shown[1:]}, which is not a known word; the value stands"
        return state, ("unknown_status", why)
    return state, None
