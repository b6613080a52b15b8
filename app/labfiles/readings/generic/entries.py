"""From a table's placed rows to a channel for each target, with its replicates."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from app.labfiles.cells import Row
from app.labfiles.numbers import small_number
from app.labfiles.readings import headings, positions
from app.labfiles.readings.generic.columns import Measure
from app.labfiles.readings.generic.page import Placed, Table
from app.labfiles.readings.generic.row_flags import RowFlags
from app.labfiles.readings.generic.rows import Locator
from app.labfiles.readings.model import Entry, Position, RawChannel, check_size
from app.labfiles.readings.values import call_in
from app.labfiles.words import fold, means, mentions


class _Line(NamedTuple):
    """A placed row, with what it leaves to the rows above filled in."""

    row: Row
    position: Position
    plate: str
    target: str
    dye: str
    #: The replicate that it says it is.
    replicate: str
    #: Whether its position is that of the row above, through a merged or an empty cell.
    inferred: bool


_Group = list[tuple[_Line, list[Entry]]]


def channels_of(flags: RowFlags, locator: Locator, measure: Measure) -> Iterator[RawChannel]:
    """A channel for each target and plate. Plates that are all numbered share their channels."""
    table, lines = flags.table, list(_lines(flags.table, flags.placed, locator, measure))
    plates = {line.plate: headings.plate_number(line.plate) for line in lines if line.plate}
    by_number = len(plates) > 1 and all(plates.values())
    for (_, plate), group in _groups(flags, locator, measure, lines, by_number).items():
        raw = _channel(flags, measure, group[0][0])
        raw.aliases.update(line.dye for line, _ in group if line.dye and not measure.is_extra)
        raw.entries, raw.numbers_pools = _with_plan(group), locator.column in table.columns("pool")
        if by_number:
            raw.plate, raw.plate_is_ours = None, False
        elif number := plates.get(group[0][0].plate):
            raw.plate, raw.plate_is_ours = number
        raw.title = plate if plate and len(plates) > 1 else raw.title
        yield raw


def _groups(
    flags: RowFlags, locator: Locator, measure: Measure, lines: list[_Line], by_number: bool
) -> dict[tuple[str, str], _Group]:
    """The rows by target and plate. One with no value needs a target, and more than words."""
    keep_blanks = len(measure.columns) == 1 or not _spells_negatives(flags.placed, measure)
    targeted = any(line.target for line in lines)
    groups: dict[tuple[str, str], _Group] = defaultdict(list)
    for line in lines:
        entries = _entries(flags, measure, line, keep_blanks, by_number)
        in_use = line.target if targeted else line.dye or not flags.row_targets
        said = flags.table.target(line.row) or line.row.at(locator.column) or entries[0].flags
        if (in_use and said) or any(entry.text for entry in entries):
            plate = line.plate if line.position.well and not by_number else ""
            groups[fold(line.target or line.dye), plate].append((line, entries))
            check_size(tables=len(groups))
    return groups


def _lines(table: Table, placed: Placed, locator: Locator, measure: Measure) -> Iterator[_Line]:
    """What holds for several rows is often written on the first alone."""
    plate = target = dye = ""
    for index, (row, position) in enumerate(placed):
        again, label = index > 0 and placed[index - 1][1] == position, row.at(locator.column)
        inferred = again and (locator.column in row.from_above or not label)
        plate, named = table.first(row, "plate") or plate, table.target(row)
        if named or not inferred:
            target, dye = table.first(row, "target"), table.first(row, "dye")
        if named or not again or not row.from_above.issuperset(measure.columns):
            replicate = table.first(row, "replicate") or ("" if locator.read(row) else label)
            yield _Line(row, position, plate, target, dye, replicate, inferred)


def _channel(flags: RowFlags, measure: Measure, line: _Line) -> RawChannel:
    table, target = flags.table, line.target or line.dye
    name = _name(flags, measure, target or ("(no target)" if flags.row_targets else ""))
    # One unknown heading over the only values is seldom a target's name, but it may be.
    vague = name == measure.name and len(flags.measures) == 1 and not measure.kind
    if vague and not table.page.usual_kind:
        target, name = name, ""
    raw = table.page.channel(table.index, name, measure.kind, "table")
    raw.target = raw.target or target or None
    raw.is_verdict = measure.columns[0] in table.columns("status")
    return raw


def _name(flags: RowFlags, measure: Measure, target: str) -> str:
    """The rows' target, with the column's own name where a row has several values."""
    if target and [m for m in flags.measures if not m.is_extra] == [measure]:
        return target
    if target or measure.name or not flags.measures[-1].is_extra:
        return f"{target} {measure.name or ''}".strip()
    table = flags.table
    return table.page.titled(table.index).get("name") or table.header.at(measure.columns[0])


def _spells_negatives(placed: Placed, measure: Measure) -> bool:
    """If so, an empty further replicate was not run. Only a Ct can be blank for a negative."""
    texts = {row.at(column) for row, _ in placed for column in measure.columns} - {""}
    return measure.kind != "ct" or any(
        small_number(text) in (0, -1, None) and call_in(text) != "invalid" for text in texts
    )


def _entries(
    flags: RowFlags, measure: Measure, line: _Line, keep_blanks: bool, by_number: bool
) -> list[Entry]:
    table, row, position = flags.table, line.row, line.position
    first, *others = measure.columns
    columns = [c for c in others if row.at(c) or (keep_blanks and c not in row.from_left)]
    if row.at(first) or measure.kind == "ct" or not columns:
        columns.insert(0, first)
    plate = headings.plate_number(line.plate) if by_number and not position.plate else None
    at = position._replace(plate=plate[0]) if plate and position.well else position
    beside = Entry(at, "", "", flags.of(row, position, measure), _is_omitted(table, row))._replace(
        pool=_pool_beside(table, row) if position.well else None,
        sample=table.first(row, "sample", "name"),
        control=control_in(table, row),
        parts=(line.plate,) if at != position else (),
    )
    return [_entry(table, row, column, beside, measure) for column in columns]


def _entry(table: Table, row: Row, column: int, beside: Entry, measure: Measure) -> Entry:
    cell, heading = table.page.entry(beside.position, row, column), table.header.at(column)
    return beside._replace(
        text="+" if measure.is_internal_control and means("fine", cell.text) else cell.text,
        where=cell.where,
        flags=cell.flags + beside.flags,
        parts=(heading, headings.ct_target(heading) or "", *beside.parts),
    )


def control_in(table: Table, row: Row) -> str:
    """The row's type or name, if that makes its well a control."""
    return next(filter(positions.names_control, table.cells(row, "task", "sample", "name")), "")


