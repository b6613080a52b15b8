"""Blocks of values with no column numbers. A whole plate is read, and less cannot be placed."""

from collections.abc import Iterator
from itertools import groupby, pairwise

from app.labfiles.cells import Row
from app.labfiles.grids import column_runs
from app.labfiles.messages import quote
from app.labfiles.readings import headings, values
from app.labfiles.readings.generic.page import Page
from app.labfiles.readings.model import Found, Position
from app.labfiles.readings.numbers import is_number, whole_number
from app.labfiles.wells import SHAPES, Well, parse_row

_NARROWEST = 6
_WHOLE = (SHAPES[96], SHAPES[384], SHAPES[1536])


def find_blocks(page: Page, found: Found) -> None:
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
