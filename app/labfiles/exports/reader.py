"""From an export's bytes to its targets and their readings."""

from collections import defaultdict
from dataclasses import dataclass, replace

from app.labfiles.cells import Sheet
from app.labfiles.documents import Document, open_document
from app.labfiles.errors import FileError
from app.labfiles.exports import headers
from app.labfiles.exports.context import Page
from app.labfiles.exports.lists import find_list, is_column_of_decimals, turned
from app.labfiles.exports.numbers import small_number
from app.labfiles.exports.plates import find_plates
from app.labfiles.exports.positions import PlateSize
from app.labfiles.exports.rdml import find_rdml
from app.labfiles.exports.series import ExportOptions, Found, Kind, Position, Reading, Series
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
        """The readings of `target`, which may be left out where there is only one."""
        series = self._choose(target, option)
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
        )

    def _choose(self, target: str | None, option: str) -> Series:
        names = listing(map(quote, self.targets), 60)
        if target is None:
            if len(self.series) > 1:
                raise FileError(
                    f"The file holds several targets: {names}. Choose with {option}=.", option
                )
            return self.series[0]
        for matches in (
            [s for s in self.series if s.name == target],
            [s for s in self.series if fold(s.name or "") == fold(target)],
            [s for s in self.series if fold(target) in map(fold, s.aliases)],
        ):
            if len(matches) == 1:
                return matches[0]
        held = f"it holds {names}" if names else f"it names none, so leave {option} out"
        raise FileError(f"The file has no single target {quote(target)}; {held}.", option)


def read_export(
    data: bytes, options: ExportOptions | None = None, *, expected_wells: int | None = None
) -> Export:
    """Find the results in `data`. `expected_wells` sizes a plate whose wells are only numbered."""
    options = options or ExportOptions()
    document = open_document(
        data, sheet=options.sheet, separator=options.separator, encoding=options.encoding
    )
    found = Found()
    if document.container in ("zip", "xml"):
        find_rdml(data, document, found)
    elif document.container == "json":
        raise FileError("The file is JSON. Post JSON to the design's readouts route.")
    else:
        found = _search_document(document, options, expected_wells)
    series = _results(found, options)
    layout = series[0].layout
    name = "rdml" if layout == "rdml" else f"{document.container}_{layout}"
    return Export(name, _named(_merged(series)), options)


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
        return _search(document.split_at("space"), options, expected)
    return found


def _is_mostly_unsplit(sheet: Sheet) -> bool:
    """Whether spaces may be the separator. Commas may then be decimal."""
    split = sum(len(row.cells) > 1 for row in sheet.rows)
    return len(sheet.rows) <= 2 * MAX_POOLS and (sheet.separator == "," or split < 3)


def _search(document: Document, options: ExportOptions, expected: int | None) -> Found:
    found = Found()
    pages = [Page(sheet) for sheet in document.sheets]
    by_column = options.well_column is not None or options.value_column is not None
    for page in pages:
        stated = options.plate_wells or headers.declared_plate_size(page.preamble)
        if not by_column:
            find_softmax(page, found)
            if page.claimed:
                continue
            find_plates(page, found)
        find_tables(page, options, PlateSize(stated, expected), found)
    if found.is_empty and not by_column:
        for page in pages:
            if not page.claimed:
                find_list(page, found)
    return found


def _results(found: Found, options: ExportOptions) -> list[Series]:
    """Where there are Cts, whatever else a qPCR export holds is calculated from them."""
    cts = [series for series in found.series if series.kind == "ct"]
    if cts and not any(entry.text or any(entry.statuses) for s in cts for entry in s.entries):
        raise FileError(
            f"Every Ct from {cts[0].entries[0].where} on is blank, as in a run not yet analysed."
            " If the plate is all negative, write Undetermined in one of them."
        )
    if found.faults and not cts:
        raise found.faults[0]
    if found.series:
        return cts or found.series
    for option in ("value_column", "well_column"):
        if name := getattr(options, option):
            raise FileError(f"No table of results has a column {quote(name)}.", option)
    if found.passed_over:
        raise next((error for error in found.passed_over if error.option), found.passed_over[0])
    raise FileError(
        "No results were found. The file needs a well or pool column beside a Ct, signal or"
        " result column; or a plate-shaped grid; or one value a line."
    )


def _same(first: str, second: str) -> bool:
    """Whether two tables give one value, perhaps rounded differently."""
    a, b = small_number(first), small_number(second)
    if a is None or b is None:
        return a is None and b is None and (fold(first) == fold(second) or not first or not second)
    return abs(a - b) <= 5e-4 * max(abs(a), abs(b))


def _merged(found: list[Series]) -> list[Series]:
    """Join the tables that repeat or continue one target; keep apart those that differ."""
    merged: list[tuple[Series, dict[Position, int]]] = []
    for series in found:
        for known, index in merged:
            if known.name == series.name and _agrees(known, index, series):
                _absorb(known, index, series)
                break
        else:
            merged.append((series, {e.position: i for i, e in enumerate(series.entries)}))
    return [series for series, _ in merged]


def _agrees(known: Series, index: dict[Position, int], series: Series) -> bool:
    shared = [entry for entry in series.entries if entry.position in index]
    if len(shared) < len(series.entries) and (known.sheet, known.plate) != (
        series.sheet,
        series.plate,
    ):
        return False
    return all(_same(known.entries[index[entry.position]].text, entry.text) for entry in shared)


def _absorb(known: Series, index: dict[Position, int], series: Series) -> None:
    added = []
    for entry in series.entries:
        if (i := index.get(entry.position)) is None:
            added.append(entry)
            continue
        first = known.entries[i]
        statuses = tuple(dict.fromkeys(first.statuses + entry.statuses))
        known.entries[i] = first._replace(statuses=statuses, omitted=first.omitted or entry.omitted)
    index.update((entry.position, i) for i, entry in enumerate(added, len(known.entries)))
    known.entries += added
    known.remarks = known.remarks + series.remarks


def _named(found: list[Series]) -> list[Series]:
    """Give each of several series a name of its own, so that `target` can choose any."""
    groups: dict[str | None, list[Series]] = defaultdict(list)
    for series in found:
        groups[series.name].append(series)
    named = []
    for name, group in groups.items():
        if len(found) == 1 or (name and len(group) == 1):
            named += group
            continue
        choices = (
            [series.title for series in group],
            [series.sheet for series in group],
            [f"table {number}" for number in range(1, len(group) + 1)],
        )
        labels = next(c for c in choices if all(c) and len(set(c)) == len(group))
        for series, label in zip(group, labels, strict=True):
            short = str(label)[:80]
            named.append(replace(series, name=f"{name} ({short})" if name else short))
    return named
