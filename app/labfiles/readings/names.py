"""The names of targets: when two are the same, and which are dyes or internal controls."""

import re

from app.labfiles.words import fold, means, mentions, pattern, remembered

#: The words of a name that do not say what is tested for.
_NO_ANALYTE = re.compile(
    r"(?<![a-z0-9])(?:(?:6-?)?fam|hex|vic|rox|joe|tet|ned|tamra|aby|jun|cy ?[0-9](?:\.5)?|txr|texas"
    r"|sybr(?: ?green)?(?: i)?[0-9]?|evagreen|green|yellow|crimson|cal"
    r"|[0-9]{3}(?: ?nm|[-/][0-9]{3})|(?:red|orange|quasar|atto|alexa)(?: ?[0-9]{3})?|c[tqp]|nm"
    r"|(?<=\()[0-9]{3}|(?:no )?(?:target|assay|detector|dye|ch|channel|filter|page) ?[0-9]*"
    rf"|cycling [a-z]|gene?|probe|{pattern('value', 'status', 'replicate').pattern})(?![a-z0-9])"
)
_BESIDE_A_CONTROL = re.compile(r"[0-9]|a|human|rna|dna|基因")
_SECOND_LETTER = re.compile(r"\b([a-z]{2,}) ?([a-z0-9]) ?(?:and|[&+/,]) ?([a-z0-9])\b")


def compact(name: str) -> str:
    """`name` without its case and accents, and the spaces and marks that part its words."""
    return re.sub(r"[-\s_.,:;/|&@()\[\]]", "", fold(name))


def _spelt_alike(text: str) -> str:
    return re.sub(r"\b(?:influenza|infl?|gripp?e)(?=[ab]?\b)", "flu", fold(text[:300]))


@remembered
def without_dyes(name: str) -> str:
    """What is left of a name, compacted, once dyes and the like are taken out.

    >>> [without_dyes(name) for name in ("N1 (FAM)", "Flu A Ct", "Cy5", "Target 1", "450")]
    ['n1', 'flua', '', '', '']
    """
    rest = compact(_NO_ANALYTE.sub(" ", _spelt_alike(name).replace("_", " ")))
    return "" if rest.isdigit() else rest


def is_named_in(text: str, name: str) -> bool:
    """Whether `text` has that target's name as whole words, however they are spaced.

    >>> is_named_in("Flu A/B detected", "FluB"), is_named_in("N12 detected", "N1")
    (True, False)
    """
    letters = r"[\W_]*".join(map(re.escape, without_dyes(name)))
    words = _SECOND_LETTER.sub(r"\1 \2, \1 \3", _spelt_alike(text))
    return bool(letters and re.search(rf"(?<![a-z0-9]){letters}(?![a-z0-9])", words))


@remembered
def names_internal_control(target: str) -> bool:
    """Whether a name is plainly an internal control's.

    >>> [names_internal_control(t) for t in ("RNase P", "Cy5@IPC", "RP-VIC", "RdRP", "RP49")]
    [True, True, True, False, False]
    """
    folded = fold(target[:300])
    known = pattern("internal_control")
    if any(len(word) > 3 or not word.isascii() or word == "ipc" for word in known.findall(folded)):
        return True
    # Beside a short name such as `RP`, anything else may make it another gene's.
    rest = re.findall(r"[^\W_]+", _NO_ANALYTE.sub(" ", known.sub(" ", folded)))
    plainly = all(_BESIDE_A_CONTROL.fullmatch(word) or means("control", word) for word in rest)
    return plainly and mentions("internal_control", target)
