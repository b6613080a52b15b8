"""Which column holds what. Each one that looks like positions is used, or else accounted for."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from app.labfiles.cells import Date, Row
from app.labfiles.errors import FileError
from app.labfiles.manifests.headings import WIDEST, hints, is_elsewhere, named
from app.labfiles.manifests.model import Field, Manifest, ManifestOptions
from app.labfiles.manifests.places import is_placeholder, split_position
from app.labfiles.messages import listing, quote
from app.labfiles.wells import parse_row, parse_well, row_name
from app.labfiles.words import heading_key, means, parse_heading

_ROWS_SNIFFED = 2_000
_MOMENT = re.compile(
    r"(?:[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{2,4}|20[0-9]{2}[01][0-9][0-3][0-9])?[ T]?"
    r"(?:[0-9]{1,2}:[0-9]{2}[0-9:.]*(?: ?[AP]M|Z| UTC)?)?"
)
_BARCODE = re.compile(r"\S*[0-9]{4}\S*")


def find_columns(
    header: Row | None, rows: list[Row], options: ManifestOptions, manifest: Manifest
) -> dict[Field, int]:
    table = _Table(header, rows[:_ROWS_SNIFFED], options, manifest)
    table.take_options()
    table.take_headings()
    table.find_wells()
    if "id" not in table.columns:
        table.find_ids()
    table.find_racks()
    table.describe()
    return table.columns


def _most(values: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(value)) for value in values) > len(values)


def _are_wells(values: list[str]) -> bool:
    """`S1` is a well of the largest plate too, so that one needs its first row as evidence."""
    return _most(values, lambda value: parse_well(value, 384)) or (
        all(map(parse_well, values)) and any(value[0] == "A" for value in values)
    )


def _count_up(values: list[str]) -> bool:
    return values == [str(number) for number in range(1, len(values) + 1)]


@dataclass
class _Table:
    header: Row | None
    rows: list[Row]
    options: ManifestOptions
    manifest: Manifest
    columns: dict[Field, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.headings = self.header.cells[:WIDEST] if self.header else []
        self.values: dict[int, list[str]] = {}
        for row in self.rows:
            for column, cell in enumerate(row.cells[:WIDEST]):
                if cell:
                    self.values.setdefault(column, []).append(cell)

    def heading(self, column: int) -> str:
        return self.header.at(column) if self.header else ""

    def name(self, column: int) -> str:
        return quote(self.heading(column)) if self.heading(column) else str(column + 1)

    def free(self) -> list[int]:
        return sorted(self.values.keys() - self.columns.values())

    def distinct(self, column: int) -> int:
        """A scanner's word for an empty place counts each time, as an id would."""
        values = self.values[column]
        named = [value for value in values if not is_placeholder(value)]
        return len(set(named)) + len(values) - len(named)

    def is_constant(self, column: int) -> bool:
        values = self.values.get(column, [])
        return not values or (len(values) > 1 and len(set(values)) == 1)

    def is_open(self, what: Field) -> bool:
        """Whether the field is still to be found."""
        return what not in self.columns and what not in self.options.columns

    def take_options(self) -> None:
        keys = list(map(heading_key, self.headings))
        for what, name in self.options.columns.items():
            if heading_key(name) in keys:
                self.columns[what] = keys.index(heading_key(name))
            elif name.isascii() and name.isdigit() and 0 < int(name[:9]) <= WIDEST:
                self.columns[what] = int(name[:9]) - 1
            elif what == "id" or name.lower() != "none":
                raise FileError(f"The file has no column {quote(name)}.", f"{what}_column")

    def take_headings(self) -> None:
        keys = list(map(heading_key, self.headings))
        known = [(found, c) for c, h in enumerate(self.headings) if (found := named(h[:81]))]
        # Under "Lab ID" there may be one laboratory, and under "Accession" nothing yet.
        idle = {c for found, c in known if found.field == "id" and self.is_constant(c)}
        for found, column in sorted(known, key=lambda each: (each[1] in idle, each)):
            what = found.field
            if column in self.columns.values() or not self.is_open(what):
                continue
            if keys.count(keys[column]) > 1 and what not in ("row", "column"):
                raise FileError(
                    f"Several columns are headed {self.name(column)}. Set {what}_column to the"
                    " number of one.",
                    f"{what}_column",
                )
            if found.role != "position" or self.holds_positions(column):
                self.columns[what] = column
        if "well" in self.options.columns or not {"row", "column"} <= self.columns.keys():
            self.columns.pop("row", None)
            self.columns.pop("column", None)

    def holds_positions(self, column: int) -> bool:
        """A `Position` may as well be a job, a room, or the number of the line."""
        values = self.values.get(column, [])
        if any(map(parse_well, values)) or _most(values, split_position):
            return True
        if not _most(values, lambda value: value.isdecimal() and len(value) < 5):
            return False
        return bool(self.options.well_order) or (
            2 * len(set(values)) > min(len(values), 40) and not _count_up(values)
        )

    def find_wells(self) -> None:
        if not self.is_open("well") or "row" in self.columns:
            return
        for column in self.free() if self.columns.keys() >= {"id", "plate"} else ():
            known = parse_heading(self.heading(column))
            if known and known.role == "tube" and self.holds_positions(column):
                self.columns["well"] = column
                return
        free = [
            column
            for column in self.free()
            if not is_elsewhere(self.heading(column)) and not parse_heading(self.heading(column))
        ]
        wells = [c for c in free if _are_wells(self.values[c])]
        if "id" not in self.columns and len(self.free()) == 1:
            return  # A list of ids that look like wells.
        hinted = [c for c in wells if hints(self.heading(c), "well", "position")]
        varied = list(filter(self.could_place, wells))
        chosen = hinted or varied
        if len(chosen) == 1 and (hinted or not self.heading(chosen[0])):
            self.columns["well"] = chosen[0]
        elif chosen and len(self.rows) > 1:
            raise FileError(
                f"Column {listing(map(self.name, chosen), 6)} could hold the tubes' positions. Set"
                " well_column to the one that does, or to none.",
                "well_column",
            )
        elif not self.header:
            self.find_row_and_column(free)

    def could_place(self, column: int) -> bool:
        """Wells repeat only in other racks, where households such as `H1` repeat anyhow."""
        distinct, count = self.distinct(column), len(self.values[column])
        if not self.header:
            return 2 * distinct > min(count, 40)
        return distinct == count or (2 * distinct > min(count, 40) and len(self.values) > 2)

    def find_row_and_column(self, free: list[int]) -> None:
        for column in free:
            letters = self.values[column]
            if "A" in letters and all(parse_row(letter) is not None for letter in letters):
                for beside in (column + 1, column - 1):
                    places = [row.at(column) + row.at(beside) for row in self.rows]
                    if beside in free and _most(places, parse_well):
                        self.columns |= {"row": column, "column": beside}
                        return

    def says_nothing(self, column: int) -> bool:
        """Whether a column holds a scan's date, time or status, or half of the well again."""
        values = self.values[column]
        wells = [(parse_well(r.at(self.columns.get("well"))), r.at(column)) for r in self.rows]
        if all(well and cell in (row_name(well.row), str(well.column + 1)) for well, cell in wells):
            return True
        return all(isinstance(value, Date) or _MOMENT.fullmatch(value) for value in values) or (
            _most(values, lambda value: means("fine", value))
        )

    def find_ids(self) -> None:
        free = self.free()
        if len(free) > 1 and self.columns.keys() & {"well", "row"}:
            # In a scan the tubes' codes differ, while the rack, date and status repeat.
            free = [
                column
                for column in free
                if 2 * self.distinct(column) > len(self.values[column]) > 1
                and not self.says_nothing(column)
            ]
            free = [column for column in free if not _count_up(self.values[column])] or free
            unique = [c for c in free if self.distinct(c) == len(self.rows)]
            if len(unique) == 1 and all(len(self.values[c]) == len(self.rows) for c in free):
                free = unique
        if len(free) != 1:
            raise FileError(
                "No heading says which column holds the sample ids. Set id_column to its heading or"
                " its number.",
                "id_column",
            )
        self.columns["id"] = free[0]

    def find_racks(self) -> None:
        if not self.is_open("plate") or not self.columns.keys() & {"well", "row"}:
            return
        repeating = [
            column
            for column in self.free()
            if len(set(self.values[column])) < len(self.rows) and not self.says_nothing(column)
        ]
        racks = [column for column in self.free() if self.looks_like_racks(column, repeating)]
        several = [column for column in racks if len(set(self.values[column])) > 1]
        unheaded = [c for c in repeating if not self.header and len(set(self.values[c])) > 1]
        if len(several) == 1 or (len(racks) == 1 and self.heading(racks[0])):
            self.columns["plate"] = (several or racks)[0]
        elif several or unheaded:
            raise FileError(
                f"Column {listing(map(self.name, several or unheaded), 6)} could hold the tubes'"
                " racks. Set plate_column to the one that does, or to none.",
                "plate_column",
            )
        elif racks:
            self.manifest.assumptions.append(
                f"All tubes stand in one rack. Column {self.name(racks[0])} may name it, as"
                f" {quote(self.values[racks[0]][0])}: set plate_column to keep that."
            )

    def looks_like_racks(self, column: int, repeating: list[int]) -> bool:
        heading, values = self.heading(column), self.values[column][:200]
        if is_elsewhere(heading) or parse_heading(heading):
            return False
        return (
            hints(heading, "plate", "rack")
            or _most(values, lambda value: hints(value, "plate", "rack"))
            or (not heading and column in repeating and _most(values, _BARCODE.fullmatch))
        )

    def describe(self) -> None:
        notes = self.manifest.assumptions
        notes += [f"Column {self.name(c)} is the {what}." for what, c in self.columns.items()]
        headed = [c for c, heading in enumerate(self.headings) if heading]
        if unused := sorted({*self.free(), *headed}.difference(self.columns.values())):
            notes.append(f"Not used: {listing(map(self.name, unused), 12)}.")
        if self.is_open("well") and "row" not in self.columns:
            for column in filter(self.may_place, self.free()):
                self.manifest.warn(
                    "positions_not_read",
                    f"Column {self.name(column)} may give positions, such as"
                    f" {quote(self.values[column][0])}, and was not read. If it does, set"
                    " well_column, and well_order if they are numbers.",
                )

    def may_place(self, column: int) -> bool:
        heading, values = self.heading(column), self.values[column]
        if is_elsewhere(heading):
            return False
        if hints(heading, "well", "position", "row", "column"):
            return _most(values, lambda value: re.search("[0-9]|^[A-P]$", value))
        return _most(values, lambda value: (place := split_position(value)) and place[0])
