"""What a cell says, judged by its text alone: a value, a call, or a verdict or comment on one."""

import re
from collections.abc import Collection, Sequence

from app.labfiles.messages import quote
from app.labfiles.numbers import is_number, small_number, whole_number
from app.labfiles.readings.model import Flag, Says
from app.labfiles.readings.names import compact, is_named_in, names_internal_control
from app.labfiles.words import Call, fold, means, mentions, parse_call, pattern, remembered

#: What plate readers write in place of a signal.
OVER_RANGE = {"ovrflw", "over", "overflow", "ovfl", "#sat", "saturated"}
NO_SIGNAL = OVER_RANGE | {"path?", "range?", "?????", "#low", "under"}
#: A qPCR writes these for no Ct, and a plate reader for a failed read.
NOTHING = {"nan", "n/a", "na", "n.a.", "nd", "n.d.", "n/d", "-", "--", "---", "无"}

_LONGEST = 300
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z][a-z])")
_NEGATED = re.compile(r"(?:\b(?:no|not|non|sans|pas d[e']|keine?|nicht|sin|sem|nao)|[无未不]) ?$")
_QUANTITY = re.compile(r"[<>]? ?[\d.,e+]*[1-9][\d.,e+]* ?(?:log ?)?\(?(?:copies|cop|cp|iu|ui)\b.*")
_BOTH = re.compile(r"\b(?:co-?infect|both\b|dual\b)|^a ?(?:and|[&+/]) ?b\b")
_FOR = re.compile(r" (?:for|pour|fur|para) [^,;?]+| ?\([^()]*\)|\.?")


def is_value(text: str) -> bool:
    """Whether a cell could be a result of some kind."""
    if is_number(text.lstrip("<> ")) or parse_call(text):
        return True
    word = fold(text)
    return word in NOTHING or word in NO_SIGNAL or means("no_ct", text)


def is_result(text: str) -> bool:
    """Whether a cell is a value, or a phrase such as `Flu A detected`."""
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
    return mostly_values(filled) and (any(map(is_ct, filled)) or spells_no_ct(filled))


def has_decimal_ct(texts: Sequence[str]) -> bool:
    return any(is_ct(text) and whole_number(text) is None for text in texts)


def spells_no_ct(texts: Sequence[str]) -> bool:
    """Whether a cell has a word such as `Undetermined`, which only a qPCR writes."""
    return any(means("no_ct", text) for text in texts)


def only_dashes(texts: Sequence[str]) -> bool:
    """Whether these are all dashes: negative calls, or as often a plate map with nothing set."""
    return {text for text in texts if is_result(text)} == {"-"}


def mostly_values(texts: Sequence[str]) -> bool:
    filled = [text for text in texts if text][:2000]
    return bool(filled) and 2 * sum(map(is_result, filled)) >= len(filled)


def mostly_calls(texts: Sequence[str]) -> bool:
    """Whether the cells are results in words, or nothing but 0 and 1."""
    filled = [text for text in texts if text][:2000]
    if any(small_number(text) not in (0, 1) for text in filled if is_number(text)):
        return False
    calls = [call_of(text) for text in filled]
    decided = "positive" in calls or "negative" in calls
    return decided and 2 * sum(call is not None for call in calls) >= len(filled)


def call_of(text: str) -> Call | None:
    """The call in a cell of a column of calls, where 1 is positive and 0 negative."""
    number = small_number(text)
    return call_in(text) if number is None else parse_call(f"{number:g}")


def words_of(text: str) -> str:
    """Folded text, with words such as `CpUncertain` taken apart."""
    return fold(_CAMEL.sub(" ", text[:_LONGEST])).replace("_", " ")


