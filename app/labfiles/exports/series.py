"""What is found in an export before it is interpreted, and what it is interpreted as."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from app.labfiles.errors import FileError
from app.labfiles.exports.headers import names_internal_control
from app.labfiles.limits import MAX_READINGS, MAX_TABLES
from app.labfiles.messages import Notice
from app.labfiles.text import Encoding, Separator
from app.labfiles.wells import Well, spell_address

Kind = Literal["ct", "signal", "call"]
State = Literal["value", "not_detected", "over_range", "invalid"]
Layout = Literal["table", "grid", "list", "rdml"]
DecimalMark = Literal["point", "comma"]
Says = Literal["positive", "amplified", "negative", "invalid", "unknown", "fine", "rival"]


@dataclass(frozen=True, kw_only=True)
class ExportOptions:
    """What the user says of a file where its content leaves a doubt."""

    kind: Kind | None = None
    sheet: str | None = None
    well_column: str | None = None
    value_column: str | None = None
    ignore_column: Sequence[str] = ()
    ignore_unplaced: bool = False
    plate_wells: int | None = None
    decimal: DecimalMark | None = None
    separator: Separator | None = None
    encoding: Encoding | None = None


class Position(NamedTuple):
    """A well, perhaps on a numbered plate; or else the number of a pool or tube."""

    well: Well | None = None
    plate: int | None = None
    number: int | None = None

    def __str__(self) -> str:
        return str(self.number) if self.well is None else spell_address(self.plate or 1, self.well)

    @property
    def order(self) -> tuple[int, int, Well]:
        return (self.plate or 1, self.number or 0, self.well or Well(99, 0))


class Note(NamedTuple):
    """Something else that the file says of a value. `shown` is how a warning puts it.

    A `rival` is a Ct in a column that is not read. Only a `binding` negative overrules a value.
    """

    says: Says
    shown: str
    binding: bool = False


class Entry(NamedTuple):
    """One value as the file spells it."""

    position: Position
    text: str
    where: str
    notes: tuple[Note, ...] = ()
    omitted: bool = False
    #: The pool number and the name that stand beside its well, and whether it is called a control.
    pool: int | None = None
    sample: str = ""
    control: bool = False
    #: Whether the file is laid out in replicates, so that a repeat is no slip.
    planned: bool = False
    #: The names of its replicate column or its plate, by which `target` can choose those alone.
    parts: tuple[str, ...] = ()


@dataclass
class Series:
    """The values of one target in one table or grid. `kind` is None where nothing names it."""

    name: str | None
    kind: Kind | None
    layout: Layout
    entries: list[Entry] = field(default_factory=list)
    aliases: set[str] = field(default_factory=set)
    sheet: str | None = None
    title: str | None = None
    #: The target that its rows name, where `name` may be no more than a heading.
    target: str | None = None
    #: Runs are never joined.
    run: int | None = None
    plate: int | None = None
    #: Whether the plate goes by a worklist's name, such as `Pools2`, and so by the design's number.
    plate_is_ours: bool = False
    #: Whether it stood under a heading such as `Result`.
    is_verdict: bool = False
    #: Why it cannot be read, though the file's other series can.
    fault: FileError | None = None
    numbers_pools: bool = False
    comma_is_decimal: bool = False
    remarks: list[Notice] = field(default_factory=list)
    #: What was added to its name to tell it from others of that name.
    label: str = ""

    @property
    def is_internal_control(self) -> bool:
        return names_internal_control((self.name or "").removesuffix(f" ({self.label})"))

    @property
    def is_blank(self) -> bool:
        return not any(entry.text or entry.notes for entry in self.entries)

    def unanalysed(self) -> FileError:
        return FileError(
            f"Every Ct from {self.entries[0].where} on is blank, as in a run not yet analysed: it"
            " has no Cq. If the plate is all negative, write Undetermined in one of them."
        )


class Reading(NamedTuple):
    position: Position
    value: float | None
    state: State
    where: str
    omitted: bool = False
    pool: int | None = None
    control: bool = False
    sample: str = ""
    planned: bool = False
    #: Whether the file itself calls it positive, whatever a cutoff makes of its value.
    called_positive: bool = False


class Unplaced(NamedTuple):
    """Values with nothing to say which wells they are. `results` are those like Cts or calls."""

    where: str
    results: Sequence[str]


@dataclass
class Found:
    """The series of a file, and why anything that looked like results was passed over."""

    series: list[Series] = field(default_factory=list)
    passed_over: list[FileError] = field(default_factory=list)
    #: Faults in tables with no Ct, which do not matter if the file has Cts elsewhere.
    faults: list[FileError] = field(default_factory=list)
    #: What is said of wells away from their values: in another table, a grid or a footnote.
    asides: list[Series] = field(default_factory=list)
    #: Words that stand where results would, and are not known.
    unknown: list[str] = field(default_factory=list)
    unplaced: list[Unplaced] = field(default_factory=list)
    entries: int = 0

    @property
    def is_empty(self) -> bool:
        return not (self.series or self.passed_over or self.faults)

    def add(self, series: Series, *, aside: bool = False) -> None:
        kept = self.asides if aside else self.series
        self.entries += len(series.entries)
        if self.entries > MAX_READINGS or len(kept) >= MAX_TABLES:
            raise too_many_values()
        if series.entries:
            kept.append(series)

    def pass_over(self, reason: str, option: str | None = None) -> None:
        if len(self.passed_over) >= MAX_TABLES:
            raise too_many_values()
        self.passed_over.append(FileError(reason, option))


def too_many_values() -> FileError:
    return FileError(
        f"The file holds more than {MAX_READINGS:,} values or {MAX_TABLES} tables."
        " Export the results alone."
    )
