"""What the words beside a value say of it: a verdict, a comment, a flag."""

import re
from collections.abc import Iterable

from app.labfiles.exports.numbers import is_number, small_number
from app.labfiles.exports.series import Note, Says
from app.labfiles.messages import quote
from app.labfiles.words import Call, fold, means, mentions, parse_call, pattern, remembered

#: A qPCR writes these for no Ct, and a plate reader for a failed read.
NOTHING = {"nan", "n/a", "na", "n.a.", "nd", "n.d.", "n/d", "-", "--", "---", "无"}

_LONGEST = 300
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_ROCHE_PREFIX = re.compile(r"^pdc(?=[a-z]{5})")
_NEGATED = re.compile(r"(?:\b(?:no|not|non|sans|pas d[e']|keine?|nicht|sin|sem|nao)|[无未不]) ?$")
_QUANTITY = re.compile(r"[<>]? ?[\d.,e+]*[1-9][\d.,e+]* ?(?:log ?)?\(?(?:copies|cop|cp|iu|ui)\b.*")
_FOR = re.compile(r" (?:for|pour|fur|para) [^,;?]+| ?\([^()]*\)|\.?")


def words_of(text: str) -> str:
    """Folded, with `CpUncertain` and Roche's `pdcNegative` taken apart."""
    return _ROCHE_PREFIX.sub("", fold(_CAMEL.sub(" ", text[:_LONGEST]))).replace("_", " ")


def casts_doubt(text: str) -> bool:
    """
    >>> casts_doubt("please repeat"), casts_doubt("à refaire"), casts_doubt("no inhibition")
    (True, True, False)
    """
    words = words_of(text)
    doubts = pattern("doubt").finditer(words)
    return any(not _NEGATED.search(words[: doubt.start()]) for doubt in doubts)


@remembered
def call_in(text: str) -> Call | None:
    """The result that a word or a phrase states. A negative must be all that a phrase states.

    >>> [call_in(t) for t in ("MTB DETECTED LOW", "Flu A not detected", "neg, but cloudy")]
    ['positive', 'negative', None]
    """
    words = words_of(text)
    if call := parse_call(text) or parse_call(words):
        return call
    if means("no_ct", text):
        return "negative"
    if _QUANTITY.fullmatch(words):
        return "positive"
    if casts_doubt(text):
        return "invalid"
    stated = pattern("positive", "negative", "invalid")
    found = list(stated.finditer(words))
    calls = {parse_call(match[0]) for match in found}
    rest = stated.sub(" ", words)
    if "invalid" in calls:
        return "invalid"
    if len(calls) != 1 or "?" in rest or pattern("hedge").search(rest):
        return None
    if pattern("control", "internal_control").search(rest):
        return None
    if calls == {"positive"}:
        return "positive"
    before, after = words[: found[0].start()], words[found[0].end() :]
    about_the_tube = pattern("sample", "tube", "well").search(before) or re.search("[,;]", before)
    return "negative" if _FOR.fullmatch(after) and not about_the_tube else None


def _note(says: Says, text: str) -> Note:
    return Note(says, f"marked {quote(text)}")


def verdict(text: str, binding: bool = True) -> Note:
    """A cell of a column of results or statuses, in which every word counts."""
    note = _verdict(text)
    return note._replace(binding=binding and note.says == "negative")


@remembered
def _verdict(text: str) -> Note:
    words = words_of(text)
    if casts_doubt(text):
        return _note("invalid", text)
    if words in ("amp", "amplified", "1"):
        return _note("amplified", text)
    if words in ("noamp", "not amplified") or words.startswith("neg ("):
        return _note("negative", text)
    # Here 0, "-" or "no" may well mean that there is nothing to report.
    nothing = small_number(text) in (0, -1) or not re.search(r"[\w+?]", text) or words == "n"
    if nothing or words in NOTHING or means("no", text) or means("fine", text):
        return _note("fine", text)
    if means("no_ct", text) and not words.startswith("no amp"):
        return _note("fine", text)
    if call := call_in(text):
        return _note(call, text)
    if is_number(text):
        return _note("amplified", text)
    # Too loose to overrule a Ct, but nothing against a well that has none.
    loosely = _stated(words) == {"negative"} and "?" not in text and not mentions("hedge", words)
    return _note("fine" if loosely or mentions("control", text) else "unknown", text)


def _stated(words: str) -> set[Call | None]:
    return {parse_call(word) for word in pattern("positive", "negative").findall(words)}


@remembered
def remark(text: str) -> Note | None:
    """Free text, which counts only where it casts a doubt or states a result."""
    call, words = parse_call(text), words_of(text)
    if call == "invalid" or casts_doubt(text):
        return _note("invalid", text)
    if (len(text) < 2 and text not in "+阳阴") or means("yes", text) or means("no", text):
        return None
    if call:
        return _note(call, text)
    if _stated(words) == {"positive"} and not pattern("control", "internal_control").search(words):
        return _note("positive", text)
    return None


def for_each_target(notes: Iterable[Note], well_is_positive: bool) -> tuple[Note, ...]:
    """What a verdict on a whole well says of each of its targets or replicates."""
    heard = ("invalid",) if well_is_positive else ("invalid", "positive", "unknown", "rival")
    return tuple(note for note in notes if note.says in heard)