def _is_omitted(table: Table, row: Row) -> bool:
    omit, include = table.first(row, "omit"), table.first(row, "include")
    ticked = means("yes", omit) or omit.lower() in ("1", "x", "checked") or mentions("omit", omit)
    return ticked or means("no", include) or include.lower() in ("0", "n", "unchecked")


def _pool_beside(table: Table, row: Row) -> int | None:
    cell = table.first(row, "pool")
    if cell and not positions.lettered_position(cell):
        return positions.pool_number(positions.without_replicate(cell))
    return next(filter(None, map(positions.named_pool, table.cells(row, "sample", "name"))), None)


def _with_plan(group: _Group) -> list[Entry]:
    """Repeated rows are planned if they are numbered, or if most stand together in that way."""
    at: dict[Position, list[int]] = defaultdict(list)
    for index, (_, entries) in enumerate(group):
        at[entries[0].position].append(index)
    together = {p for p, rows in at.items() if 1 < len(rows) == rows[-1] - rows[0] + 1}
    regular = together if len(together) > max(1, len(at) / 2) else set()

    def is_planned(position: Position) -> bool:
        own = [group[index][0] for index in at[position]]
        numbered = len({line.replicate for line in own}) == len(own)
        return numbered or (position in regular and not any(line.inferred for line in own))

    planned = set(filter(is_planned, at))
    return [e._replace(planned=e.position in planned) for _, entries in group for e in entries]
