"""A table under its header, and which of its columns hold the values."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from app.labfiles.cells import Row
from app.labfiles.exports import headers
from app.labfiles.exports.context import Page
from app.labfiles.exports.notes import call_in
from app.labfiles.exports.numbers import is_number
from app.labfiles.exports.series import ExportOptions, Found, Kind
from app.labfiles.exports.values import like_cts, mostly_calls, mostly_values, only_dashes
from app.labfiles.messages import listing, quote
from app.labfiles.vocabulary import Role
from app.labfiles.words import fold, means

WIDEST_HEADER = 300


@dataclass
class Table:
    page: Page
    index: int
    header: Row
    rows: list[Row]

    def __post_init__(self) -> None:
        self.roles: dict[Role, list[int]] = defaultdict(list)
        for column, heading in enumerate(self.header.cells):
            if role := headers.role_of(heading):
                self.roles[role].append(column)
        for columns in self.roles.values():
            columns.sort(key=lambda column: headers.rank(self.header.at(column)))
        self.roles = dict(self.roles)
        self.where = self.page.sheet.where(self.header)

    def cells(self, row: Row, *roles: Role) -> list[str]:
        """The row's cells in those roles. Roche writes `None` for a name left unset."""
        cells = (row.at(column) for role in roles for column in self.roles.get(role, ()))
        return [cell for cell in cells if cell and cell.lower() != "none"]

    def first(self, row: Row, *roles: Role) -> str:
        if self.roles.keys().isdisjoint(roles):
            return ""
        return next(iter(self.cells(row, *roles)), "")

    def column_named(self, name: str) -> int | None:
        """By its heading, or else by its number from 1."""
        named = (c for c, heading in enumerate(self.header.cells) if fold(heading) == fold(name))
        counted = name.isascii() and name.isdigit() and 0 < int(name[:9]) <= len(self.header.cells)
        return next(named, int(name[:9]) - 1 if counted else None)

    def without(self, names: Sequence[str]) -> "Table":
        """With those columns emptied."""
        columns = set(map(self.column_named, names)) - {None}
        if not columns:
            return self
        header, *rows = (
            row._replace(cells=["" if c in columns else cell for c, cell in enumerate(row.cells)])
            for row in (self.header, *self.rows)
        )
        return Table(self.page, self.index, header, [row for row in rows if any(row.cells)])


@dataclass
class Measure:
    """The column of one target's values, and those of its replicates."""

    name: str | None
    kind: Kind | None
    columns: list[int] = field(default_factory=list)

    @property
    def is_internal_control(self) -> bool:
        return headers.names_internal_control(self.name or "")


class _Sampled:
    """The first rows that name a position, column by column."""

    def __init__(self, table: Table, rows: list[Row], located: int) -> None:
        self.table, self.rows = table, rows
        width = min(WIDEST_HEADER, max(len(row.cells) for row in (table.header, *rows)))
        self.headings = {c: table.header.at(c) for c in range(width) if c != located}

    def texts(self, column: int) -> list[str]:
        return [row.at(column) for row in self.rows]


def find_measures(
    table: Table, rows: list[Row], located: int, options: ExportOptions, found: Found
) -> list[Measure]:
    sampled = _Sampled(table, rows, located)
    if options.value_column is not None:
        column = table.column_named(options.value_column)
        return [] if column is None else [_named_by_the_user(sampled, column)]
    if cts := _ct_measures(sampled):
        return _with_internal_control(sampled, _with_replicates(sampled, cts))
    if derived := [quote(h) for h in sampled.headings.values() if headers.is_derived_ct(h)]:
        found.pass_over(
            f"The table at {table.where} has {listing(derived)} but no Ct column. A mean or a"
            " difference holds numbers on negative wells: export each well's own Ct.",
            "value_column",
        )
        return []
    return _other_measures(sampled)


def _named_by_the_user(sampled: _Sampled, column: int) -> Measure:
    heading = sampled.table.header.at(column)
    kind: Kind | None = None
    if headers.mentions_ct(heading):
        kind = "ct"
    elif headers.names_measurement(heading) and not mostly_calls(sampled.texts(column)):
        kind = "signal"
    return Measure(headers.ct_target(heading), kind, [column])


def _ct_measures(sampled: _Sampled) -> list[Measure]:
    measures: list[Measure] = []
    for column, heading in sampled.headings.items():
        stem = headers.without_replicate(heading)
        name = headers.ct_target(heading if stem is None else stem)
        if name is None:
            continue
        twin = next((m for m in reversed(measures) if fold(m.name or "") == fold(name)), None)
        if twin and stem is None and headers.without_replicate(sampled.headings[twin.columns[0]]):
            twin.columns.insert(0, column)
            continue
        if twin and (stem is not None or _is_plain_twin(sampled, twin, column)):
            twin.columns.append(column)
            continue
        # Seegene puts a sign under `Ct`, and the Ct beside it.
        signs = {call_in(text) for text in sampled.texts(column) if not is_number(text)}
        beside = sampled.headings.get(column + 1) == "" and like_cts(sampled.texts(column + 1))
        measures.append(Measure(name or None, "ct", [column + (beside and "positive" in signs)]))
    bare = [measure for measure in measures if measure.name is None]
    if bare and sampled.table.roles.keys() & {"target", "dye"}:
        measures = bare
    for measure in measures if len(measures) > 1 else ():
        column = measure.columns[0]
        own = _group_heading(sampled, column) if len(bare) > 1 else ""
        measure.name = measure.name or own or sampled.headings[column] or "Ct"
    return measures