def casts_doubt(text: str) -> bool:
    """Whether the words say that a well is not to be trusted.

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
    return "invalid" if casts_doubt(text) else _call_in_phrase(words)


def _call_in_phrase(words: str) -> Call | None:
    stated = pattern("positive", "negative", "invalid")
    found = list(stated.finditer(words))
    calls = {parse_call(match[0]) for match in found}
    rest = stated.sub(" ", words)
    if "invalid" in calls:
        return "invalid"
    unsure = "?" in rest or pattern("hedge", "control", "internal_control").search(rest)
    if len(calls) != 1 or unsure:
        return None
    if calls == {"positive"}:
        return "positive"
    before, after = words[: found[0].start()], words[found[0].end() :]
    about_the_tube = pattern("sample", "tube", "well").search(before) or re.search("[,;]", before)
    return "negative" if _FOR.fullmatch(after) and not about_the_tube else None


def shows(text: str) -> bool:
    """Whether a value is a Ct, a signal above 0 or a positive call."""
    return (small_number(text) or 0) > 0 or call_in(text) == "positive"


def verdict(text: str, binding: bool = True) -> Flag:
    """The flag for a cell in a column of results or statuses, where every word counts."""
    return Flag(_says(text), f"marked {quote(text)}", text, binding)


@remembered
def _says(text: str) -> Says:
    words = words_of(text)
    if casts_doubt(text):
        return "invalid"
    if words in ("amp", "amplified", "1"):
        return "amplified"
    if re.fullmatch(r"no[ -]?amp(?:lification)?\.?|not amplified", words):
        return "negative"
    if _says_nothing(text, words):
        return "fine"
    if call := call_in(text):
        return call
    if is_number(text):
        return "amplified"
    # Too loose to overrule a Ct, but nothing against a well that has none.
    loosely = _stated(words) == {"negative"} and "?" not in text and not mentions("hedge", words)
    return "fine" if loosely or mentions("control", text) else "unknown"


def _says_nothing(text: str, words: str) -> bool:
    """In a column of statuses, 0, "-" or "no" may well mean that there is nothing to report."""
    empty = small_number(text) in (0, -1) or not re.search(r"[\w+?]", text)
    known = any(means(meaning, text) for meaning in ("no", "fine", "no_ct"))
    return empty or known or words in NOTHING or words == "n"


def _stated(words: str) -> set[Call | None]:
    return {parse_call(word) for word in pattern("positive", "negative").findall(words)}


@remembered
def comment(text: str) -> Flag | None:
    """The flag for free text, which counts only where it casts a doubt or states a result."""
    call, words = parse_call(text), words_of(text)
    if call == "invalid" or casts_doubt(text):
        call = "invalid"
    elif (len(text) < 2 and text not in "+阳阴") or means("yes", text) or means("no", text):
        call = None
    elif _stated(words) == {"positive"} and not call:
        call = None if pattern("control", "internal_control").search(words) else "positive"
    return call and Flag(call, f"marked {quote(text)}", text)


def targets_named(flag: Flag, targets: Collection[str]) -> list[str]:
    """Those of the targets that a verdict or a comment names, as `Flu B detected` does."""
    if flag.says in ("invalid", "other_ct") or parse_call(flag.text) or fold(flag.text) in NOTHING:
        return []
    tested = [target for target in targets if not names_internal_control(target)]
    if len(tested) == 2 and _BOTH.search(fold(flag.text[:300])):
        return tested
    return [target for target in targets if is_named_in(flag.text, target)]


def for_target(flag: Flag, target: str, named: list[str], explained: bool) -> Flag | None:
    """What a flag on a whole well says of one of its targets or replicates.

    `named` are the targets that it names. It is `explained` where some target shows in that well.
    """
    if target in named:
        return flag._replace(says=_says_of(flag, target, named), binding=False)
    kept = ("invalid",) if explained else ("invalid", "positive", "unknown", "other_ct")
    return flag if flag.says in kept else None


def _says_of(flag: Flag, target: str, named: list[str]) -> Says:
    """What the clause that names `target` says. A bare list names the targets that were found."""
    words, stated = words_of(flag.text), pattern("positive", "negative")
    clauses = stated.sub(r";\g<0>" if stated.match(words) else r"\g<0>;", words).split(";")
    clause = next((each for each in clauses if is_named_in(each, target)), words)
    if _stated(clause):
        return _says(clause.strip(" ,|/").removeprefix("and "))
    listed = re.sub(r"\band\b|\+", "", words)
    return "positive" if len(compact(listed)) <= len(compact("".join(named))) else flag.says
