"""What the other columns of a table say of its values. Every column counts."""

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

from app.labfiles.cells import Row
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.numbers import is_number
from app.labfiles.readings import headings, values
from app.labfiles.readings.generic.columns import Measure
from app.labfiles.readings.generic.headers import WIDEST
from app.labfiles.readings.generic.page import SAMPLED, Placed, Table
from app.labfiles.readings.model import Flag, Position, check_size
from app.labfiles.readings.names import names_internal_control
from app.labfiles.readings.profile import match
from app.labfiles.vocabulary import Role
from app.labfiles.words import fold, means, mentions, parse_call

_OF_ONE_TARGET = r"amp\w* status|(?:target )?call|ct comment|analyte result"


class _Column(NamedTuple):
    """What each text of a column says, and the one measure that it is about, if any."""

    number: int
    said: dict[str, Flag]
    about: Measure | None
    #: With a row a target, and one text a well: those texts, which may be on one row alone.
    by_well: dict[Position, Row]


class RowFlags:
    """Gives the flags on each value of a table."""

    def __init__(self, table: Table, placed: Placed, measures: list[Measure], located: int) -> None:
        self.table, self.placed, self.measures = table, placed, measures
        self.warnings: list[Notice] = []
        self._n_words = 0
        self.row_targets = {table.target(row) for row, _ in placed} - {""}
        self._tested = [m for m in measures if not m.is_internal_control and not m.is_extra]
        self._showing = {at for row, at in placed if self._shows(row, self._tested)}
        names = self.row_targets or {measure.name or "" for measure in measures}
        self._named = cache(partial(values.targets_named, targets=names if len(names) > 1 else ()))
        taken = {located, *(c for m in measures if not m.is_extra for c in m.columns)}
        self._columns = list(self._read_columns(taken))

    def of(self, row: Row, position: Position, measure: Measure | None = None) -> tuple[Flag, ...]:
        """The flags on a row's value in that measure; with no measure, all those of the row."""
        found = []
        for column in self._columns:
            source = row if row.at(column.number) else column.by_well.get(position, row)
            flag = column.said.get(source.at(column.number))
            if flag and (source is row or self._spreads(flag, source)):
                found.append(
                    self._applied(flag, column, row, position, measure) if measure else flag
                )
        return tuple(filter(None, found))

    def _spreads(self, flag: Flag, source: Row) -> bool:
        """Whether a flag on one of a well's rows holds for its others."""
        doubt = flag.says == "invalid" and not names_internal_control(self.table.target(source))
        return doubt or bool(self._named(flag))

    def _applied(
        self, flag: Flag, column: _Column, row: Row, at: Position, to: Measure
    ) -> Flag | None:
        own = self.table.target(row) or to.name or ""
        if flag.says == "other_ct":
            return None if to.is_extra or to.is_internal_control else flag
        if column.about not in (None, to):
            # A failed internal control leaves a positive well standing.
            return flag if flag.says == "invalid" and column.about in self._tested else None
        if column.about:
            return self._on_replicates(flag, row, [to])
        if named := self._named(flag):
            return values.for_target(flag, own, named, at in self._showing)
        shared = sum(not measure.is_extra for measure in self.measures) > 1
        if names_internal_control(own) and (shared or column.by_well):
            return values.for_target(flag, own, [], explained=True)
        flag = flag._replace(binding=False) if shared else flag
        return self._on_replicates(flag, row, self._tested or [to])

    def _on_replicates(self, flag: Flag, row: Row, measures: list[Measure]) -> Flag | None:
        """A flag beside several values overrules none, and a positive needs one that shows."""
        if sum(len(measure.columns) for measure in measures) == 1:
            return flag
        return values.for_target(flag, "", [], self._shows(row, measures))

    def _shows(self, row: Row, measures: list[Measure]) -> bool:
        control = len(self.row_targets) > 1 and names_internal_control(self.table.target(row))
        return not control and any(values.shows(row.at(c)) for m in measures for c in m.columns)

    def _read_columns(self, taken: set[int]) -> Iterator[_Column]:
        width = max((len(row.cells) for row, _ in self.placed), default=0)
        for index in sorted(set(range(min(WIDEST, width))) - taken):
            if said := self._read(index, [row.at(index) for row, _ in self.placed]):
                yield _Column(index, said, self._about(index), self._by_well(index))
        spoken = set(self.table.columns("status", "comment")) - taken
        if lost := _under_merged_cells(self.placed, spoken):
            message = f"Merging cells has lost any result or comment of {listing(lost, 96)}."
            self.warnings.append(Notice("merged_cells", message))

    def _read(self, index: int, texts: list[str]) -> dict[str, Flag]:
        """What a column's texts say, by what its heading and its content make of it."""
        heading = self.table.header.at(index)
        role, words = headings.role_of(heading), values.words_of(heading)
        if extra := next((m for m in self.measures if index in m.columns), None):
            return {} if extra.is_internal_control else _other_cts(extra.name or "", texts)
        if ticks := _ticks(heading, set(texts) - {""}):
            return ticks
        if role not in (None, "comment", "status") or (not role and mentions("hedge", words)):
            return {}
        self._n_words += sum(not is_number(text) for text in set(texts))
        check_size(self._n_words * max(1, len(self.row_targets) // 10))
        if role == "status" or _holds_verdicts(role, words, texts):
            its_own = mentions("status", words) and self._about(index) is not None
            return self._verdicts(texts, binding=role == "status" or its_own)
        cts = _other_cts(heading, texts) if self._may_hold_cts(heading, texts) else {}
        return _comments(heading, texts) | cts

    def _may_hold_cts(self, heading: str, texts: list[str]) -> bool:
        """Cts may be typed among the comments, or stand in a table whose values are not read."""
        if self.measures:
            beside_cts = any(measure.kind == "ct" for measure in self.measures)
            return headings.role_of(heading) == "comment" and beside_cts and values.like_cts(texts)
        plain = values.has_decimal_ct(texts) and values.like_cts(texts)
        return plain and not headings.names_no_result(heading)

    def _verdicts(self, texts: list[str], binding: bool) -> dict[str, Flag]:
        """One unknown word beside positive and negative wells alike is no verdict."""
        said = {text: values.verdict(text, binding) for text in set(texts) - {""}}
        if len(set(texts)) == len(said) == 1 and (only := said[texts[0]]).says == "unknown":
            shown = {values.shows(r.at(m.columns[0])) for r, _ in self.placed for m in self._tested}
            if len(shown) > 1 and not self._named(only):
                message = f"Every well is {only.shown}, which is not a known word and was ignored."
                self.warnings.append(Notice("unknown_status", message))
                return {}
        return said

    def _about(self, index: int) -> Measure | None:
        words = f" {headings.plain(self.table.header.at(index))} "
        others = (m for m in self.measures if m.name and index not in m.columns)
        named = [m for m in others if f" {headings.plain(m.name or '')} " in words]
        return max(named, key=lambda measure: len(measure.name or ""), default=None)

    def _by_well(self, index: int) -> dict[Position, Row]:
        heading = headings.plain(self.table.header.at(index))
        if len(set(map(fold, self.row_targets))) < 2 or match(_OF_ONE_TARGET, heading):
            return {}
        rows = {at: row for row, at in self.placed if row.at(index)}
        alike = (row.at(index) in ("", rows.get(at, row).at(index)) for row, at in self.placed)
        return rows if all(alike) else {}


def _comments(heading: str, texts: list[str]) -> dict[str, Flag]:
    if headings.role_of(heading) is None and len(texts) > 2 and len(set(texts)) == 1:
        return {}  # The name of the run or the kit.
    words = (text for text in set(texts) if text and not is_number(text))
    return {text: flag for text in words if (flag := values.comment(text))}


def _holds_verdicts(role: Role | None, words: str, texts: list[str]) -> bool:
    """Whether a column under some other heading than `Result` is one of results."""
    distinct = set(texts) - {""}
    if mentions("status", words) and not all(map(is_number, distinct)):
        known = any(values.verdict(text).says != "unknown" for text in distinct)
        if known or 2 * texts.count("") >= len(texts):
            return True
    sampled = texts[:SAMPLED]
    return role is None and 2 * sum(map(_is_result_word, sampled)) > len(sampled) > 2


def _is_result_word(text: str) -> bool:
    said = values.comment(text) if text and not text[0].isdigit() else None
    return said is not None and said.says != "invalid" and parse_call(text) is not None


def _other_cts(heading: str, texts: list[str]) -> dict[str, Flag]:
    """Cts that may be a second reading of the same target, unless every well has one."""
    if all(map(values.is_ct, texts)):
        return {}
    flag = Flag("other_ct", f"with a Ct in column {quote(heading)} (see ignore_column)", heading)
    words = {t: values.verdict(t, False) for t in set(texts) if t and not values.is_value(t)}
    return words | dict.fromkeys(filter(values.is_ct, texts), flag)


def _ticks(heading: str, texts: set[str]) -> dict[str, Flag]:
    """A tick under `Repeat?`, or a no under `Valid`."""
    if headings.names_no_result(values.words_of(heading)):
        return {}
    ticks = {text for text in texts if means("yes", text) or text.lower() == "x"}
    crosses = {text for text in texts if means("no", text)}
    if "0" in texts and texts <= {"0", "1"}:
        ticks, crosses = texts & {"1"}, {"0"}
    doubted = ticks if values.casts_doubt(heading) else crosses if means("fine", heading) else ()
    return {text: Flag("invalid", f"{quote(heading)} is {quote(text)}") for text in doubted}


def _under_merged_cells(placed: Placed, columns: set[int]) -> list[Position]:
    above = [None, *(position for _, position in placed)]
    return [
        position
        for (row, position), before in zip(placed, above, strict=False)
        if columns & row.from_left or (columns & row.from_above and position != before)
    ]
