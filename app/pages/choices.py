"""A file reader's options as fields, with what the file itself offers for each."""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any, Literal, NamedTuple, get_args, get_origin

from app.core.web.options import DocumentQuery
from app.labfiles.cells import Row, as_shown
from app.labfiles.documents import open_document
from app.labfiles.errors import FileError
from app.labfiles.words import heading_key
from app.pages.forms import Form

_ROWS_SEARCHED = 60
_MOST_COLUMNS = 200
_LONGEST = 80

#: A field's value, and its words on the page.
Choice = tuple[str, str]


class Option(NamedTuple):
    name: str
    hint: str
    #: All that it takes. One that has none is typed.
    choices: list[Choice]
    several: bool


class Column(NamedTuple):
    """A column of a file, as a list offers it."""

    number: int
    #: Empty where the heading cannot name the column, as when another has the same.
    heading: str
    words: str

    def choice(self, picked: str) -> Choice:
        """A column that was picked by its number stays picked."""
        number = str(self.number)
        return number if picked == number else self.heading or number, self.words


def columns_of(header: Row | None, body: list[Row]) -> list[Column]:
    """Each column that holds anything, with its first values to know it by."""
    header, rows = header or Row(0, []), body[:_ROWS_SEARCHED]
    keys = Counter(map(heading_key, header.cells))
    columns = []
    for at in range(min(max(len(row.cells) for row in (header, *rows)), _MOST_COLUMNS)):
        heading = header.at(at)
        first = list(dict.fromkeys(as_shown(row.at(at))[:24] for row in rows if row.at(at)))[:3]
        single = keys[heading_key(heading)] == 1
        name = heading if single and heading.isprintable() and len(heading) <= _LONGEST else ""
        words = name or f"Column {at + 1}" + (f", {heading[:_LONGEST]}" if heading else "")
        if heading or first:
            columns.append(Column(at + 1, name, f"{words}: {', '.join(first) or 'empty'}"))
    return columns


def given_options(model: type[DocumentQuery], form: Form) -> dict[str, str]:
    return {name: form.value(name) for name in model.model_fields if name in form.given}


def options_of(
    model: type[DocumentQuery], names: Collection[str | None], form: Form, content: bytes
) -> list[Option]:
    """Opens the file's `content` where a name asks for its sheets or headings."""
    fields = {name: about for name, about in model.model_fields.items() if name in names}
    opened = any(name == "sheet" or name.endswith("_column") for name in fields)
    sheets, columns = _outline(form, content) if opened else ([], [])
    options = []
    for name, about in fields.items():
        values = sheets if name == "sheet" else _literals(about.annotation)
        choices = {value: value for value in values}
        if name.endswith("_column"):
            choices = {value: value for value in form.given.get(name, [])} | dict(columns)
        hint = " ".join((about.description or "").replace("`", "").split())
        several = get_origin(about.annotation) is list
        options.append(Option(name, hint, list(choices.items()), several))
    return options


def _literals(annotation: Any) -> Iterator[str]:
    if annotation is bool:
        yield from ("true", "false")
    elif get_origin(annotation) is Literal:
        yield from map(str, get_args(annotation))
    elif get_origin(annotation) is not list:
        for member in get_args(annotation):
            yield from _literals(member)


def _outline(form: Form, content: bytes) -> tuple[list[str], list[Choice]]:
    """The names of the file's sheets; the cells of each one's first full row; and its numbers."""
    # The reader itself says what is wrong with a file or an option.
    with suppress(FileError, ValueError):
        asked = DocumentQuery.model_validate(given_options(DocumentQuery, form))
        sheets = open_document(content, separator=asked.separator, encoding=asked.encoding).sheets
        columns: list[Column] = []
        for sheet in sheets:
            if asked.sheet in (None, sheet.name) and (rows := sheet.rows[:_ROWS_SEARCHED]):
                header = max(rows, key=lambda row: len(row.filled))
                columns += columns_of(header, sheet.rows[rows.index(header) + 1 :])
        numbers = sorted({column.number for column in columns})
        choices = [(column.heading, column.words) for column in columns if column.heading]
        choices += [(str(number), f"Column {number}") for number in numbers]
        return [sheet.name for sheet in sheets if sheet.name], choices
    return [], []
