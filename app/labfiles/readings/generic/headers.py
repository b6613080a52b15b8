"""Which rows are headers. Nothing else decides that."""

from collections.abc import Sequence

from app.labfiles.cells import Row
from app.labfiles.numbers import is_number
from app.labfiles.readings import headings
from app.labfiles.readings.model import ExportOptions, Position
from app.labfiles.readings.positions import lettered_position, numbered_position, pool_number
from app.labfiles.readings.values import is_value
from app.labfiles.words import fold, pattern

WIDEST = 300


def is_header(row: Row, options: ExportOptions) -> bool:
    """Whether a row of words names a position column, a Ct column, or one that an option names."""
    named = {fold(name) for name in (options.well_column, options.value_column) if name}
    if not (named or headings.has_heading_word(row.cells[:WIDEST])):
        return False
    first, *rest = row.filled
    words = [cell for cell in row.filled[:WIDEST] if not cell[0].isdigit()]
    if not words or not rest or lettered_position(first):
        return False
    if named.intersection(map(fold, words)):
        return True
    roles = set(map(headings.role_of, words))
    if "well" in roles or {"row", "column"} <= roles:
        return not first.isdigit() or first >= "200"
    return not _holds_results(row, words) and (_names_pools(words) or has_ct(words))


def _holds_results(row: Row, words: list[str]) -> bool:
    """`Pos`, `No` and `Pool` are headings, and also what a row of results may hold."""
    if row.filled[0][0].isdigit() or pool_number(row.filled[0]) is not None:
        return True
    if any(is_number(cell) and not headings.names_measurement(cell) for cell in row.filled):
        return True
    return any(map(lettered_position, words[:3])) and headings.role_of(words[0]) != "pool"


def _names_pools(words: list[str]) -> bool:
    roles = list(map(headings.role_of, words))
    tubes = ("tube" in roles or "position" in roles) and not all(map(is_value, words[1:]))
    return ("pool" in roles or tubes) and (roles[0] is not None or len(set(roles) - {None}) > 1)


def has_ct(cells: Sequence[str]) -> bool:
    """Whether a cell heads a column of Cts. `No Ct` is a value, and does not."""
    stems = (headings.without_replicate(cell) or cell for cell in cells if not is_value(cell))
    return any(headings.ct_target(stem) is not None for stem in stems)


def heads_results(row: Row, options: ExportOptions) -> bool:
    """Whether a row is the header of a table with positions, and Cts or verdicts."""
    if row.filled[0][0].isdigit() or not is_header(row, options):
        return False
    roles = set(map(headings.role_of, row.filled[:WIDEST]))
    placed = roles & {"well", "position", "tube", "pool"}
    return bool(placed) and ("status" in roles or has_ct(row.filled[:WIDEST]))


def heads_positions(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row of unknown words stands over a column of positions."""
    if len(below) < 2 or len(row.cells) < 2 or any(map(is_number, row.filled)):
        return False
    return not numbered_position(row.filled[0]) and any(
        all(numbered_position(each.at(column)) for each in below)
        for column, cell in enumerate(row.cells[:8])
        if not numbered_position(cell)
    )


def heads_another_table(row: Row, located: int, values: Sequence[int]) -> bool:
    """Whether a row within a table has words where its positions and its values would be."""
    texts = [row.at(column) for column in (located, *values)]
    return len(row.filled) > 2 and all(texts) and bool(values) and not any(map(is_value, texts[1:]))


def heads_protocol(row: Row) -> bool:
    """Whether the numbered lines under a row are the steps of a thermal protocol."""
    cells = row.filled[:20]
    steps = [cell for cell in cells if pattern("protocol").search(fold(cell[:80]))]
    return len(steps) > 1 and cells[0] in steps and not any(map(is_value, cells))


def with_second_line(header: Row, below: Row) -> Row | None:
    """The header joined to a second line of headings, such as `N1` and `N2` under `Ct`."""
    under = [column for column, cell in enumerate(below.cells[:WIDEST]) if cell]
    if below.at(header.indent) or any(map(is_value, below.filled)):
        return None
    if len(under) < 2 or all(map(header.at, under)):
        return None
    cells, over = [header.at(c) for c in range(max(len(header.cells), under[-1] + 1))], ""
    for column in under:
        over = cells[column] or over
        cells[column] = f"{over} {below.at(column)}".strip()
    return header._replace(cells=cells)


def well_columns(row: Row) -> dict[int, Position]:
    """The wells that head the columns of a wide table; empty for any other row."""
    filled = row.filled
    if len(filled) < 4 or not all(map(lettered_position, filled[-2:])):
        return {}
    wells = {c: p for c, cell in enumerate(row.cells[:2000]) if (p := lettered_position(cell))}
    # A row of results may hold names such as N1 and S2, but with values among them.
    among = filter(None, row.cells[min(wells, default=0) : 2000])
    return wells if len(wells) >= max(4, len(filled) - 3) and not any(map(is_value, among)) else {}
