"""A header and the rows under it."""

from dataclasses import dataclass, field, replace

from app.labfiles.cells import Row
from app.labfiles.readings import headings
from app.labfiles.readings.generic.page import Page
from app.labfiles.readings.model import Position
from app.labfiles.readings.profile import match
from app.labfiles.vocabulary import Role
from app.labfiles.words import fold

#: How many rows are looked at to tell what a column holds.
SAMPLED = 400
#: The rows that have a position.
Placed = list[tuple[Row, Position]]


@dataclass
class Table:
    """`index` is the header's among the page's rows."""

    page: Page
    index: int
    header: Row
    rows: list[Row]
    #: The columns of each role, the most telling first.
    roles: dict[Role, list[int]] = field(init=False)

    def __post_init__(self) -> None:
        self.where, self.roles = self.page.sheet.where(self.header), {}
        for column, heading in sorted(
            enumerate(self.header.cells), key=lambda c: headings.rank(c[1])
        ):
            if role := headings.role_of(heading):
                self.roles.setdefault(role, []).append(column)

    def columns(self, *roles: Role) -> list[int]:
        return [column for role in roles for column in self.roles.get(role, ())]

    def cells(self, row: Row, *roles: Role) -> list[str]:
        return list(filter(None, map(row.at, self.columns(*roles))))

    def first(self, row: Row, *roles: Role) -> str:
        return "" if self.roles.keys().isdisjoint(roles) else [*self.cells(row, *roles), ""][0]

    def target(self, row: Row) -> str:
        return self.first(row, "target", "dye")

    def column_named(self, name: str | None) -> int | None:
        """The column with that heading, or else with that number from 1."""
        if name is None:
            return None
        named = (c for c, heading in enumerate(self.header.cells) if fold(heading) == fold(name))
        counted = name.isascii() and name.isdigit() and 0 < int(name[:9]) <= len(self.header.cells)
        return next(named, int(name[:9]) - 1 if counted else None)

    def without_ignored(self) -> "Table":
        """The table with the columns emptied that the user or the profile calls no result."""
        options, no_result = self.page.options, self.page.profile.no_result_columns
        columns = {c for c, heading in enumerate(self.header.cells) if match(no_result, heading)}
        columns -= {self.column_named(options.value_column)}
        columns |= {c for c in map(self.column_named, options.ignore_column) if c is not None}
        if not columns:
            return self
        header, *rows = (
            row._replace(cells=["" if c in columns else cell for c, cell in enumerate(row.cells)])
            for row in (self.header, *self.rows)
        )
        return replace(self, header=header, rows=[row for row in rows if any(row.cells)])
