"""From a table's placed rows to a series for each target, with its replicates."""

from collections import defaultdict
from typing import NamedTuple

from app.labfiles.cells import Row
from app.labfiles.exports import headers, positions
from app.labfiles.exports.columns import Measure, Table
from app.labfiles.exports.margins import Margins
from app.labfiles.exports.notes import call_in
from app.labfiles.exports.numbers import small_number
from app.labfiles.exports.positions import Locator
from app.labfiles.exports.series import Entry, Position, Series, too_many_values
from app.labfiles.limits import MAX_TABLES
from app.labfiles.words import fold, means, mentions

_TICKS = {"1", "x", "checked"}


class _Line(NamedTuple):
    """The entries of one row. `label` is the replicate that it says it is."""

    entries: list[Entry]
    label: str
    #: Whether its position is that of the row above, through a merged or an empty cell.
    inferred: bool


def table_series(margins: Margins, locator: Locator, measure: Measure) -> list[Series]:
    table, placed = margins.table, margins.placed
    targeted, dyed = (any(table.first(r, role) for r, _ in placed) for role in ("target", "dye"))
    numbered = {p: headers.plate_number(p) for row, _ in placed if (p := table.first(row, "plate"))}
    by_number = len(numbered) > 1 and None not in numbered.values()
    titled = table.page.titled_target(table.index)
    blanks_count = len(measure.columns) == 1 or not _spells_negatives(margins, measure)

    series: dict[tuple[str | None, str], tuple[Series, list[_Line]]] = {}
    plate = target = dye = ""
    for index, (row, position) in enumerate(placed):
        again = index > 0 and placed[index - 1][1] == position
        inferred = again and (locator.column in row.from_above or not row.at(locator.column))
        # What holds for several rows is often written on the first alone.
        plate = table.first(row, "plate") or plate
        named = table.first(row, "target", "dye")
        if named or not inferred:
            target, dye = table.first(row, "target"), table.first(row, "dye")
        entries = _entries(margins, measure, row, position, blanks_count)
        if again and not named and row.from_above.issuperset(measure.columns):
            continue
        unused = not (target if targeted else dye if dyed else True)
        wordy = not (named or row.at(locator.column) or entries[0].notes)
        if (unused or wordy) and not any(entry.text for entry in entries):
            continue
        own = target or dye or ("(no target)" if targeted or dyed else None)
        several = own and len(margins.measures) > 1
        name = f"{own} {measure.name}" if several else own or measure.name or titled
        number = numbered.get(plate)
        if by_number and number and position.well and not position.plate:
            at = position._replace(plate=number[0])
            entries = [e._replace(position=at, parts=(*e.parts, plate)) for e in entries]
        key = (name and fold(name), "" if by_number or position.well is None else plate)
        if key not in series:
            if len(series) >= MAX_TABLES:
                raise too_many_values()
            new = _empty(table, locator, measure, name)
            new.target = target or dye or None
            if by_number or number:
                new.plate, new.plate_is_ours = (not by_number and number) or (None, False)
            if key[1] and len(numbered) > 1:
                new.title = plate
            series[key] = new, []
        series[key][0].aliases.update(filter(None, [dye]))
        suffixed = "" if locator.read(row) else row.at(locator.column)
        series[key][1].append(_Line(entries, table.first(row, "replicate") or suffixed, inferred))
    for each, lines in series.values():
        each.entries = _with_plan(lines)
    return [each for each, _ in series.values()]


def _empty(table: Table, locator: Locator, measure: Measure, name: str | None) -> Series:
    series = table.page.series(table.index, name, measure.kind, "table")
    series.is_verdict = measure.columns[0] in table.roles.get("status", ())
    series.numbers_pools = locator.column in table.roles.get("pool", ())
    return series


def _spells_negatives(margins: Margins, measure: Measure) -> bool:
    """If so, an empty further replicate was not run. Only a Ct can be blank for a negative."""
    texts = {row.at(column) for row, _ in margins.placed for column in measure.columns} - {""}
    return measure.kind != "ct" or any(
        small_number(text) in (0, -1, None) and call_in(text) != "invalid" for text in texts
    )


def _entries(
    margins: Margins, measure: Measure, row: Row, position: Position, blanks_count: bool
) -> list[Entry]:
    table = margins.table
    first, *others = measure.columns
    columns = [c for c in others if row.at(c) or (blanks_count and c not in row.from_left)]
    if row.at(first) or measure.kind == "ct" or not columns:
        columns.insert(0, first)
    names = table.cells(row, "sample", "name")
    notes = margins.notes(row, position, measure)
    omit, include = table.first(row, "omit"), table.first(row, "include")
    entries = []
    for column in columns:
        entry, heading = table.page.entry(position, row, column), table.header.at(column)
        passed = measure.is_internal_control and means("fine", entry.text)
        entries.append(
            entry._replace(
                text="+" if passed else entry.text,
                notes=entry.notes + notes,
                omitted=bool(omit or include) and _is_omitted(omit, include),
                pool=_pool_beside(table, row, names) if position.well else None,
                sample=names[0] if names else "",
                control=any(map(positions.names_control, table.cells(row, "task") + names)),
                parts=(heading, headers.ct_target(heading) or ""),
            )
        )
    return entries


def _is_omitted(omit: str, include: str) -> bool:
    ticked = means("yes", omit) or fold(omit) in _TICKS or mentions("omit", omit)
    return ticked or means("no", include) or fold(include) in ("0", "n", "unchecked")


def _pool_beside(table: Table, row: Row, names: list[str]) -> int | None:
    cell = table.first(row, "pool")
    if cell and not positions.lettered_position(cell):
        return positions.pool_number(positions.without_replicate(cell))
    return next(filter(None, map(positions.named_pool, names)), None)


def _with_plan(lines: list[_Line]) -> list[Entry]:
    """Repeated rows are planned if they are numbered, or if most stand together in that way."""
    at: dict[Position, list[int]] = defaultdict(list)
    for index, line in enumerate(lines):
        at[line.entries[0].position].append(index)
    together = {p for p, rows in at.items() if 1 < len(rows) == rows[-1] - rows[0] + 1}
    regular = len(together) > max(1, len(at) / 2)

    def is_planned(position: Position) -> bool:
        own = [lines[index] for index in at[position]]
        if len({line.label for line in own}) == len(own):
            return True
        return regular and position in together and not any(line.inferred for line in own)

    planned = set(filter(is_planned, at))
    return [e._replace(planned=e.position in planned) for line in lines for e in line.entries]
