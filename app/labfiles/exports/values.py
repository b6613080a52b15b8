"""From what a cell says to what it means: a value, not detected, above range, or invalid."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from app.labfiles.errors import FileError
from app.labfiles.exports.numbers import is_number, signal_values, small_number
from app.labfiles.exports.series import Entry, ExportOptions, Kind, Reading, Series, State
from app.labfiles.limits import MAX_CT
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.words import Call, fold, parse_call

# Only a qPCR writes these; the others also stand for a failed read of a plate reader.
_NO_CT_ONLY = {"undetermined", "undet", "undet.", "no ct", "no cq", "no cp", "noct", "no amp",
               "no amplification", "n. def.", "n.def.", "unbestimmt"}  # fmt: skip
_NO_CT = _NO_CT_ONLY | {"nan", "n/a", "na", "n.a.", "nd", "n.d.", "n/d", "-", "--", "---"}
_OVER_RANGE = {"ovrflw", "over", "overflow", "ovfl", "#sat", "saturated"}
_NOT_READ = {"path?", "range?", "?????", "#low", "under"}
_DOUBT = re.compile(
    r"\b(?:inconclusive|uncertain|unconfirmed|invalid|failed|equivocal|indeterminate|multi ct"
    r"|inhibited|contaminated|pending|aborted|cancell?ed|rejected|ungultig|invalide|invalido)\b"
    r"|^(?:repeat|re-?test|re-?run|redo|inhibition|contamination|qns|insufficient)\b"
)
# Statuses that leave a blank Ct meaning what it usually does.
_UNREMARKABLE = re.compile(
    r"\b(?:neg|negativ[eo]?|negatif|not detected|undetected|absent|nicht nachweisbar)\b"
    r"|^(?:ok|okay|pass|passed|valid|good|normal|complete|completed|done|none|no|n|false|unknown"
    r"|approved|accepted|reviewed|released|final|[\W\d]*)$"
)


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
    return word in _NO_CT or word in _OVER_RANGE or word in _NOT_READ


def mostly_values(texts: Sequence[str]) -> bool:
    filled = [text for text in texts if text][:2000]
    return bool(filled) and 2 * sum(map(is_value, filled)) >= len(filled)


def mostly_calls(texts: Sequence[str]) -> bool:
    """Whether the cells are results in words, or nothing but 0 and 1."""
    filled = [text for text in texts if text][:2000]
    if any(small_number(text) not in (0, 1) for text in filled if is_number(text)):
        return False
    calls = [_call(text) for text in filled]
    decided = "positive" in calls or "negative" in calls
    return decided and 2 * sum(call is not None for call in calls) >= len(filled)


def _call(text: str) -> Call | None:
    if fold(text) in _NO_CT_ONLY:
        return "negative"
    number = small_number(text)
    return parse_call(text if number is None else f"{number:g}")


def evident_kind(series: Series) -> Kind | None:
    """The kind that the heading or the values themselves leave in no doubt."""
    texts = [entry.text for entry in series.entries if entry.text]
    numbers = [small_number(text) for text in texts if is_number(text)]
    words = {fold(text) for text in texts if not is_number(text)}
    positive_word = any(parse_call(word) == "positive" for word in words)
    if series.kind:
        return "call" if positive_word and not numbers else series.kind
    if words & _NO_CT_ONLY and not positive_word:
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
    for entry, (value, state) in zip(entries, meanings, strict=True):
        state, note = _with_status(entry, state)
        if note and (note[0], series.layout) != ("blank_ct", "rdml"):
            noted[note].append(str(entry.position))
        if state != "value":
            value = 0.0 if kind == "call" and state == "not_detected" else None
        readings.append(
            Reading(
                entry.position, value, state, entry.where, entry.omitted, entry.pool, entry.control
            )
        )
    remarks = [Notice(code, f"{what}: {listing(wells)}.") for (code, what), wells in noted.items()]
    if assumed:
        guess = "Ct values" if kind == "ct" else "signals"
        remarks.append(
            Notice("kind_assumed", f"Nothing says what the numbers are; they look like {guess}.")
        )
    return Interpreted(kind, assumed, readings, series.remarks + remarks[:40])


def _in_use(series: Series, kind: Kind, assumed: bool) -> list[Entry]:
    """Without the blanks that are unused wells. Only a blank Ct can be a result."""
    if kind == "ct" and not assumed:
        spelt_out = any(_ct(entry)[1] == "not_detected" for entry in series.entries if entry.text)
        if series.layout != "grid" or not spelt_out:
            return series.entries
    return [entry for entry in series.entries if entry.text or entry.omitted]


def _ct(entry: Entry) -> tuple[float | None, State]:
    text = entry.text
    value = small_number(text)
    if value is None:
        beyond = small_number(text[1:].lstrip("= ")) if text.startswith((">", "≥")) else None
        absent = not text or fold(text) in _NO_CT or parse_call(text) == "negative"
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


def status_call(status: str) -> Call | None:
    word = fold(status).replace("_", " ")
    if _DOUBT.search(word):
        return "invalid"
    if word in ("no amp", "noamp", "no amplification", "not amplified") or word.startswith("neg ("):
        return "negative"
    if word in ("amp", "amplified"):
        return "positive"
    # In a column of statuses, 0, "-" or "no" may well mean that there is nothing to report.
    call = parse_call(word)
    return None if call == "negative" and (len(word) < 3 or word == "false") else call


def _is_unremarkable(status: str) -> bool:
    word = fold(status).replace("_", " ")
    return word in _NO_CT or bool(_UNREMARKABLE.search(word))


def _with_status(entry: Entry, state: State) -> tuple[State, tuple[str, str] | None]:
    """The state once the row's own status has had its say, and the warning that this calls for."""
    if entry.omitted:
        return "invalid", ("invalid_wells", "Omitted by the operator, so invalid")
    said = {status_call(status): quote(status) for status in entry.statuses if status}
    if "invalid" in said:
        return "invalid", ("invalid_wells", f"Marked {said['invalid']}, so invalid")
    if state == "invalid":
        return state, ("invalid_wells", f"{quote(entry.text)} is not a reading, so invalid")
    if "positive" in said and state == "not_detected":
        return "invalid", (
            "invalid_wells",
            f"Not detected yet marked {said['positive']}, so invalid",
        )
    if "negative" in said and state == "value":
        if "positive" in said and said["positive"].lower() not in ('"amp"', '"1"'):
            return "invalid", ("invalid_wells", "Marked both positive and negative, so invalid")
        return "not_detected", (
            "status_overrides_value",
            f"Marked {said['negative']} despite a value, so not detected",
        )
    if not entry.text and "negative" not in said:
        # A well that was never run is blank too, and its status may be the only sign of that.
        if unknown := next((s for s in entry.statuses if not _is_unremarkable(s)), None):
            return "invalid", ("invalid_wells", f"No Ct and marked {quote(unknown)}, so invalid")
        return state, ("blank_ct", "A blank Ct is read as not detected")
    return state, None
