"""Rows of text cells: what delimited text and workbooks have in common."""

from dataclasses import dataclass
from typing import NamedTuple


class Number(str):
    """A cell that the workbook stored as a number, so its decimal mark is beyond doubt."""

    __slots__ = ()


class Row(NamedTuple):
    """Trimmed cells, and the line they stand on, from 1."""

    line: int
    cells: list[str]

    def at(self, column: int | None) -> str:
        return self.cells[column] if column is not None and 0 <= column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Sheet:
    """A worksheet, or a whole text file (then with no name). Empty lines of text are left out."""

    name: str | None
    rows: list[Row]
    separator: str | None = None
    ends_mid_line: bool = False

    def where(self, row: Row) -> str:
        if self.name is None:
            return f"line {row.line}"
        return f'sheet "{self.name}", row {row.line}'
