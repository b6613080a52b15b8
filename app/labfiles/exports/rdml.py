"""RDML, the qPCR interchange format: versions 1.0 to 1.3, zipped or bare."""

import codecs
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

from app.labfiles.archive import CHUNK, chunks, walk_xml
from app.labfiles.documents import Document
from app.labfiles.errors import FileError
from app.labfiles.exports.headers import role_of
from app.labfiles.exports.notes import verdict
from app.labfiles.exports.numbers import small_number, whole_number
from app.labfiles.exports.positions import (
    lettered_position,
    named_pool,
    names_control,
    pool_number,
    without_replicate,
)
from app.labfiles.exports.series import (
    Entry,
    ExportOptions,
    Found,
    Position,
    Series,
    too_many_values,
)
from app.labfiles.limits import MAX_READINGS, MAX_TABLES
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.wells import SHAPES, Well

_ROOT = re.compile(rb"<(?:\w{1,20}:)?rdml[\s>]")
_CHINESE_OR_THE_LIKE = re.compile(
    rb"<\?xml[^>]{1,80}encoding=[\"'](gbk|gb2312|gb18030|big5|shift[_-]jis|euc-jp|euc-kr)[\"'][^>]*>",
    re.IGNORECASE,
)
_LONGEST_ID = 200


@dataclass
class _Result:
    react: str
    sample: str
    target: str = ""
    cq: str = ""
    excluded: bool = False


@dataclass
class _Run:
    name: str
    rows: int | None = None
    columns: int | None = None
    last_cycle: float = 0
    results: list[_Result] = field(default_factory=list)


class _Rdml:
    def __init__(self) -> None:
        self.runs: list[_Run] = []
        self.dyes: dict[str, str] = {}
        self.repeats: set[float] = set()
        self.from_roche = False
        self.controls: set[str] = set()
        self._id = self._sample = ""
        self._results = 0

    def start(self, path: list[str], attributes: dict[str, str]) -> None:
        name, identifier = path[-1], attributes.get("id", "")[:_LONGEST_ID]
        if len(path) == 1 and name != "rdml":
            raise FileError(f"The XML is not RDML: its root is {quote(name)}. Export CSV or xlsx.")
        if path[1:] == ["experiment", "run"]:
            self.runs.append(_Run(identifier))
        elif path[1:] in (["target"], ["sample"], ["experiment", "run", "react"]):
            self._id, self._sample = identifier, ""
        elif path[1:] == ["experiment", "run", "react", "sample"]:
            self._sample = identifier
        elif path[1:] == ["target", "dyeId"] and len(self.dyes) < MAX_TABLES:
            self.dyes[self._id] = identifier
        elif path[1:] == ["experiment", "run", "react", "data"]:
            self.runs[-1].results.append(_Result(self._id, self._sample))
            self._results += 1
        elif name == "tar" and path[1:-1] == ["experiment", "run", "react", "data"]:
            self.runs[-1].results[-1].target = identifier
        if self._results > MAX_READINGS or len(self.runs) > MAX_TABLES:
            raise too_many_values()

    def end(self, path: list[str], text: str) -> None:
        name = path[-1]
        if name == "repeat" and len(self.repeats) < 100:
            self.repeats.add(small_number(text) or 0)
        elif (
            path[1:] == ["sample", "type"] and text != "unkn" and len(self.controls) < MAX_READINGS
        ):
            self.controls.add(self._id)
        elif path[1:3] != ["experiment", "run"]:
            return
        elif path[3:] == ["react", "data", "adp", "cyc"]:
            self.runs[-1].last_cycle = max(self.runs[-1].last_cycle, small_number(text) or 0)
        elif path[3:] == ["react", "data", "cq"]:
            self.runs[-1].results[-1].cq = text
        elif path[3:] == ["react", "data", "excl"]:
            self.runs[-1].results[-1].excluded = text.lower() != "false"
        elif path[3:] == ["pcrFormat", "rows"]:
            self.runs[-1].rows = whole_number(text)
        elif path[3:] == ["pcrFormat", "columns"]:
            self.runs[-1].columns = whole_number(text)
        elif path[3:] == ["pcrFormat"] and (size := re.match(r"(48|96|384|1536)-well plate", text)):
            self.runs[-1].rows, self.runs[-1].columns = SHAPES[int(size[1])]
        elif path[3:] == ["instrument"]:
            self.from_roche |= text.upper().startswith("LC96")


class _RocheCalls:
    """A LightCycler 96 writes a Cq for every curve, and its calls in files of its own."""

    def __init__(self) -> None:
        self.graphs: dict[tuple[str, str, str], str] = {}
        self.calls: dict[str, str] = {}
        self.excluded: set[str] = set()
        self._run = self._react = self._graph = ""

    def start(self, path: list[str], attributes: dict[str, str]) -> None:
        identifier = attributes.get("id", "")[:_LONGEST_ID]
        if path[-1] == "run":
            self._run = identifier
        elif path[-1] == "react":
            self._react = identifier
        elif path[-1] == "factGraph":
            self._graph = identifier
            target = attributes.get("targetId", "")[:_LONGEST_ID]
            self.graphs[self._run, self._react, target] = identifier
            if attributes.get("isExcluded") == "true":
                self.excluded.add(identifier)
        if max(len(self.graphs), len(self.calls), len(self.excluded)) > MAX_READINGS:
            raise too_many_values()

    def end(self, path: list[str], text: str) -> None:
        # An analysis comes after the curves, so a call that the operator edited there stands.
        if path[-2:] == ["absQuantDataSource", "graphId"]:
            self._graph = text
        elif path[-2:] in (["factGraph", "call"], ["absQuantDataSource", "call"]):
            self.calls[self._graph] = text


