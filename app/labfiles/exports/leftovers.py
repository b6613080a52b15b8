"""The lines that no finder has read, in case they look like results after all."""

from app.labfiles.cells import Row
from app.labfiles.exports import notes, positions
from app.labfiles.exports.context import Page
from app.labfiles.exports.numbers import is_number
from app.labfiles.exports.series import Entry, Found, Note, Position, Says, Series, Unplaced
from app.labfiles.exports.values import is_ct, is_value, like_cts, mostly_values
from app.labfiles.messages import quote
from app.labfiles.wells import parse_row

_WIDEST_NOTE = 6
_SHORTEST_LIST = 3


def find_leftovers(page: Page, found: Found) -> None:
    """What names a position is said of it. Results with none are `unplaced`."""
    rows = [*page.between, *(page.rows[index] for index in page.left_over())]
    short = [(row, _split(row)) for row in rows if len(row.filled) <= _WIDEST_NOTE]
    listed = mostly_values([pair[1][0] for _, pair in short if pair])
    aside = Series(None, None, "list", sheet=page.sheet.name)
    for row, pair in short:
        where, text = page.sheet.where(row), " ".join(row.filled)
        named = [pair[0]] if pair else positions.in_text(text)
        if named and (says := _says(text, pair, listed)):
            note = Note(says, f"{where} says {quote(text)}")
            aside.entries += [Entry(position, "", where, (note,)) for position in named]
    found.add(aside, aside=True)

    narrow = (row for row, pair in short if not pair and len(row.filled) < 3)
    lone = [row for row in narrow if _is_line_of_a_list(row)]
    lettered = [row for row in rows if _is_row_of_a_grid(row)]
    for stray in (lone if len(lone) >= _SHORTEST_LIST else [], lettered):
        if stray:
            texts = [text for row in stray for text in _values(row)]
            found.unplaced.append(Unplaced(page.span(stray), texts))


def _split(row: Row) -> tuple[Position, list[str]] | None:
    """The position with which a row starts, or nearly, and the cells after it."""
    cells = row.filled
    if len(cells) == 1 and any(map(positions.lettered_position, split := cells[0].split(","))):
        cells = split
    for read, within in ((positions.lettered_position, 3), (positions.numbered_position, 1)):
        for index, cell in enumerate(cells[: min(within, len(cells) - 1)]):
            if position := read(cell):
                return position, cells[index + 1 :]
    return None


def _says(text: str, pair: tuple[Position, list[str]] | None, listed: bool) -> Says | None:
    said = notes.remark(text)
    if said and said.says != "negative":
        return said.says
    if pair is None:
        return None
    position, cells = pair
    # A table of settings also has whole numbers beside 1, 2 and 3.
    if any(is_ct(cell) and (position.well or not cell.isdigit()) for cell in cells[:2]):
        return "positive" if listed or len(cells) == 1 else None
    words = [cell for cell in cells[:2] if not is_number(cell)] if listed else []
    heard = (notes.verdict(word).says for word in words)
    return next((says for says in heard if says in ("positive", "invalid", "unknown")), None)


def _values(row: Row) -> list[str]:
    """A list is not split at its commas, so a line of it may hold two values in one cell."""
    parts = ([cell] if is_value(cell) else cell.split(",") for cell in row.filled)
    return [text for texts in parts for text in texts if text]


def _is_nothing(text: str) -> bool:
    return text.lower() in notes.NOTHING and text[0] != "-"


def _is_line_of_a_list(row: Row) -> bool:
    """A value that can only be a result, alone or beside one more."""
    cells = _values(row)
    if not all(map(is_value, cells)):
        return False
    return any(
        not text.isdigit() and (like_cts([text]) or notes.remark(text) or _is_nothing(text))
        for text in cells
    )


def _is_row_of_a_grid(row: Row) -> bool:
    cells = row.filled
    letters = (
        i for i, cell in enumerate(cells[:2]) if cell.isupper() and parse_row(cell) is not None
    )
    if len(row.cells) <= _WIDEST_NOTE or (at := next(letters, None)) is None:
        return False
    rest = cells[at + 1 :]
    results = [text for text in rest if like_cts([text]) or notes.remark(text) or text == "0"]
    return like_cts(rest) or (2 * len(results) > len(rest) > 1 and set(results) != {"0"})
