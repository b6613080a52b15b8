"""Rows of text cells: what delimited text and workbooks have in common."""

from dataclasses import dataclass
from typing import NamedTuple


class Number(str):
    """A cell that the workbook stored as a number, so its decimal mark is beyond doubt."""

    __slots__ = ()


class Formatted(Number):
    """A whole number that its format pads or dresses, such as 7 shown as `000007` or `S-007`."""

    shown: str


class Date(str):
    """A cell that the workbook stored as a date or a time."""

    __slots__ = ()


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