def find_rdml(data: bytes, document: Document, options: ExportOptions, found: Found) -> None:
    rdml, roche = _Rdml(), _RocheCalls()
    if archive := document.archive:
        walk_xml(_recoded(chunks(archive, _main_member(archive))), rdml.start, rdml.end)
        for name in ("app_data.xml", "calculated_data.xml"):
            if name in archive.namelist():
                walk_xml(chunks(archive, archive.getinfo(name)), roche.start, roche.end)
    else:
        data = data.lstrip(b" \t\r\n")
        pieces = (data[i : i + CHUNK] for i in range(0, len(data), CHUNK))
        walk_xml(_recoded(pieces), rdml.start, rdml.end)
    if rdml.from_roche and not roche.calls:
        raise FileError(
            "This LightCycler 96 RDML has a Cq for every well, negative or not, and lacks the"
            " instrument's calls. Export the result table as text."
        )
    by_sample = role_of(options.well_column or "") in ("sample", "name")
    read = [list(_series(rdml, run, roche, by_sample)) for run in rdml.runs]
    plates = [_without_dye(rdml, run) or number for number, run in enumerate(rdml.runs)]
    analysed = {p for p, run in zip(plates, read, strict=True) if not all(s.is_blank for s in run)}
    for number, targets in enumerate(read):
        for series in targets:
            series.run = number
            if plates[number] not in analysed and series.entries:
                series.fault = series.unanalysed()
            found.add(series)


def _without_dye(rdml: _Rdml, run: _Run) -> str | None:
    """A CFX writes one plate as a run a dye, such as `Amp Step 3_FAM`."""
    step, _, dye = run.name.rpartition("_")
    return step if dye in rdml.dyes.values() else None


def _recoded(pieces: Iterator[bytes]) -> Iterator[bytes]:
    """In UTF-8, if it declares an encoding that expat lacks."""
    first = next(pieces, b"")
    declared = _CHINESE_OR_THE_LIKE.match(first)
    if declared is None:
        return chain([first], pieces)
    name = declared[1].decode("latin-1").lower()
    rest = chain([first[declared.end() :]], pieces)
    texts = codecs.iterdecode(rest, "gb18030" if name.startswith("gb") else name, "replace")
    return (text.encode() for text in texts)


def _main_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    members = [
        member
        for member in archive.infolist()
        if member.filename.lower().endswith((".xml", ".rdml", ".rdm"))
        and _ROOT.search(next(chunks(archive, member), b"").replace(b"\0", b""))
    ]
    if len(members) != 1:
        raise FileError(
            "The archive is neither a workbook nor a single RDML file. An instrument's own run"
            " file (such as .eds) cannot be read: export the results as text, Excel or RDML."
        )
    return members[0]


def _series(rdml: _Rdml, run: _Run, roche: _RocheCalls, by_sample: bool) -> Iterable[Series]:
    targets: dict[str, Series] = {}
    at_the_end: dict[str, list[Position]] = {}
    for result in run.results:
        name = result.target
        if name not in targets:
            aliases = {rdml.dyes.get(name, ""), name.partition("@")[2]} - {""}
            targets[name] = Series(name or None, "ct", "rdml", aliases=aliases, title=run.name)
        position = _position(run, result.react)
        if by_sample:
            if not (pool := pool_number(without_replicate(result.sample))):
                continue
            position = Position(number=pool)
        cq, text = small_number(result.cq), result.cq
        if cq and (cq >= run.last_cycle if run.last_cycle else _is_cycle_count(cq, rdml.repeats)):
            text = "0"
            at_the_end.setdefault(name, []).append(position)
        graph = roche.graphs.get((run.name, result.react, name), "")
        notes = (verdict(roche.calls.get(graph, "Invalid")),) if roche.calls else ()
        where = f"reaction {quote(result.react)} of run {quote(run.name)}"
        omitted = result.excluded or graph in roche.excluded
        control = result.sample in rdml.controls or names_control(result.sample)
        beside = named_pool(result.sample) if position.well else None
        targets[name].entries.append(
            Entry(position, text, where, notes, omitted, beside, result.sample, control, by_sample)
        )
    for name, wells in at_the_end.items():
        message = f"A Cq of the run's last cycle stands for not detected: {listing(wells)}."
        targets[name].remarks.append(Notice("cq_at_cycle_count", message))
    return targets.values()


def _is_cycle_count(cq: float, repeats: set[float]) -> bool:
    """Writers differ on whether a loop's count includes its first pass."""
    return cq >= 25 and (cq in repeats or cq - 1 in repeats)


def _position(run: _Run, react: str) -> Position:
    number = whole_number(react)
    if number is None and (position := lettered_position(react)):
        return position
    if number and (not run.rows or not run.columns or 1 in (run.rows, run.columns)):
        return Position(number=number)
    if number and run.rows and run.columns and number <= run.rows * run.columns:
        well = Well(*divmod(number - 1, run.columns))
        if well.fits(1536):
            return Position(well)
    raise FileError(f"Reaction {quote(react)} of run {quote(run.name)} is not on the run's plate.")
