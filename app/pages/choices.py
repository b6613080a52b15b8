"""A file reader's options as fields, with what the file itself offers for each."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any, Literal, NamedTuple, get_args, get_origin

from app.core.web.options import DocumentQuery
from app.labfiles.documents import open_document
from app.labfiles.errors import FileError
from app.pages.forms import Form

_ROWS_SEARCHED = 60
_MOST_HEADINGS = 60


class Option(NamedTuple):
    name: str
    hint: str
    #: All that it takes; or, where `free`, only suggestions.
    choices: list[str]
    free: bool


def given_options(model: type[DocumentQuery], form: Form) -> dict[str, str]:
    return {name: form.value(name) for name in model.model_fields if name in form.given}


def options_of(
    model: type[DocumentQuery], names: Collection[str | None], form: Form, content: bytes
) -> list[Option]:
    """Opens the file's `content` where a name asks for its sheets or headings."""
    fields = {name: about for name, about in model.model_fields.items() if name in names}
    opened = any(name == "sheet" or name.endswith("_column") for name in fields)
    sheets, headings = _outline(form, content) if opened else ([], [])
    options = []
    for name, about in fields.items():
        fixed = sheets if name == "sheet" else list(_literals(about.annotation))
        suggested = headings if name.endswith("_column") else []
        hint = " ".join((about.description or "").replace("`", "").split())
        options.append(Option(name, hint, fixed or suggested, not fixed))
    return options


def _literals(annotation: Any) -> Iterator[str]:
    if annotation is bool:
        yield from ("true", "false")
    elif get_origin(annotation) is Literal:
        yield from map(str, get_args(annotation))
    elif get_origin(annotation) is not list:
        for member in get_args(annotation):
            yield from _literals(member)


def _outline(form: Form, content: bytes) -> tuple[list[str], list[str]]:
    """The names of the file's sheets, and the cells of each one's first full row."""
    # The reader itself says what is wrong with a file or an option.
    with suppress(FileError, ValueError):
        asked = DocumentQuery.model_validate(given_options(DocumentQuery, form))
        sheets = open_document(content, separator=asked.separator, encoding=asked.encoding).sheets
        headings: list[str] = []
        for sheet in sheets:
            if asked.sheet in (None, sheet.name):
                rows = ([cell for cell in row.cells if cell] for row in sheet.rows[:_ROWS_SEARCHED])
                headings.extend(sorted(rows, key=len, reverse=True)[0] if sheet.rows else ())
        names = [sheet.name for sheet in sheets if sheet.name]
        return names, list(dict.fromkeys(headings))[:_MOST_HEADINGS]
    return [], []
