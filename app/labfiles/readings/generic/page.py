"""What is searched: a stretch of a sheet, with what its lines say of a table, and a table in it."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, takewhile

from app.labfiles.cells import Row, Sheet
from app.labfiles.readings import headings
from app.labfiles.readings.model import (
    Entry,
    ExportOptions,
    Flag,
    Kind,
    Layout,
    Position,
    RawChannel,
)
from app.labfiles.readings.profile import Profile, match
from app.labfiles.vocabulary import Role
from app.labfiles.words import fold

_ABSORBANCE = re.compile(r"(?<![a-z])(?:od|abs|absorbance)(?![a-z])")
_MOST_UNPARSED_ROWS = 20_000
_MERGED = Flag("invalid", "its cell is merged with another's")
#: How many rows are looked at to tell what a column holds.
SAMPLED = 400
#: The rows that have a position.
Placed = list[tuple[Row, Position]]


@dataclass
class Page:
    """`rows` are filled rows of `sheet`. `expected_wells` sizes a plate that states no size."""

    sheet: Sheet
    rows: list[Row]
    profile: Profile
    options: ExportOptions
    expected_wells: int | None
    #: The lines that a table or a grid of results spans.
    claimed: set[int] = field(default_factory=set)
    #: The lines that were understood.
    parsed: set[int] = field(default_factory=set)

    def claim(self, rows: list[Row]) -> None:
        self.claimed.update(row.line for row in rows)
        self.parsed.update(row.line for row in rows)

    def unparsed(self) -> list[int]:
        free = (index for index, row in enumerate(self.rows) if row.line not in self.parsed)
        return list(islice(free, _MOST_UNPARSED_ROWS))

    def span(self, rows: list[Row]) -> str:
        first, last = min(rows), max(rows)
        return self.sheet.where(first) + (f" to {last.line}" if last is not first else "")

    def entry(self, position: Position, row: Row, column: int) -> Entry:
        """The cell as an entry. Merging keeps the first cell's value, and loses the others'."""
        merged = column in row.from_above or column in row.from_left
        return Entry(position, row.at(column), self.sheet.where(row), (_MERGED,) if merged else ())

    @cached_property
    def preamble(self) -> str:
        rows = islice((row for row in self.sheet.rows if any(row.cells)), 120)
        return "\n".join(fold(" ".join(row.filled[:8])[:300]) for row in rows)

    @cached_property
    def usual_kind(self) -> Kind | None:
        """The kind of a plate reader's numbers, if the sheet says that it is from one."""
        measured = re.search("absorbance|(?:lumin|fluor)escence", self.preamble)
        return "signal" if measured and self.profile.kind != "ct" else None

    @cached_property
    def comma_is_decimal(self) -> bool:
        return self.sheet.separator == ";" or bool(_ABSORBANCE.search(self.preamble))

    def kind_under(self, heading: str) -> Kind | None:
        if headings.ct_target(heading) is not None:
            return "ct"
        return "signal" if headings.names_measurement(heading) else self.usual_kind

    def above(self, index: int, most: int) -> list[Row]:
        """The rows over `index`, nearest first, as far as the table before."""
        rows = reversed(self.rows[max(index - most, 0) : index])
        return list(takewhile(lambda row: row.line not in self.claimed, rows))

    def title(self, index: int) -> str | None:
        return next((row.filled[0] for row in self.above(index, 2) if len(row.filled) == 1), None)

    def titled(self, index: int) -> dict[str, str]:
        """The `name`, `target` and `alias` that a title above `index`, or the sheet's, gives."""
        lines = [" ".join(row.filled) for row in self.above(index, 25) if len(row.filled) <= 3]
        for text in (*lines, self.sheet.name):
            if found := match(self.profile.title, text) or match(headings.TARGET_TITLE, text):
                return {"name": found[0]} | found.groupdict("")
        return {}

    def channel(
        self, index: int, name: str | None, kind: Kind | None, layout: Layout
    ) -> RawChannel:
        """An empty channel for the table at `index`. With no `name`, it takes its title's."""
        titled = {} if name else self.titled(index)
        name = " ".join((name or titled.get("name", "")).split())[:200].strip()
        raw = RawChannel(name or None, kind, layout, sheet=self.sheet.name, title=self.title(index))
        raw.target, raw.comma_is_decimal = titled.get("target") or None, self.comma_is_decimal
        raw.aliases.update(filter(None, (raw.target, titled.get("alias"))))
        raw.plate = self._plate(index)
        raw.plate_is_ours = raw.plate is not None
        return raw

    def annotation(self, index: int, layout: Layout, entries: list[Entry]) -> RawChannel:
        """What the table at `index` says of wells whose values are elsewhere."""
        return RawChannel(
            None, None, layout, entries, sheet=self.sheet.name, plate=self._plate(index)
        )

    def _plate(self, index: int) -> int | None:
        """The number in a title such as `Pools2`, which is a worklist's name for a plate."""
        titles = (self.title(index), self.sheet.name, self.rows[index].at(0))
        numbers = filter(None, (headings.plate_number(title or "") for title in titles))
        return next((number for number, ours in numbers if ours), None)


@dataclass
class Table:
    """A header and the rows under it. `index` is the header's among the page's rows."""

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
