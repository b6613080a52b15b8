"""Rows of text cells: what delimited text and workbooks have in common."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from app.labfiles.messages import Notice, listing


class Number(str):
    """A cell that the workbook stored as a number, so its decimal mark is beyond doubt."""

    __slots__ = ()


class Formatted(Number):
    """A whole number that its format pads or dresses, such as 7 shown as `000007` or `S-007`."""

    shown: str


class Date(str):
    """A cell that the workbook stored as a date or a time."""

    __slots__ = ()


def as_shown(cell: str) -> str:
    """A cell that names something, as a person sees it."""
    return cell.shown if isinstance(cell, Formatted) else cell


class Row(NamedTuple):
    """Trimmed cells, and the line they stand on, from 1."""

    line: int
    cells: list[str]
    from_above: frozenset[int] = frozenset()
    """The columns that repeat a merged cell which starts in a row above."""
    from_left: frozenset[int] = frozenset()
    """The columns under a merged cell which starts to their left. They are blank: see `spread`."""
    hidden: bool = False

    def at(self, column: int | None) -> str:
        return self.cells[column] if column is not None and 0 <= column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def indent(self) -> int:
        """The column of the first filled cell."""
        return self.cells.index(self.filled[0])

    def spread(self) -> "Row":
        """The row with each merged cell in all of its columns. That suits headings, not titles."""
        cells = list(self.cells)
        for column in sorted(self.from_left):
            cells[column] = cells[column - 1]
        return self._replace(cells=cells)


@dataclass(frozen=True)
class Sheet:
    """A worksheet, or a whole text file (then with no name). Empty lines of text are left out."""

    name: str | None
    rows: list[Row]
    separator: str | None = None
    ends_mid_line: bool = False
    hidden: bool = False

    def where(self, row: Row) -> str:
        if self.name is None:
            return f"line {row.line}"
        return f'sheet "{self.name}", row {row.line}'

    def hidden_rows(self, read: Iterable[Row]) -> list[Notice]:
        """A warning, if any of the rows that were `read` is hidden."""
        lines = listing(row.line for row in read if row.hidden)
        message = (
            f"Rows that are hidden or filtered out were read too: {lines}. Delete them if they are"
            " not meant."
        )
        return [Notice("hidden_rows", message)] if lines else []