def _is_plain_twin(sampled: _Sampled, twin: Measure, column: int) -> bool:
    """One heading twice in a row, with no two targets named over it."""
    above = {_group_heading(sampled, c) for c in (twin.columns[0], column)}
    return twin.columns[-1] == column - 1 and len(above - {""}) < 2


def _group_heading(sampled: _Sampled, column: int) -> str:
    """What tells one of several `Ct` columns apart: its target's signs, or a name above it."""
    left = sampled.headings.get(column - 1, "")
    if left and headers.ct_target(left) is None and mostly_calls(sampled.texts(column - 1)):
        return "" if headers.role_of(left) else left
    above = sampled.table.page.above(sampled.table.index, 1)
    return above[0].spread().at(column) if above else ""


def _with_replicates(sampled: _Sampled, measures: list[Measure]) -> list[Measure]:
    """A column headed only `Duplicate`, or not at all, goes with the values to its left."""
    for column, heading in sampled.headings.items():
        left = [m for m in measures if m.columns[0] < column and column not in m.columns]
        if not left or any(column in measure.columns for measure in measures):
            continue
        owner, texts = left[-1], sampled.texts(column)
        if heading:
            repeats = headers.without_replicate(heading) == "" and _like(sampled, owner, texts)
        else:
            spelt = any(means("no_ct", text) for text in texts)
            merged = column in sampled.table.header.from_left
            repeats = column - 1 in owner.columns and (spelt or merged) and mostly_values(texts)
        if repeats:
            owner.columns.append(column)
    return measures


def _like(sampled: _Sampled, measure: Measure, texts: list[str]) -> bool:
    """Whether these are values of the same kind, and not the replicates' own numbers or ticks."""
    own = sampled.texts(measure.columns[0])
    if measure.kind == "ct" or like_cts(own):
        return like_cts(texts)
    if mostly_calls(own):
        return mostly_calls(texts) and not any(means("yes", t) or means("no", t) for t in texts)
    return mostly_values(texts) and not all(text.isdigit() for text in texts if text)


def _with_internal_control(sampled: _Sampled, measures: list[Measure]) -> list[Measure]:
    """A column headed just `IC` or `RNase P`, of Cts or of words."""
    used = {column for measure in measures for column in measure.columns}
    if sampled.table.roles.keys() & {"target", "dye"} or any(
        measure.is_internal_control for measure in measures
    ):
        return measures
    for column, heading in sampled.headings.items():
        name = headers.without_ct(heading)
        texts = sampled.texts(column)
        if column in used or not means("internal_control", name) or only_dashes(texts):
            continue
        if like_cts(texts):
            return [*measures, Measure(name, "ct", [column])]
        if any(means("fine", text) or call_in(text) for text in texts if text):
            return [*measures, Measure(name, "call", [column])]
    return measures


def _other_measures(sampled: _Sampled) -> list[Measure]:
    """Without a Ct: the columns that hold calls or a plate reader's numbers."""
    is_plate_reader = sampled.table.page.is_plate_reader
    qpcr_headings = ("reporter", "quencher", "fluor", "task")
    from_qpcr = any(
        headers.plain(heading) in qpcr_headings for heading in sampled.headings.values()
    )
    measures: dict[str | int, Measure] = {}
    for column, heading in sampled.headings.items():
        role, texts = headers.role_of(heading), sampled.texts(column)
        stem = headers.without_replicate(heading)
        if not heading or role not in (None, "status", "comment") or not mostly_values(texts):
            continue
        if (from_qpcr and role is None) or (stem == "" and measures and "" not in measures):
            continue
        kind: Kind | None = None
        if headers.names_measurement(heading) and fold(heading) != "count":
            kind = "signal"
        elif headers.names_annotation(heading) and heading != "N" and stem is None:
            continue
        elif not mostly_calls(texts):
            if not any(map(is_number, texts)) and role != "status":
                continue
            kind = "signal" if is_plate_reader else None
        key = fold(heading if stem is None else stem)
        if key in measures and (stem is not None or measures[key].columns[-1] == column - 1):
            measures[key].columns.append(column)
            measures[key].name = heading if stem is None else stem or None
        else:
            measures[column if key in measures else key] = Measure(heading, kind, [column])
    chosen = [m for m in measures.values() if not only_dashes(sampled.texts(m.columns[0]))]
    verdicts = [m for m in measures.values() if headers.role_of(m.name or "") == "status"]
    if not chosen or verdicts or all(mostly_calls(sampled.texts(m.columns[0])) for m in chosen):
        chosen = list(measures.values())
    if len(chosen) == 1 and chosen[0].kind is None and not is_plate_reader:
        chosen[0].name = None
    return _with_replicates(sampled, chosen)
