"""The rows that no finder has read, in case they look like results after all."""

from collections.abc import Iterator

from app.labfiles.cells import Row
from app.labfiles.messages import quote
from app.labfiles.readings import flags, positions
from app.labfiles.readings.generic.headers import heads_protocol
from app.labfiles.readings.generic.page import Page
from app.labfiles.readings.model import Entry, Flag, Found, Position, RawChannel, Says
from app.labfiles.readings.numbers import is_number
from app.labfiles.readings.values import is_ct, is_value, like_cts, mostly_values
from app.labfiles.wells import parse_row

_WIDEST_NOTE = 6
_SHORTEST_LIST = 3
#: The position with which a row starts, or nearly, and the cells after it.
_Pair = tuple[Position, list[str]]


def find_unparsed(page: Page, found: Found) -> None:
    """A line that names a position is said of it. Results with none are `unplaced`."""
    rows = list(_without_protocol([page.rows[index] for index in page.unparsed()]))
    short = [(row, _split(row)) for row in rows if len(row.filled) <= _WIDEST_NOTE]
    entries = list(_footnotes(page, short))
    found.add(RawChannel(None, None, "list", entries, sheet=page.sheet.name), annotation=True)
    lone = [row for row, pair in short if not pair and _is_line_of_a_list(row)]
    lettered = list(filter(_is_row_of_a_grid, rows))
    for stray in filter(None, (lone if len(lone) >= _SHORTEST_LIST else [], lettered)):
        found.unplaced[page.span(stray)] = [text for row in stray for text in _values(row)]


def _without_protocol(rows: list[Row]) -> Iterator[Row]:
    """The numbers of a thermal protocol's steps are no pools."""
    within = False
    for row in rows:
        within = heads_protocol(row) or (within and row.filled[0].isdigit() and len(row.filled) > 2)
        if not within:
            yield row


def _footnotes(page: Page, rows: list[tuple[Row, _Pair | None]]) -> Iterator[Entry]:
    listed = mostly_values([pair[1][0] for _, pair in rows if pair])
    for row, pair in rows:
        where, text = page.sheet.where(row), " ".join(row.filled)
        named = [pair[0]] if pair else positions.in_text(text)
        if named and (says := _says(text, pair, listed)):
            flag = Flag(says, f"{where} says {quote(text)}", text)
            yield from (Entry(position, "", where, (flag,)) for position in named)


def _split(row: Row) -> _Pair | None:
    cells = row.filled
    if len(cells) == 1 and any(map(positions.lettered_position, split := cells[0].split(","))):
        cells = split
    for read, within in ((positions.lettered_position, 3), (positions.numbered_position, 1)):
        for index, cell in enumerate(cells[: min(within, len(cells) - 1)]):
            if position := read(cell):
                return position, cells[index + 1 :]
    return None


def _says(text: str, pair: _Pair | None, listed: bool) -> Says | None:
    said = flags.comment(text)
    if said and said.says != "negative":
        return said.says
    if pair is None:
        return None
    position, cells = pair
    # A table of settings also has whole numbers beside 1, 2 and 3.
    if any(is_ct(cell) and (position.well or not cell.isdigit()) for cell in cells[:2]):
        return "positive" if listed or len(cells) == 1 else None
    words = [cell for cell in cells[:2] if not is_number(cell)] if listed else []
    stated = (flags.verdict(word).says for word in words)
    return next((says for says in stated if says in ("positive", "invalid", "unknown")), None)


def _values(row: Row) -> list[str]:
    """A list is not split at its commas, so a line of it may hold two values in one cell."""
    parts = ([cell] if is_value(cell) else cell.split(",") for cell in row.filled)
    return [text for texts in parts for text in texts if text]


def _is_line_of_a_list(row: Row) -> bool:
    """A value that can only be a result, alone or beside one more."""
    cells = _values(row)
    if len(row.filled) > 2 or not all(map(is_value, cells)):
        return False
    return any(
        like_cts([text])
        or flags.comment(text)
        or (text.lower() in flags.NOTHING and text[0] != "-")
        for text in cells
        if not text.isdigit()
    )


def _is_row_of_a_grid(row: Row) -> bool:
    cells = row.filled
    letters = (
        i for i, cell in enumerate(cells[:2]) if cell.isupper() and parse_row(cell) is not None
    )
    if len(row.cells) <= _WIDEST_NOTE or (at := next(letters, None)) is None:
        return False
    rest = cells[at + 1 :]
    results = [text for text in rest if like_cts([text]) or flags.comment(text) or text == "0"]
    return like_cts(rest) or (2 * len(results) > len(rest) > 1 and set(results) != {"0"})
