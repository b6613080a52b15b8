"""What is found in an export, before it is interpreted."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from app.labfiles.errors import FileError
from app.labfiles.limits import MAX_READINGS, MAX_TABLES
from app.labfiles.messages import Notice
from app.labfiles.numbers import DecimalMark
from app.labfiles.readings.names import names_internal_control, without_dyes
from app.labfiles.text import Encoding, Separator
from app.labfiles.wells import Well, spell_address

Kind = Literal["ct", "signal", "call"]
State = Literal["value", "not_detected", "over_range", "invalid"]
Layout = Literal["table", "grid", "list", "rdml"]
Says = Literal["positive", "amplified", "negative", "invalid", "unknown", "fine", "other_ct"]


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


class Flag(NamedTuple):
    """Something else that the file says of a value. Only a `binding` negative overrules one."""

    says: Says
    #: How a warning puts it.
    shown: str
    #: The words as written; for `other_ct`, the heading of the column that holds that Ct.
    text: str = ""
    binding: bool = False


class Entry(NamedTuple):
    """One value as the file spells it, with what stands beside it."""

    position: Position
    text: str
    where: str
    flags: tuple[Flag, ...] = ()
    omitted: bool = False
    pool: int | None = None
    sample: str = ""
    #: The words that make its well a control or a standard, if any.
    control: str = ""
    #: Whether the file is laid out in replicates, so that a repeat is no slip.
    planned: bool = False
    #: The names of its replicate column or its plate, by which `target` can choose those alone.
    parts: tuple[str, ...] = ()


@dataclass
class RawChannel:
    """The entries of one target in one table or grid. `kind` is None where nothing names it."""

    name: str | None
    kind: Kind | None
    layout: Layout
    entries: list[Entry] = field(default_factory=list)
    aliases: set[str] = field(default_factory=set)
    sheet: str | None = None
    title: str | None = None
    #: The target that its rows or its title name, where `name` may be no more than a heading.
    target: str | None = None
    #: What was added to its name to tell it from others of that name.
    label: str = ""
    #: Runs are never joined.
    run: int | None = None
    plate: int | None = None
    #: Whether the plate goes by a worklist's name, such as `Pools2`, and so by the design's number.
    plate_is_ours: bool = False
    #: Whether it stood under a heading such as `Result`.
    is_verdict: bool = False
    #: Whether it is a run with no Ct at all, among others that can be read.
    is_unanalysed: bool = False
    numbers_pools: bool = False
    comma_is_decimal: bool = False
    warnings: list[Notice] = field(default_factory=list)

    @property
    def texts(self) -> list[str]:
        return [entry.text for entry in self.entries]

    @property
    def stem(self) -> str:
        """The name that the file gives it, without the label."""
        name = self.name or ""
        return "" if name == self.label else name.removesuffix(f" ({self.label})")

    @property
    def analyte(self) -> str:
        """What the file says that it tests for. A dye or a wavelength says nothing."""
        name = self.target or ("" if self.kind == "signal" else self.stem)
        return name if without_dyes(name) else ""

    @property
    def is_internal_control(self) -> bool:
        return any(map(names_internal_control, (self.stem or self.label, self.target or "")))

    @property
    def is_blank(self) -> bool:
        return not any(entry.text or entry.flags for entry in self.entries)

    def unanalysed(self) -> FileError:
        return FileError(
            f"Every Ct from {self.entries[0].where} on is blank, as in a run not yet analysed: it"
            " has no Cq. If the plate is all negative, write Undetermined in one of them."
        )


@dataclass
class Found:
    """The channels of a file, and why anything that looked like results was passed over."""

    channels: list[RawChannel] = field(default_factory=list)
    #: What is said of wells away from their values: in another table, a grid or a footnote.
    annotations: list[RawChannel] = field(default_factory=list)
    passed_over: list[FileError] = field(default_factory=list)
    #: Faults in tables with no Ct, which do not matter if the file has Cts elsewhere.
    faults: list[FileError] = field(default_factory=list)
    #: Words that stand where results would, and are not known.
    unknown: list[str] = field(default_factory=list)
    #: By where they stand, values that have no wells: those of them that look like Cts or calls.
    unplaced: dict[str, list[str]] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)
    n_entries: int = 0

    @property
    def is_empty(self) -> bool:
        return not (self.channels or self.passed_over or self.faults)

    def add(self, channel: RawChannel, *, annotation: bool = False) -> None:
        kept = self.annotations if annotation else self.channels
        self.n_entries += len(channel.entries)
        check_size(self.n_entries, len(kept) + 1)
        if channel.entries:
            kept.append(channel)

    def pass_over(self, reason: str, option: str | None = None) -> None:
        self.passed_over.append(FileError(reason, option))
        check_size(tables=len(self.passed_over))


def check_size(values: int = 0, tables: int = 0) -> None:
    """Refuse a file that has grown past the limits."""
    if values > MAX_READINGS or tables > MAX_TABLES:
        raise FileError(
            f"The file holds more than {MAX_READINGS:,} values or {MAX_TABLES} tables."
            " Export the results alone."
        )
