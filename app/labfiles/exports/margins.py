"""What the rest of a table's row says of its values. Every column is heard."""

from collections import defaultdict
from typing import NamedTuple

from app.labfiles.cells import Row
from app.labfiles.exports import headers, notes
from app.labfiles.exports.columns import WIDEST_HEADER, Measure, Table
from app.labfiles.exports.numbers import is_number, small_number
from app.labfiles.exports.series import Note, Position, too_many_values
from app.labfiles.exports.values import is_ct, is_value, like_cts
from app.labfiles.limits import MAX_READINGS
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.words import fold, means, mentions, parse_call

Placed = list[tuple[Row, Position]]

_PER_CURVE = ("amp status", "amplification status", "call", "target call", "ct comment")


class _Margin(NamedTuple):
    """A column, what each of its texts says, and the one measure that it is about, if any."""

    column: int
    said: dict[str, Note]
    about: Measure | None
    #: Whether it says one thing of all the targets of a well, in a table with a row for each.
    whole_well: bool
    #: If so, its doubts by position, as it may be filled on a well's first row alone.
    doubts: dict[Position, Note]


class Margins:
    def __init__(
        self, table: Table, placed: Placed, measures: list[Measure], located: int, rivals: bool
    ) -> None:
        self.table, self.placed, self.measures = table, placed, measures
        self.remarks: list[Notice] = []
        self._words = 0
        self._targets = {fold(table.first(row, "target", "dye")) for row, _ in placed} - {""}
        self._tested = [measure for measure in measures if not measure.is_internal_control]
        self._rivals = rivals and any(measure.kind == "ct" for measure in measures)
        width = min(WIDEST_HEADER, max((len(row.cells) for row, _ in placed), default=0))
        taken = {located, *(column for measure in measures for column in measure.columns)}
        self._margins = [
            self._margin(column, said)
            for column in range(width)
            if column not in taken and (said := self._read(column))
        ]
        spoken = {*table.roles.get("status", ()), *table.roles.get("comment", ())} - taken
        if lost := _under_merged_cells(placed, spoken):
            message = f"Merging cells has lost any result or comment of {listing(lost, 96)}."
            self.remarks.append(Notice("merged_cells", message))

    def _margin(self, column: int, said: dict[str, Note]) -> _Margin:
        whole_well = self._is_whole_well(column)
        doubts = {
            position: note
            for row, position in (self.placed if whole_well else ())
            if (note := said.get(row.at(column))) and note.says == "invalid"
            if not headers.names_internal_control(self.table.first(row, "target", "dye"))
        }
        return _Margin(column, said, self._about(column), whole_well, doubts)

    def notes(
        self, row: Row, position: Position, measure: Measure | None = None
    ) -> tuple[Note, ...]:
        heard: list[Note] = []
        for margin in self._margins:
            if note := margin.said.get(row.at(margin.column)) or margin.doubts.get(position):
                heard += self._applied(note, margin, row, measure) if measure else [note]
        return tuple(heard)

    def _applied(self, note: Note, margin: _Margin, row: Row, measure: Measure) -> tuple[Note, ...]:
        if margin.about is not None and margin.about is not measure:
            # A failed internal control leaves a positive well standing.
            doubted = note.says == "invalid" and not margin.about.is_internal_control
            return (note,) if doubted else ()
        own = self.table.first(row, "target", "dye")
        control = headers.names_internal_control(own) and len(self._targets) > 1
        shared = margin.about is None and len(self.measures) > 1
        if (control and margin.whole_well) or (shared and measure.is_internal_control):
            return notes.for_each_target([note], well_is_positive=True)
        if len(measure.columns) > 1 or (shared and self._tested != [measure]):
            others = [measure] if margin.about else self._tested
            texts = [row.at(column) for each in others for column in each.columns]
            return notes.for_each_target([note], any(map(_shows, texts)))
        return (note._replace(binding=False) if shared else note,)

    def _texts(self, column: int) -> list[str]:
        return [row.at(column) for row, _ in self.placed]

    def _read(self, column: int) -> dict[str, Note]:
        """What the column's texts say, by what its heading and its content make of it."""
        heading, texts = self.table.header.at(column), self._texts(column)
        distinct = set(texts) - {""}
        role, words = headers.role_of(heading), notes.words_of(heading)
        if not headers.names_another_quantity(words) and (flags := _flags(heading, distinct)):
            return flags
        if role == "status":
            return self._verdicts(column, distinct, binding=True)
        if role not in (None, "comment") or (role is None and mentions("hedge", words)):
            return {}
        self._words += sum(
            not text.replace(".", "").isdigit() and not is_number(text) for text in distinct
        )
        if self._words > MAX_READINGS:
            raise too_many_values()
        if mentions("status", words):
            known = any(notes.verdict(text).says != "unknown" for text in distinct)
            if (known or 2 * texts.count("") >= len(texts)) and not all(map(is_number, distinct)):
                return self._verdicts(column, distinct, binding=self._about(column) is not None)
        if role is None and 2 * sum(map(_is_result_word, texts[:400])) > min(len(texts), 400) > 2:
            return self._verdicts(column, distinct, binding=False)
        if role is None and len(texts) > 2 and len(set(texts)) == 1:
            return {}  # The name of the run or the kit.
        said = {t: note for t in distinct if not is_number(t) and (note := notes.remark(t))}
        unknown = not headers.names_another_quantity(heading) or role == "comment"
        if self._rivals and unknown and like_cts(texts) and not all(map(is_ct, texts)):
            name = quote(heading) if heading else str(column + 1)
            rival = Note("rival", f"with a Ct in column {name} (see ignore_column)")
            said |= dict.fromkeys(filter(is_ct, distinct), rival)
            said |= {text: notes.verdict(text, False) for text in distinct if not is_value(text)}
        return said

    def _verdicts(self, column: int, distinct: set[str], binding: bool) -> dict[str, Note]:
        """Seegene's verdict is a list of the targets that it found, which their rows also say."""
        said = {
            text: notes.verdict(text, binding)
            for text in distinct
            if not {fold(name) for name in text.split(",")} <= self._targets
        }
        texts = set(self._texts(column))
        if len(texts) == 1 and (only := said.get(min(texts))) and only.says == "unknown":
            shown = {_shows(row.at(m.columns[0])) for row, _ in self.placed for m in self._tested}
            if len(shown) > 1:
                message = f"Every well is {only.shown}, which is not a known word and was ignored."
                self.remarks.append(Notice("unknown_status", message))
                return {}
        return said

    def _about(self, column: int) -> Measure | None:
        words = f" {headers.plain(self.table.header.at(column))} "
        named = [m for m in self.measures if m.name and f" {headers.plain(m.name)} " in words]
        return max(named, key=lambda measure: len(measure.name or ""), default=None)

    def _is_whole_well(self, column: int) -> bool:
        if len(self._targets) < 2 or headers.plain(self.table.header.at(column)) in _PER_CURVE:
            return False
        said: dict[Position, set[str]] = defaultdict(set)
        for row, position in self.placed:
            said[position].update(filter(None, [row.at(column)]))
        return all(len(texts) < 2 for texts in said.values())


def _under_merged_cells(placed: Placed, columns: set[int]) -> list[Position]:
    above = [None, *(position for _, position in placed)]
    return [
        position
        for (row, position), before in zip(placed, above, strict=False)
        if columns & row.from_left or (columns & row.from_above and position != before)
    ]


def _is_result_word(text: str) -> bool:
    said = notes.remark(text) if text and not text[0].isdigit() else None
    return said is not None and said.says != "invalid" and parse_call(text) is not None


def _shows(text: str) -> bool:
    return (small_number(text) or 0) > 0 or notes.call_in(text) == "positive"


def _flags(heading: str, texts: set[str]) -> dict[str, Note]:
    """A tick under `Repeat?`, or a no under `Valid`."""
    ticks = {text for text in texts if means("yes", text) or text.lower() == "x"}
    crosses = {text for text in texts if means("no", text)}
    if "0" in texts and texts <= {"0", "1"}:
        ticks, crosses = texts & {"1"}, {"0"}
    doubted = ticks if notes.casts_doubt(heading) else crosses if means("fine", heading) else ()
    return {text: Note("invalid", f"{quote(heading)} is {quote(text)}") for text in doubted}
