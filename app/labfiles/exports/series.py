"""What is found in an export before it is interpreted, and what it is interpreted as."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from app.labfiles.errors import FileError
from app.labfiles.limits import MAX_READINGS, MAX_TABLES
from app.labfiles.messages import Notice
from app.labfiles.text import Encoding, Separator
from app.labfiles.wells import Well, spell_address

Kind = Literal["ct", "signal", "call"]
State = Literal["value", "not_detected", "over_range", "invalid"]
Layout = Literal["table", "grid", "list", "rdml"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True, kw_only=True)
class ExportOptions:
    """What the user says of a file where its content leaves a doubt."""

    kind: Kind | None = None
    sheet: str | None = None
    well_column: str | None = None
    value_column: str | None = None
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


class Entry(NamedTuple):
    """One value as the file spells it.

    `pool` is the pool number that stands beside its well. `control` is the file's own word.
    """

    position: Position
    text: str
    where: str
    statuses: tuple[str, ...] = ()
    omitted: bool = False
    pool: int | None = None
    control: bool = False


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
    plate: int | None = None
    numbers_pools: bool = False
    comma_is_decimal: bool = False
    remarks: list[Notice] = field(default_factory=list)


class Reading(NamedTuple):
    position: Position
    value: float | None
    state: State
    where: str
    omitted: bool = False
    pool: int | None = None
    control: bool = False


@dataclass
class Found:
    """The series of a file, and why anything that looked like results was passed over."""

    series: list[Series] = field(default_factory=list)
    passed_over: list[FileError] = field(default_factory=list)
    #: Faults in tables with no Ct, which do not matter if the file has Cts elsewhere.
    faults: list[FileError] = field(default_factory=list)
    entries: int = 0

    @property
    def is_empty(self) -> bool:
        return not (self.series or self.passed_over or self.faults)

    def add(self, series: Series) -> None:
        self.entries += len(series.entries)
        if self.entries > MAX_READINGS or len(self.series) >= MAX_TABLES:
            raise too_many_values()
        if series.entries:
            self.series.append(series)

    def pass_over(self, reason: str, option: str | None = None) -> None:
        if len(self.passed_over) >= MAX_TABLES:
            raise too_many_values()
        self.passed_over.append(FileError(reason, option))


def too_many_values() -> FileError:
    return FileError(
        f"The file holds more than {MAX_READINGS:,} values or {MAX_TABLES} tables."
        " Export the results alone."
    )
