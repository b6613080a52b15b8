"""Which column holds what. Each one that looks like positions is used, or else accounted for."""

import re
from typing import get_args

from app.labfiles.cells import Row
from app.labfiles.errors import FileError
from app.labfiles.manifests import contents, headings
from app.labfiles.manifests.contents import WIDEST, count_up, most, split_position
from app.labfiles.manifests.headings import Named, has_role, hints, is_elsewhere, named
from app.labfiles.manifests.model import Field, Manifest, ManifestOptions
from app.labfiles.messages import listing, quote
from app.labfiles.wells import parse_row, parse_well, row_name
from app.labfiles.words import heading_key, means, parse_heading

_BARCODE = re.compile(r"\S*[0-9]{4}\S*")
_HOLDS = {"id": "ids", "group": "groups", "plate": "tubes' racks", "well": "positions"}


def _are_wells(values: list[str]) -> bool:
    """`S1` is a well of the largest plate too, so that one needs its first row as evidence."""
    from_first_row = all(map(parse_well, values)) and any(value[0] == "A" for value in values)
    return from_first_row or most(values, lambda value: parse_well(value, 384))


class ColumnFinder:
    def __init__(self, header: Row | None, rows: list[Row], options: ManifestOptions) -> None:
        self.headings = header.cells[:WIDEST] if header else []
        self.rows, self.values = rows[: contents.ROWS_SNIFFED], contents.by_column(rows)
        self.options = options
        self.columns: dict[Field, int] = {}

    def find(self, manifest: Manifest) -> dict[Field, int]:
        self.take_options()
        for what in filter(self.is_open, get_args(Field)):
            self.take_heading(what, manifest)
        if "well" in self.options.columns or not {"row", "column"} <= self.columns.keys():
            self.columns = {w: c for w, c in self.columns.items() if w in _HOLDS}
        if self.is_open("well") and "row" not in self.columns:
            self.find_wells()
        if "id" not in self.columns:
            self.find_ids()
        if self.is_open("plate") and self.columns.keys() & {"well", "row"}:
            self.find_racks(manifest)
        self.describe(manifest)
        return self.columns

    def heading(self, column: int) -> str:
        return self.headings[column] if column < len(self.headings) else ""

    def name(self, *columns: int) -> str:
        return listing((quote(self.heading(c)) if self.heading(c) else c + 1 for c in columns), 12)

    def doubt(self, what: Field, *columns: int) -> FileError:
        fault = f"Column {' or '.join(map(self.name, columns[:6]))} could hold the {_HOLDS[what]}."
        advice = f"Set {what}_column to the heading or number of the one that does"
        return FileError(f"{fault} {advice}{', or to none' * (what != 'id')}.", f"{what}_column")

    def free(self) -> list[int]:
        return sorted(self.values.keys() - self.columns.values())

    def is_unknown(self, column: int) -> bool:
        heading = self.heading(column)
        is_id = (found := named(heading)) and found.field in ("id", "group")
        return not (is_id or is_elsewhere(heading) or parse_heading(heading))

    def distinct(self, column: int) -> int:
        """A scanner's word for an empty place counts each time, as an id would."""
        names = [value for value in self.values[column] if not contents.is_placeholder(value)]
        return len(set(names)) + len(self.values[column]) - len(names)

    def is_open(self, what: Field) -> bool:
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

    def take_heading(self, what: Field, manifest: Manifest) -> None:
        claims = {
            column: found
            for column, found in headings.claims_of(what, self.headings, self.values).items()
            if column not in self.columns.values()
            and (found.kind != "position" or self.holds_positions(column))
        }
        if not claims:
            return
        best, *others = claims
        keys = list(map(heading_key, self.headings))
        twins = [column for column in claims if keys[column] == keys[best]]
        others = [column for column in others if claims[column].standing != headings.IDLE]
        rivals = twins[1:] or self.rivals(best, claims[best], {c: claims[c] for c in others})
        if rivals and what in _HOLDS:
            raise self.doubt(what, best, *rivals)
        if others and what in ("id", "group"):
            manifest.note(f"{self.name(best)} was preferred to {self.name(*others)}.")
        self.columns[what] = best

    def rivals(self, best: int, found: Named, others: dict[int, Named]) -> list[int]:
        """The columns that would give another answer, and that nothing ranks below the best."""
        values, level = self.values.get(best, []), found.standing
        if found.tier < headings.OWN_TUBE:
            # Numbered lines would hide that an accession is listed once for each test.
            lines = count_up(values) or heading_key(self.heading(best)) == "id"
            return [c for c, n in others.items() if lines and n.kind == "case" and n < found]
        alike = [c for c, n in others.items() if n.tier == found.tier and n.standing == level]
        if found.field == "group":  # A herd that has one owner and one site settles all three.
            pairs = ({(row.at(best), row.at(c)) for row in self.rows if row.at(c)} for c in alike)
            return [c for c, met in zip(alike, pairs, strict=True) if len(dict(met)) < len(met)]
        tubes = [c for c in self.tubes() if most(self.values[c], _BARCODE.fullmatch)]
        return [column for column in alike + tubes if self.values.get(column, []) != values]

    def tubes(self) -> list[int]:
        return [column for column in self.free() if has_role(self.heading(column), "tube")]

    def holds_positions(self, column: int) -> bool:
        """A `Position` may as well be a job, a room, or the number of the line."""
        values = self.values.get(column, [])
        if any(map(parse_well, values)) or most(values, split_position):
            return True
        numbers = most(values, lambda value: value.isdecimal() and len(value) < 5)
        varied = 2 * len(set(values)) > min(len(values), 40) and not count_up(values)
        return numbers and (varied or bool(self.options.well_order))

    def find_wells(self) -> None:
        numbered = list(filter(self.holds_positions, self.tubes()))
        if numbered and self.columns.keys() >= {"id", "plate"}:
            self.columns["well"] = numbered[0]
            return
        if "id" not in self.columns and len(self.free()) == 1:
            return  # A list of ids that look like wells.
        free = list(filter(self.is_unknown, self.free()))
        wells = [c for c in free if _are_wells(self.values[c])]
        hinted = [c for c in wells if hints(self.heading(c), "well", "position")]
        chosen = hinted or list(filter(self.could_place, wells))
        if len(chosen) == 1 and (hinted or not self.heading(chosen[0])):
            self.columns["well"] = chosen[0]
        elif chosen and len(self.rows) > 1:
            raise self.doubt("well", *chosen)
        elif not self.headings:
            self.find_row_and_column(free)

    def could_place(self, column: int) -> bool:
        """Wells repeat only in other racks, where households such as `H1` repeat anyhow."""
        distinct, count = self.distinct(column), len(self.values[column])
        varied = 2 * distinct > min(count, 40)
        return distinct == count or (varied and (not self.headings or len(self.values) > 2))

    def find_row_and_column(self, free: list[int]) -> None:
        for column, beside in ((c, c + step) for c in free for step in (1, -1) if c + step in free):
            letters, places = self.values[column], [r.at(column) + r.at(beside) for r in self.rows]
            if "A" in letters and None not in map(parse_row, letters) and most(places, parse_well):
                self.columns |= {"row": column, "column": beside}
                return

    def says_nothing(self, column: int) -> bool:
        """Whether a column holds a scan's date, time or status, or half of the well again."""
        values = self.values[column]
        wells = [(parse_well(r.at(self.columns.get("well"))), r.at(column)) for r in self.rows]
        if all(well and cell in (row_name(well.row), str(well.column + 1)) for well, cell in wells):
            return True
        return all(map(contents.is_moment, values)) or most(values, lambda v: means("fine", v))

    def find_ids(self) -> None:
        free = self.free()
        if len(free) > 1 and self.columns.keys() & {"well", "row"}:
            # In a scan the tubes' codes differ, while the rack, date and status repeat.
            free = [c for c in free if 2 * self.distinct(c) > len(self.values[c]) > 1]
            free = [c for c in free if not self.says_nothing(c)]
            free = [column for column in free if not count_up(self.values[column])] or free
            unique = [c for c in free if self.distinct(c) == len(self.rows)]
            if len(unique) == 1 and all(len(self.values[c]) == len(self.rows) for c in free):
                free = unique
        if len(free) != 1:
            fault = "No heading says which column holds the sample ids."
            raise FileError(f"{fault} Set id_column to its heading or its number.", "id_column")
        self.columns["id"] = free[0]

    def find_racks(self, manifest: Manifest) -> None:
        counts = {column: len(set(self.values[column])) for column in self.free()}
        repeating = [c for c in counts if counts[c] < len(self.rows) and not self.says_nothing(c)]
        racks = [c for c in counts if self.is_unknown(c) and self.names_racks(c, repeating)]
        several = [column for column in racks if counts[column] > 1]
        unheaded = [column for column in repeating if not self.headings and counts[column] > 1]
        if len(several) == 1 or (len(racks) == 1 and self.heading(racks[0])):
            self.columns["plate"] = (several or racks)[0]
        elif several or unheaded:
            raise self.doubt("plate", *(several or unheaded))
        elif racks:
            hint = f"Column {self.name(racks[0])} may name it, as {quote(self.values[racks[0]][0])}"
            manifest.note(f"All tubes stand in one rack. {hint}. Set plate_column to keep that.")

    def names_racks(self, column: int, repeating: list[int]) -> bool:
        heading, values = self.heading(column), self.values[column][:200]
        if hints(heading, "plate", "rack") or most(values, lambda v: hints(v, "plate", "rack")):
            return True
        return not heading and column in repeating and most(values, _BARCODE.fullmatch)

    def describe(self, manifest: Manifest) -> None:
        for what, column in self.columns.items():
            manifest.note(f"Column {self.name(column)} is the {what}.")
        headed = [c for c, heading in enumerate(self.headings) if heading]
        if unused := sorted({*self.free(), *headed}.difference(self.columns.values())):
            manifest.note(f"Not used: {self.name(*unused)}.")
        unplaced = self.is_open("well") and "row" not in self.columns
        for column in filter(self.may_place, self.free() if unplaced else ()):
            hint = f"may give positions, such as {quote(self.values[column][0])}, and was not read."
            advice = "Set well_column if it does, and well_order if they are numbers."
            manifest.warn("positions_not_read", f"Column {self.name(column)} {hint} {advice}")

    def may_place(self, column: int) -> bool:
        heading, values = self.heading(column), self.values[column]
        if is_elsewhere(heading) or headings.is_own(heading):
            return False
        if hints(heading, "well", "position", "row", "column"):
            return most(values, lambda value: re.search("[0-9]|^[A-P]$", value))
        return most(values, lambda value: (place := split_position(value)) and place[0])
