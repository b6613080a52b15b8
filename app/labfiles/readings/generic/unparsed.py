"""The rows under no header: a whole plate of values is read, and the rest is accounted for."""

from collections.abc import Iterator
from itertools import groupby, pairwise

from app.labfiles.cells import Row
from app.labfiles.grids import column_runs
from app.labfiles.messages import quote
from app.labfiles.numbers import is_number, whole_number
from app.labfiles.readings import headings, positions, values
from app.labfiles.readings.generic.headers import heads_protocol
from app.labfiles.readings.generic.page import Page
from app.labfiles.readings.model import Entry, Flag, Found, Position, RawChannel, Says
from app.labfiles.wells import SHAPES, Well, parse_row

_WIDEST_NOTE = 6
_SHORTEST_LIST = 3
#: The position with which a row starts, or nearly, and the cells after it.
_Pair = tuple[Position, list[str]]
_NARROWEST = 6
_WHOLE = (SHAPES[96], SHAPES[384], SHAPES[1536])


def find_blocks(page: Page, found: Found) -> None:
    """Of values with no column numbers, a whole plate is read, and less cannot be placed."""
    for block in _blocks(page):
        rows = [page.rows[index] for index in block]
        lettered = all(parse_row(row.filled[0]) == i for i, row in enumerate(rows))
        columns = [[c for c, cell in enumerate(row.cells) if cell][lettered:] for row in rows]
        if len(set(map(len, columns))) == 1 and (len(rows), len(columns[0])) in _WHOLE:
            _add_plate(page, block[0], rows, columns, found)
        elif not _counts_lines(rows[headings.role_of(rows[0].filled[0]) == "cycle" :]):
            found.unplaced[page.span(rows)] = _like_results(rows, lettered)


def _blocks(page: Page) -> Iterator[list[int]]:
    """Neighbouring rows of values. An empty line parts two blocks, unless one follows every row."""

    def is_free(index: int) -> bool:
        filled, claimed = page.rows[index].filled, page.rows[index].line in page.claimed
        return (
            not claimed and len(filled) >= _NARROWEST and sum(map(values.is_value, filled[:6])) > 3
        )

    for _, run in groupby(enumerate(filter(is_free, page.unparsed())), lambda at: at[1] - at[0]):
        indices = [index for _, index in run]
        gaps = [page.rows[b].line - page.rows[a].line for a, b in pairwise(indices)]
        usual = min(gaps, default=0)
        cuts = [0, *(i for i, gap in enumerate(gaps, 1) if gap > usual), len(indices)]
        whole = len(indices) == 8 or any(b - a < 8 for a, b in pairwise(cuts))
        if len(indices) > 1:
            yield from [indices] if whole else (indices[a:b] for a, b in pairwise(cuts))


def _add_plate(
    page: Page, index: int, rows: list[Row], columns: list[list[int]], found: Found
) -> None:
    above = [*page.above(index, 1), Row(0, [])][0].filled
    heading = "".join(above[-1:])
    if len(above) == len(columns[0]) and _counts_lines(rows):
        return
    if headings.is_derived_ct(heading):
        found.pass_over(f"The values under {quote(heading)} are not each well's own Ct.")
        return
    raw = page.channel(index, None, page.kind_under(heading), "grid")
    raw.entries = [
        page.entry(Position(Well(i, j)), row, column)
        for i, row in enumerate(rows)
        for j, column in enumerate(columns[i])
    ]
    found.add(raw)
    page.claim(rows)


def _like_results(rows: list[Row], lettered: bool) -> list[str]:
    """The block's values, if they have row letters or look like Cts or calls."""
    numbering = [any(run.length >= _NARROWEST for run in column_runs(row)) for row in rows]
    texts = [t for row, top in zip(rows, numbering, strict=True) if not top for t in row.filled[1:]]
    calls = values.mostly_calls(texts) and not any(map(is_number, texts))
    cts = values.like_cts([text for text in texts if parse_row(text) is None])
    return texts if lettered or calls or cts else []


def _counts_lines(rows: list[Row]) -> bool:
    """Whether cycles, channels or the like are numbered down the side."""
    first = whole_number(rows[0].filled[0]) or 0
    return all(whole_number(row.filled[0]) == first + i for i, row in enumerate(rows))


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
    listed = values.mostly_values([pair[1][0] for _, pair in rows if pair])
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
    said = values.comment(text)
    if said and said.says != "negative":
        return said.says
    if pair is None:
        return None
    position, cells = pair
    # A table of settings also has whole numbers beside 1, 2 and 3.
    if any(values.is_ct(cell) and (position.well or not cell.isdigit()) for cell in cells[:2]):
        return "positive" if listed or len(cells) == 1 else None
    words = [cell for cell in cells[:2] if not is_number(cell)] if listed else []
    stated = (values.verdict(word).says for word in words)
    return next((says for says in stated if says in ("positive", "invalid", "unknown")), None)


def _values(row: Row) -> list[str]:
    """A list is not split at its commas, so a line of it may hold two values in one cell."""
    parts = ([cell] if values.is_value(cell) else cell.split(",") for cell in row.filled)
    return [text for texts in parts for text in texts if text]


def _is_line_of_a_list(row: Row) -> bool:
    """A value that can only be a result, alone or beside one more."""
    cells = _values(row)
    if len(row.filled) > 2 or not all(map(values.is_value, cells)):
        return False
    return any(
        values.like_cts([text])
        or values.comment(text)
        or (text.lower() in values.NOTHING and text[0] != "-")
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
    results = [t for t in rest if values.like_cts([t]) or values.comment(t) or t == "0"]
    return values.like_cts(rest) or (2 * len(results) > len(rest) > 1 and set(results) != {"0"})
