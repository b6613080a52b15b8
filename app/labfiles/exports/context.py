"""What the lines around a table say about it."""

from functools import cached_property
from itertools import islice

from app.labfiles.cells import Row, Sheet
from app.labfiles.exports import headers
from app.labfiles.exports.series import Entry, Kind, Layout, Note, Position, Series
from app.labfiles.words import fold

_PREAMBLE_ROWS = 120
_MOST_LOOSE_ROWS = 20_000
_MERGED = Note("invalid", "its cell is merged with another's")


class Page:
    """A sheet being searched, with the rows that a finder has already claimed."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.rows = [row for row in sheet.rows if any(row.cells)]
        self.claimed: set[int] = set()
        #: The lines that were read as a table's rows or its header, claimed or not.
        self.tabled: set[int] = set()
        #: Rows within a table that name no position.
        self.between: list[Row] = []

    def left_over(self) -> list[int]:
        free = (i for i, row in enumerate(self.rows) if row.line not in self.tabled)
        return list(islice((i for i in free if i not in self.claimed), _MOST_LOOSE_ROWS))

    def span(self, rows: list[Row]) -> str:
        first, last = min(rows), max(rows)
        return self.sheet.where(first) + (f" to {last.line}" if last is not first else "")

    def entry(self, position: Position, row: Row, column: int) -> Entry:
        """Merging cells keeps the first one's value, and loses that of this position."""
        merged = column in row.from_above or column in row.from_left
        return Entry(position, row.at(column), self.sheet.where(row), (_MERGED,) if merged else ())

    @cached_property
    def preamble(self) -> str:
        lines = (" ".join(row.filled[:8])[:300] for row in self.rows[:_PREAMBLE_ROWS])
        return "\n".join(map(fold, lines))

    @cached_property
    def is_absorbance(self) -> bool:
        return any(map(headers.names_absorbance, self.preamble.splitlines()))

    @cached_property
    def is_plate_reader(self) -> bool:
        return any(word in self.preamble for word in ("absorbance", "luminescence", "fluorescence"))

    def above(self, index: int, most: int) -> list[Row]:
        """The rows over `index`, nearest first, as far as the table before."""
        rows = []
        for i in range(index - 1, max(index - 1 - most, -1), -1):
            if i in self.claimed:
                break
            rows.append(self.rows[i])
        return rows

    def title(self, index: int) -> str | None:
        lone = (row.filled[0] for row in self.above(index, 2) if len(row.filled) == 1)
        return next(lone, None)

    def titled_target(self, index: int) -> str | None:
        for row in self.above(index, 25):
            if len(row.filled) <= 3 and (name := headers.target_in_title(" ".join(row.filled))):
                return name
        return None

    def series(self, index: int, name: str | None, kind: Kind | None, layout: Layout) -> Series:
        """An empty series for the table whose header is at `index`."""
        titles = (self.title(index), self.sheet.name, self.rows[index].at(0))
        numbers = filter(None, (headers.plate_number(title or "") for title in titles))
        plate = next((number for number, ours in numbers if ours), None)
        return Series(
            " ".join(name.split())[:200].strip() if name else None,
            kind,
            layout,
            aliases={name.rpartition(".")[2]} if name and "cycling" in name.lower() else set(),
            sheet=self.sheet.name,
            title=titles[0],
            plate=plate,
            plate_is_ours=plate is not None,
            comma_is_decimal=self.sheet.separator == ";" or self.is_absorbance,
        )
