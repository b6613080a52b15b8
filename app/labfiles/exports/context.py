"""What the lines around a table say about it."""

from functools import cached_property

from app.labfiles.cells import Row, Sheet
from app.labfiles.exports import headers
from app.labfiles.exports.series import Kind, Layout, Series
from app.labfiles.words import fold

_PREAMBLE_ROWS = 120


class Page:
    """A sheet being searched, with the rows that a finder has already claimed."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.rows = [row for row in sheet.rows if any(row.cells)]
        self.claimed: set[int] = set()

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
        return Series(
            name[:200] if name else None,
            kind,
            layout,
            aliases={name.rpartition(".")[2]} if name and "cycling" in name.lower() else set(),
            sheet=self.sheet.name,
            title=self.title(index),
            comma_is_decimal=self.sheet.separator == ";" or self.is_absorbance,
        )
