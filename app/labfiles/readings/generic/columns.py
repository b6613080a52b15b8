"""Which columns of a table hold the values."""

from dataclasses import dataclass

from app.labfiles.cells import Row
from app.labfiles.messages import listing, quote
from app.labfiles.numbers import is_number, small_number
from app.labfiles.readings import headings, values
from app.labfiles.readings.generic.headers import WIDEST
from app.labfiles.readings.generic.page import Table
from app.labfiles.readings.model import Found, Kind
from app.labfiles.readings.names import names_internal_control
from app.labfiles.words import fold, means, mentions


@dataclass
class Measure:
    """The column of one target's values, and those of its replicates."""

    name: str | None
    kind: Kind | None
    columns: list[int]
    #: Whether it is known by its Cts alone, beside columns that are headed as Cts.
    is_extra: bool = False

    @property
    def is_internal_control(self) -> bool:
        return names_internal_control(self.name or "")


@dataclass
class Column:
    """A heading, and its cells in the first rows that name a position."""

    index: int
    heading: str
    texts: list[str]

    @property
    def holds_cts(self) -> bool:
        """Whether its cells are Cts. The more its heading denies that, the plainer it must be."""
        role, texts = headings.role_of(self.heading), self.texts
        if role in ("status", "comment") or headings.is_derived_ct(self.heading):
            return False
        spelt, like = values.spells_no_ct(texts), values.like_cts(texts)
        if headings.names_quantity(self.heading) or headings.names_measurement(self.heading):
            return spelt and like and any(map(values.is_ct, texts))
        if spelt and values.mostly_values(texts):
            return True
        if role or headings.names_annotation(self.heading):
            return like and role not in ("sample", "name") and values.has_decimal_ct(texts)
        # Its negatives may be in words that are not known.
        numbers = list(filter(is_number, texts))
        if values.has_decimal_ct(numbers) and values.like_cts(numbers):
            return len(set(texts)) > 1 or len(texts) < 3
        return like and 4 * sum(map(values.is_ct, texts)) <= 3 * len(texts)

    def shows_alone(self, read: list[list[str]]) -> bool:
        """Whether it has a Ct in a few of the rows that have none in the columns `read`."""
        numbers = {text for text in self.texts if values.shows(text) and is_number(text)}
        cts = set(filter(values.is_ct, numbers))
        rows = zip(self.texts, *read, strict=True)
        alone = [_amplified(own) for own, *rest in rows if not any(map(_amplified, rest))]
        return 0 < 2 * sum(alone) <= len(alone) and len(numbers - cts) <= max(1, len(cts) // 4)


def _amplified(text: str) -> bool:
    """Some labs write the count of cycles for a negative."""
    return values.is_ct(text) and small_number(text) not in (40, 45)


def find_measures(table: Table, rows: list[Row], located: int, found: Found) -> list[Measure]:
    """The columns that are read. Any that holds Cts is among them, whatever its heading."""
    width = min(WIDEST, max(len(row.cells) for row in (table.header, *rows)))
    every = (Column(c, table.header.at(c), [row.at(c) for row in rows]) for c in range(width))
    columns = {column.index: column for column in every if column.index != located}
    if (name := table.page.options.value_column) is not None:
        chosen = columns.get(index) if (index := table.column_named(name)) is not None else None
        return [_named_by_the_user(chosen)] if chosen else []
    if cts := _ct_measures(table, columns):
        _add_replicates(table, columns, cts)
        return cts + _extra_measures(table, columns, cts)
    derived = [quote(c.heading) for c in columns.values() if headings.is_derived_ct(c.heading)]
    if derived:
        found.pass_over(
            f"The table at {table.where} has {listing(derived)} but no Ct column. A mean or a"
            " difference holds numbers on negative wells: export each well's own Ct.",
            "value_column",
        )
        return []
    measures = _other_measures(table, columns)
    _add_replicates(table, columns, measures)
    return measures


def _named_by_the_user(column: Column) -> Measure:
    signal = headings.names_measurement(column.heading) and not values.mostly_calls(column.texts)
    kind: Kind | None = (
        "ct" if headings.mentions_ct(column.heading) else "signal" if signal else None
    )
    return Measure(headings.ct_target(column.heading), kind, [column.index])


def _ct_measures(table: Table, columns: dict[int, Column]) -> list[Measure]:
    """The columns headed as Cts. Where rows name their targets, a bare `Ct` is the one."""
    measures: list[Measure] = []
    for column in columns.values():
        stem = headings.without_replicate(column.heading)
        name = headings.ct_target(column.heading if stem is None else stem)
        if name is not None and not _joins(table, columns, measures, column, name):
            measures.append(Measure(name or None, "ct", [column.index]))
    bare = [measure for measure in measures if measure.name is None]
    measures = bare if bare and table.columns("target", "dye") else measures
    for measure in bare if len(measures) > 1 else ():
        own = _group_heading(table, columns, measure.columns[0]) if len(bare) > 1 else ""
        measure.name = own or table.header.at(measure.columns[0])
    return measures


def _joins(
    table: Table, columns: dict[int, Column], measures: list[Measure], column: Column, name: str
) -> bool:
    """Add a column to the last measure of its name, if it is a replicate of that."""
    twin = next((m for m in reversed(measures) if fold(m.name or "") == fold(name)), None)
    if twin is None:
        return False
    marked = headings.without_replicate(column.heading) is not None
    if not marked and headings.without_replicate(columns[twin.columns[0]].heading):
        twin.columns.insert(0, column.index)
        return True
    over = {_group_heading(table, columns, c) for c in (twin.columns[0], column.index)} - {""}
    if marked or (twin.columns[-1] == column.index - 1 and len(over) < 2):
        twin.columns.append(column.index)
    return column.index in twin.columns


def _group_heading(table: Table, columns: dict[int, Column], index: int) -> str:
    """What tells one of several `Ct` columns apart: its target's signs, or a name above it."""
    left = columns.get(index - 1, Column(0, "", []))
    named = left.heading and headings.ct_target(left.heading) is None
    if named and values.mostly_calls(left.texts):
        return "" if headings.role_of(left.heading) else left.heading
    above = table.page.above(table.index, 1)
    return above[0].spread().at(index) if above else ""


def _unused(columns: dict[int, Column], measures: list[Measure]) -> list[Column]:
    used = {index for measure in measures for index in measure.columns}
    return [column for column in columns.values() if column.index not in used]


def _add_replicates(table: Table, columns: dict[int, Column], measures: list[Measure]) -> None:
    """A column headed only `Duplicate`, or not at all, goes with the values to its left."""
    for column in _unused(columns, measures) if measures else ():
        owner = next((m for m in reversed(measures) if m.columns[0] < column.index), measures[0])
        if column.heading:
            like = _is_like(column.texts, columns[owner.columns[0]].texts, owner.kind)
            repeats = like and headings.without_replicate(column.heading) == ""
        else:
            marked = column.index in table.header.from_left or values.spells_no_ct(column.texts)
            beside = column.index - 1 in owner.columns
            repeats = marked and beside and values.mostly_values(column.texts)
        if repeats:
            owner.columns.append(column.index)


def _is_like(texts: list[str], own: list[str], kind: Kind | None) -> bool:
    """Whether these are values of the same kind, and not the replicates' own numbers or ticks."""
    if kind == "ct" or values.like_cts(own):
        return values.like_cts(texts)
    if values.mostly_calls(own):
        ticks = any(means("yes", text) or means("no", text) for text in texts)
        return values.mostly_calls(texts) and not ticks
    return values.mostly_values(texts) and not all(text.isdigit() for text in texts if text)


def _extra_measures(table: Table, columns: dict[int, Column], cts: list[Measure]) -> list[Measure]:
    """Beside columns headed as Cts: an internal control's, of Cts or of words, and other Cts."""
    extra, by_row = [], table.columns("target", "dye")
    read = [columns[index].texts for measure in cts for index in measure.columns]
    for column in _unused(columns, cts):
        name, texts, at = headings.without_ct(column.heading), column.texts, [column.index]
        if means("internal_control", name) and not by_row and not values.only_dashes(texts):
            if values.like_cts(texts):
                extra.append(Measure(name, "ct", at))
            elif any(means("fine", text) or values.call_in(text) for text in texts if text):
                extra.append(Measure(name, "call", at))
        elif (column.holds_cts and not _is_calculated(column, read, bool(by_row))) or (
            _may_be_a_target(table, column.heading) and column.shows_alone(read)
        ):
            extra.append(Measure(column.heading or f"column {at[0] + 1}", "ct", at, is_extra=True))
    return extra


def _may_be_a_target(table: Table, heading: str) -> bool:
    """`NG` and `Delta` are targets too. A mean of Cts, or an instrument's own figure, is none."""
    if "baseline" in fold(heading) or (
        table.page.profile.name and headings.names_quantity(heading)
    ):
        return False
    mean = headings.mentions_ct(heading) and mentions("derived", fold(heading).replace("delta", ""))
    return not mean and headings.role_of(heading) is None


def _is_calculated(column: Column, read: list[list[str]], by_row: bool) -> bool:
    """Whether a column is worked out from the Cts: it has a number in every row, or only by one.

    Where targets have a column each, one under an unknown heading may be another, and is not.
    """
    if not by_row and column.heading and not headings.names_quantity(column.heading):
        return False
    cts = [rest for own, *rest in zip(column.texts, *read, strict=True) if values.is_ct(own)]
    return len(cts) == len(column.texts) or all(any(map(values.shows, rest)) for rest in cts)


def _other_measures(table: Table, columns: dict[int, Column]) -> list[Measure]:
    """With no heading for a Ct: the columns that hold calls, Cts or a plate reader's numbers."""
    measures: dict[str | int, Measure] = {}
    for column in filter(lambda column: _holds_results(table, column), columns.values()):
        stem = headings.without_replicate(column.heading)
        key = fold(column.heading if stem is None else stem)
        if stem == "" and measures and key not in measures:
            continue
        if key in measures and (stem is not None or measures[key].columns[-1] == column.index - 1):
            measures[key].columns.append(column.index)
            measures[key].name = column.heading if stem is None else stem or None
        else:
            measure = Measure(column.heading, _kind_of(table, column), [column.index])
            measures[column.index if key in measures else key] = measure
    return _without_dashes(columns, list(measures.values()))


def _holds_results(table: Table, column: Column) -> bool:
    heading, texts, role = column.heading, column.texts, headings.role_of(column.heading)
    if heading and column.holds_cts and table.page.profile.kind != "signal":
        return True
    if not heading or not values.mostly_values(texts):
        return False
    if role == "status":
        return True
    if role not in (None, "comment") or (table.page.profile.kind == "ct" and role is None):
        return False
    if _names_signal(heading):
        return True
    labels = headings.names_annotation(heading) and headings.without_replicate(heading) is None
    results = values.mostly_calls(texts) or any(map(is_number, texts))
    return results and (heading == "N" or not labels)


def _names_signal(heading: str) -> bool:
    return headings.names_measurement(heading) and fold(heading) != "count"


def _kind_of(table: Table, column: Column) -> Kind | None:
    if _names_signal(column.heading):
        return "signal"
    plain = values.mostly_calls(column.texts) or values.spells_no_ct(column.texts)
    return None if plain else table.page.usual_kind


def _without_dashes(columns: dict[int, Column], measures: list[Measure]) -> list[Measure]:
    """Beside numbers, a column of dashes was never filled in. Beside calls it is all negative."""
    filled = [m for m in measures if not values.only_dashes(columns[m.columns[0]].texts)]
    verdicts = any(headings.role_of(measure.name or "") == "status" for measure in measures)
    calls = all(values.mostly_calls(columns[measure.columns[0]].texts) for measure in filled)
    return measures if verdicts or calls else filled
