"""From an export's bytes to its targets and their readings."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

from app.labfiles.cells import Sheet
from app.labfiles.documents import Document, open_document
from app.labfiles.errors import FileError
from app.labfiles.exports import headers
from app.labfiles.exports.accounting import accounted
from app.labfiles.exports.context import Page
from app.labfiles.exports.leftovers import find_leftovers
from app.labfiles.exports.lists import find_list, is_column_of_decimals, turned
from app.labfiles.exports.naming import named
from app.labfiles.exports.plates import find_blocks, find_plates
from app.labfiles.exports.positions import PlateSize
from app.labfiles.exports.rdml import find_rdml
from app.labfiles.exports.series import (
    ExportOptions,
    Found,
    Kind,
    Position,
    Reading,
    Series,
)
from app.labfiles.exports.softmax import find_softmax
from app.labfiles.exports.tables import find_tables
from app.labfiles.exports.values import interpret
from app.labfiles.limits import MAX_POOLS
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.words import fold


@dataclass(frozen=True)
class Channel:
    """One target's readings, in plate order. A repeated well has one for each repeat."""

    target: str | None
    kind: Kind
    kind_assumed: bool
    readings: list[Reading]
    warnings: list[Notice]
    #: Whether positions are merely counted lines; and whether numbers are pools, not tubes.
    by_line: bool
    numbers_pools: bool
    plate: int | None
    plate_is_ours: bool


@dataclass(frozen=True)
class Export:
    """An instrument's export, or a technician's sheet.

    >>> channel = read_export(b"Well;Ct\\nA01;23,5\\nA02;Undetermined\\n").channel()
    >>> [(str(reading.position), reading.value, reading.state) for reading in channel.readings]
    [('A1', 23.5, 'value'), ('A2', None, 'not_detected')]
    """

    format: str
    series: list[Series]
    options: ExportOptions

    @property
    def targets(self) -> list[str]:
        return [series.name for series in self.series if series.name]

    def channel(
        self, target: str | None = None, *, if_unclear: Kind | None = None, option: str = "target"
    ) -> Channel:
        """The readings of `target`, which may be left out if it is the only one tested for."""
        series = self._choose(target, option)
        if series.fault:
            raise series.fault
        meaning = interpret(series, self.options, if_unclear)
        readings = sorted(meaning.readings, key=lambda reading: reading.position.order)
        return Channel(
            series.name,
            meaning.kind,
            meaning.kind_assumed,
            readings,
            list(dict.fromkeys(meaning.remarks)),
            series.layout == "list",
            series.numbers_pools,
            series.plate,
            series.plate_is_ours,
        )

    def internal_controls(self, target: str | None) -> list[str]:
        """The targets that are plainly internal controls, and of the same run as `target`."""
        own = next((series for series in self.series if series.name == target), None)
        if own is None or own.is_internal_control:
            return []
        return [
            series.name
            for series in self.series
            if series.name and series.is_internal_control
            if (series.label, series.plate) == (own.label, own.plate)
        ]

    def _choose(self, target: str | None, option: str) -> Series:
        # In full, as the option takes no name that is cut short.
        names = listing((f'"{name}"' for name in self.targets), 60)
        if target is None:
            tested = [s for s in self.series if not s.is_internal_control] or self.series
            if len(tested) > 1:
                raise FileError(
                    f"The file holds several targets: {names}. Choose with {option}=.", option
                )
            return tested[0]
        for matches in (
            [s for s in self.series if s.name == target],
            [s for s in self.series if fold(s.name or "") == fold(target)],
            [s for s in self.series if fold(target) in map(fold, s.aliases)],
            [part for s in self.series if (part := _part(s, target)).entries],
        ):
            if len(matches) == 1:
                return matches[0]
        held = f"it holds {names}" if names else f"it names none, so leave {option} out"
        raise FileError(f"The file has no single target {quote(target)}; {held}.", option)


def _part(series: Series, name: str) -> Series:
    """One replicate column, or one plate, by itself."""
    parts = {part for entry in series.entries for part in entry.parts if fold(part) == fold(name)}
    entries = [entry for entry in series.entries if parts.intersection(entry.parts)]
    return replace(series, name=name, entries=entries)


def read_export(
    data: bytes,
    options: ExportOptions | None = None,
    *,
    expected_wells: int | None = None,
    pools: Sequence[Position] = (),
) -> Export:
    """Find the results in `data`.

    `expected_wells` sizes a plate whose wells are only numbered. `pools` are the wells of pools 1,
    2 and so on, for a file that speaks of both.
    """
    options = options or ExportOptions()
    document = open_document(
        data, sheet=options.sheet, separator=options.separator, encoding=options.encoding
    )
    found = Found()
    if document.container in ("zip", "xml"):
        find_rdml(data, document, options, found)
    elif document.container == "json":
        raise FileError("The file is JSON. Post JSON to the design's readouts route.")
    else:
        found = _search_document(document, options, expected_wells)
    with nullcontext() if found.series else document.blaming_encoding():
        series = accounted(found, options, pools)
    for each in series:
        each.remarks = each.remarks + document.check_letters(())
    layout = series[0].layout
    name = "rdml" if layout == "rdml" else f"{document.container}_{layout}"
    return Export(name, named(series), options)


def _search_document(document: Document, options: ExportOptions, expected: int | None) -> Found:
    sniffed = document.container == "text" and options.separator is None
    separator = document.sheets[0].separator if sniffed else None
    if separator == "," and (options.decimal == "comma" or is_column_of_decimals(document.text)):
        found = _search(document.split_at("none"), options, expected)
        if found.series:
            return found
    found = _search(document, options, expected)
    if found.is_empty and (across := tuple(filter(None, map(turned, document.sheets)))):
        found = _search(replace(document, sheets=across), options, expected)
    if found.is_empty and sniffed and _is_mostly_unsplit(document.sheets[0]):
        spaced = _search(document.split_at("space"), options, expected)
        found = found if spaced.is_empty and not spaced.unknown else spaced
    return found


def _is_mostly_unsplit(sheet: Sheet) -> bool:
    """Whether spaces may be the separator. Commas may then be decimal."""
    split = sum(len(row.cells) > 1 for row in sheet.rows)
    return len(sheet.rows) <= 2 * MAX_POOLS and (sheet.separator == "," or split < 3)


def _search(document: Document, options: ExportOptions, expected: int | None) -> Found:
    found = Found()
    pages = [Page(sheet) for sheet in document.sheets]
    by_column = options.well_column is not None or options.value_column is not None

    def size(page: Page) -> PlateSize:
        return PlateSize(
            options.plate_wells or headers.declared_plate_size(page.preamble), expected
        )

    for page in pages:
        if not by_column:
            find_softmax(page, found)
            if page.claimed:
                continue
            find_plates(page, found)
        find_tables(page, options, size(page), found)
        if not by_column:
            find_blocks(page, found)
    if found.is_empty and not by_column:
        for page in pages:
            if not page.claimed:
                find_list(page, found)
    if found.is_empty:
        for page in pages:
            find_tables(page, options, size(page), found, by_content=True)
    for page in pages:
        find_leftovers(page, found)
    return found
