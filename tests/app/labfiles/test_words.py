from collections import defaultdict

import pytest

from app.labfiles.vocabulary import HEADINGS, WORDS
from app.labfiles.words import heading_key, parse_call, parse_heading, spellings


def test_no_word_has_two_meanings():
    roles, calls = defaultdict(set), defaultdict(set)
    for role in HEADINGS:
        for word in spellings(role):
            roles[heading_key(word)].add(role)
    for meaning in ("positive", "negative", "invalid", "yes", "no", "no_ct"):
        for word in spellings(meaning):
            calls[word].add(meaning)
    assert {word: both for word, both in (*roles.items(), *calls.items()) if len(both) > 1} == {}


def test_every_meaning_has_all_six_languages():
    assert [what for what, words in (*HEADINGS.items(), *WORDS.items()) if not all(words[:6])] == []


@pytest.mark.parametrize(
    ("well", "positive", "negative", "invalid"),
    [
        ("PUITS", "Détecté", "NON DETECTE", "Indéterminé"),
        ("Kavität", "nachweisbar", "nicht nachweisbar", "ungültig"),
        ("Pocillo", "Detectado", "No detectado", "Indeterminado"),
        ("Poço", "Reagente", "Não-reagente", "Inconclusivo"),
        ("孔位", "阳性", "未检出", "未检测"),
    ],
)
def test_each_language(well, positive, negative, invalid):
    assert parse_heading(well).role == "well"
    calls = [parse_call(word) for word in (positive, negative, invalid)]
    assert calls == ["positive", "negative", "invalid"]
