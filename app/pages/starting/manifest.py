"""The manifest that was dropped in or pasted, and what was understood of it."""

import hashlib
import json
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, get_args

from app.batches import store
from app.core.errors import Invalid
from app.core.web.paging import PageRequest
from app.designs.files.schemas import ManifestQuery
from app.labfiles.documents import open_document
from app.labfiles.errors import FileError
from app.labfiles.manifests import ManifestOptions, read_manifest
from app.labfiles.manifests.model import Manifest
from app.labfiles.manifests.reader import from_rack_map
from app.labfiles.manifests.sheets import sheet_of
from app.labfiles.manifests.table import split_table
from app.labfiles.text import Encoding, Separator
from app.labfiles.wells import SHAPES
from app.labfiles.words import fold
from app.pages.choices import Choice, Column, columns_of, given_options
from app.pages.forms import Form, validated

#: At each end of the list.
_ROWS_SHOWN = 4
_QUESTIONS = {
    "sheet": "Which sheet lists the tubes?",
    "id_column": "Which column holds the specimen ids?",
    "group_column": "Which column holds the household, herd or other group?",
    "plate_column": "Which column holds the rack?",
    "well_column": "Which column holds the tube's position?",
    "header": "Does the list start with headings?",
    "well_order": "How are the rack's positions numbered?",
    "source_wells": "How many positions does a rack have?",
    "no_read": "Does a tube stand where no code was read?",
    "encoding": "Which character set was the file saved in?",
    "separator": "What separates the columns?",
}
_COLUMNS = [name for name in _QUESTIONS if name.endswith("_column")]
_ANSWERS: dict[str, list[Choice]] = {
    "header": [("true", "Yes, with headings"), ("false", "No, with a specimen")],
    "well_order": [("row", "Along the rows: 2 is A2"), ("column", "Down the columns: 2 is B1")],
    "source_wells": [(str(wells), str(wells)) for wells in SHAPES],
    "no_read": [("empty", "No, those places are empty")],
    "encoding": [(name, name) for name in get_args(Encoding)],
    "separator": [(name, name.capitalize()) for name in get_args(Separator)],
}
_UNANSWERED = {"source_wells": "96, as usual", "no_read": "It may: I will scan again"}
#: A reader's advice to set an option. Quotations are matched so that they can be kept.
_NAMES = "|".join(_QUESTIONS)
_ADVICE = re.compile(rf'("[^"]*")| Set (?:{_NAMES})\b[^."]*\.|, or set (?:{_NAMES})\b[^."]*')


class Question(NamedTuple):
    name: str
    words: str
    choices: list[Choice]


class Asking(NamedTuple):
    questions: list[Question]
    #: The sheet whose columns are on offer.
    sheet: str


def _content(form: Form) -> bytes:
    return form.uploads[0].content if form.files else form.value("ids").encode("utf-8-sig")


def read(form: Form) -> Manifest:
    """Raises `FileError`. Every message is in the page's words."""
    if len(form.files) + ("ids" in form.given) != 1:
        form.files = []
        raise Invalid("Choose one manifest's file, or paste the ids, but not both.", "/file")
    listed = form.value("columns_of")
    if listed and form.value("sheet") not in ("", listed):
        # The third column of one sheet is not that of another.
        form.given = {name: said for name, said in form.given.items() if name not in _COLUMNS}
    try:
        manifest = read_manifest(_content(form), _asked(form))
    except FileError as error:
        question = _QUESTIONS.get(error.option or "", "")
        raise FileError(f"{_unadvised(error.message)} {question}".strip(), error.option) from None
    notes = list(map(_pointing, manifest.assumptions))
    warnings = [replace(each, message=_pointing(each.message)) for each in manifest.warnings]
    return Manifest(manifest.samples, notes, warnings)


def _asked(form: Form) -> ManifestOptions:
    return validated(ManifestQuery, given_options(ManifestQuery, form)).to(ManifestOptions)


def _unadvised(message: str) -> str:
    return _ADVICE.sub(lambda found: found[1] or "", message)


def _pointing(message: str) -> str:
    plain = _unadvised(message)
    return plain if plain == message else f"{plain} If that is wrong, read it another way below."


def digest(manifest: Manifest) -> str:
    return hashlib.sha256(json.dumps(manifest.samples).encode()).hexdigest()


def group_sizes(manifest: Manifest) -> list[int]:
    """Empty unless some samples share a group."""
    sizes = list(Counter(sample.group for sample in manifest.samples if sample.group).values())
    return sizes if max(sizes, default=0) > 1 else []


def options(form: Form) -> Asking:
    """What can be asked about this file. The question that a refusal names comes first."""
    wanted = {*form.given, form.fault}
    wanted |= {"source_wells"} if "well_order" in wanted else set()
    offered = {name: answers for name, answers in _ANSWERS.items() if name in wanted}
    sheet = ""
    # The reader itself says what is wrong with a file or an answer.
    with suppress(FileError, Invalid):
        asked = _asked(form)
        document = open_document(_content(form), separator=asked.separator, encoding=asked.encoding)
        if document.assumed_encoding or document.encoding_doubt:
            offered["encoding"] = _ANSWERS["encoding"]
        names = [each.name.strip() for each in document.sheets if each.name]
        if len(names) > 1 or (names and "sheet" in wanted):
            offered["sheet"] = [(name, name) for name in names]
        if asked.sheet and names:
            named = [each for each in document.sheets if fold(each.name or "") == fold(asked.sheet)]
            document = replace(document, sheets=tuple(named))
        # Once any column is picked, a line of unknown headings is taken for the header.
        picked = None if form.fault == "id_column" else asked.id_column
        asked = replace(asked, id_column=picked or "1")
        tubes = sheet_of(document, asked)
        sheet = (tubes.name or "").strip()
        if not from_rack_map(tubes, Manifest()):
            _, header, body = split_table(tubes, asked, Manifest())
            offered |= _column_choices(columns_of(header, body), form)
    order = sorted(filter(offered.__contains__, _QUESTIONS), key=lambda name: name != form.fault)
    return Asking([_question(name, offered[name], form) for name in order], sheet)


def _column_choices(columns: list[Column], form: Form) -> dict[str, list[Choice]]:
    offered = {name: [each.choice(form.value(name)) for each in columns] for name in _COLUMNS}
    for name in _COLUMNS[1:]:
        offered[name].append(("none", "None of them"))
    return offered | {"header": _ANSWERS["header"]}


def _question(name: str, choices: list[Choice], form: Form) -> Question:
    blank = _UNANSWERED.get(name, "Choose one" if name == form.fault else "Let poolwise tell")
    return Question(name, _QUESTIONS[name], [("", blank), *choices])


def understood(manifest: Manifest) -> dict[str, Any]:
    samples = manifest.samples
    numbered = list(enumerate(samples, 1))
    short = len(samples) <= 2 * _ROWS_SHOWN + 1
    alike = store.list_batches(PageRequest(5), sample_id=samples[0].id).items
    return {
        "manifest": manifest,
        "digest": digest(manifest),
        "ends": [numbered] if short else [numbered[:_ROWS_SHOWN], numbered[-_ROWS_SHOWN:]],
        "group_sizes": group_sizes(manifest),
        "racks": len({sample.plate for sample in samples} - {None}),
        "placed": sum(sample.well is not None for sample in samples),
        "begun": [batch for batch in alike if batch.status != "complete"],
    }
