"""RDML, the qPCR interchange format: versions 1.0 to 1.3, zipped or bare."""

import codecs
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

from app.labfiles.archive import CHUNK, chunks, walk_xml
from app.labfiles.documents import Document
from app.labfiles.errors import FileError
from app.labfiles.messages import listing, quote
from app.labfiles.numbers import small_number, whole_number
from app.labfiles.readings import positions
from app.labfiles.readings.headings import role_of
from app.labfiles.readings.instruments import recognise
from app.labfiles.readings.model import (
    Entry,
    ExportOptions,
    Found,
    Position,
    RawChannel,
    check_size,
)
from app.labfiles.readings.profile import Profile, RdmlCalls
from app.labfiles.readings.values import verdict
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

    def note(self, path: list[str], text: str) -> None:
        match path:
            case ["react", "data", "adp", "cyc"]:
                self.last_cycle = max(self.last_cycle, small_number(text) or 0)
            case ["react", "data", "cq"]:
                self.results[-1].cq = text
            case ["react", "data", "excl"]:
                self.results[-1].excluded = text.lower() != "false"
            case ["pcrFormat", "rows" | "columns" as side]:
                setattr(self, side, whole_number(text))
            case ["pcrFormat"] if size := re.match(r"(48|96|384|1536)-well plate", text):
                self.rows, self.columns = SHAPES[int(size[1])]


class _Rdml:
    """What is kept of the document as it is walked."""

    def __init__(self) -> None:
        self.runs: list[_Run] = []
        self.dyes: dict[str, str] = {}
        self.repeats: set[float] = set()
        self.controls: dict[str, str] = {}
        #: What the runs say of their instrument and its software.
        self.made_by: dict[str, str] = {}
        self._id = self._sample = ""
        self._n_results = 0

    def start(self, path: list[str], attributes: dict[str, str]) -> None:
        id = attributes.get("id", "")[:_LONGEST_ID]
        match path[1:]:
            case [] if path[0] != "rdml":
                root = quote(path[0])
                raise FileError(f"The XML is not RDML: its root is {root}. Export CSV or xlsx.")
            case ["experiment", "run"]:
                self.runs.append(_Run(id))
            case ["target"] | ["sample"] | ["experiment", "run", "react"]:
                self._id, self._sample = id, ""
            case ["target", "dyeId"]:
                self.dyes[self._id] = id
            case ["experiment", "run", "react", "sample"]:
                self._sample = id
            case ["experiment", "run", "react", "data"]:
                self.runs[-1].results.append(_Result(self._id, self._sample))
                self._n_results += 1
            case ["experiment", "run", "react", "data", "tar"]:
                self.runs[-1].results[-1].target = id
        check_size(max(self._n_results, len(self.controls), len(self.dyes)), len(self.runs))

    def end(self, path: list[str], text: str) -> None:
        match path[1:]:
            case [*_, "repeat"] if len(self.repeats) < 100:
                self.repeats.add(small_number(text) or 0)
            case ["sample", "type"] if text != "unkn":
                self.controls[self._id] = text or "control"
            case [_, "run", "instrument"] | [_, "run", "dataCollectionSoftware", "name"]:
                self.made_by[path[-1]] = text
            case ["experiment", "run", *rest]:
                self.runs[-1].note(rest, text)


def find_rdml(data: bytes, document: Document, options: ExportOptions) -> tuple[Profile, Found]:
    """The profile of the instrument that wrote the file, and a channel for each target and run."""
    rdml, found, archive = _Rdml(), Found(), document.archive
    bare = b"" if archive else data.lstrip(b" \t\r\n")
    pieces = (bare[i : i + CHUNK] for i in range(0, len(bare), CHUNK))
    walk_xml(
        _recoded(chunks(archive, _main_member(archive)) if archive else pieces),
        rdml.start,
        rdml.end,
    )
    made_by = "\n".join([*rdml.made_by.values(), *(archive.namelist() if archive else ())])
    profile = recognise(made_by)
    calls = profile.rdml_calls(archive, made_by) if profile.rdml_calls else {}
    by_sample = role_of(options.well_column or "") in ("sample", "name")
    read = [_channels(rdml, run, calls, by_sample, found) for run in rdml.runs]
    plates = [_without_dye(rdml, run) or number for number, run in enumerate(rdml.runs)]
    analysed = {p for p, run in zip(plates, read, strict=True) if not all(c.is_blank for c in run)}
    for number, channels in enumerate(read):
        for raw in channels:
            raw.run, raw.is_unanalysed = number, plates[number] not in analysed
            found.add(raw)
    return profile, found


def _without_dye(rdml: _Rdml, run: _Run) -> str | None:
    """One plate may be written as a run a dye, such as `Amp Step 3_FAM`."""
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


def _channels(
    rdml: _Rdml, run: _Run, calls: RdmlCalls, by_sample: bool, found: Found
) -> list[RawChannel]:
    targets: dict[str, RawChannel] = {}
    late = []
    for result in run.results:
        name, entry = result.target, _entry(rdml, run, result, calls, by_sample)
        aliases = {rdml.dyes.get(name, ""), name.partition("@")[2]} - {""}
        raw = RawChannel(name or None, "ct", "rdml", aliases=aliases, title=run.name)
        if entry and _is_last_cycle(small_number(entry.text) or 0, run, rdml.repeats):
            entry = entry._replace(text="0")
            late.append(entry.position)
        targets.setdefault(name, raw).entries += [entry] if entry else []
    if late:
        message = f"A Cq of the run's last cycle stands for not detected: {listing(late)}."
        found.assumptions.append(message)
    return list(targets.values())


def _entry(
    rdml: _Rdml, run: _Run, result: _Result, calls: RdmlCalls, by_sample: bool
) -> Entry | None:
    position, sample = _position(run, result.react), result.sample
    if by_sample:
        if not (pool := positions.pool_number(positions.without_replicate(sample))):
            return None
        position = Position(number=pool)
    call, excluded = calls.get((run.name, result.react, result.target), ("Invalid", False))
    where = f"reaction {quote(result.react)} of run {quote(run.name)}"
    return Entry(position, result.cq, where, (verdict(call),) if calls else ())._replace(
        omitted=result.excluded or excluded,
        pool=positions.named_pool(sample) if position.well else None,
        sample=sample,
        control=rdml.controls.get(sample, sample if positions.names_control(sample) else ""),
        planned=by_sample,
    )


def _is_last_cycle(cq: float, run: _Run, repeats: set[float]) -> bool:
    """Writers differ on whether a loop's count includes its first pass."""
    return cq >= run.last_cycle if run.last_cycle else cq >= 25 and bool({cq, cq - 1} & repeats)


def _position(run: _Run, react: str) -> Position:
    number = whole_number(react)
    if number is None and (position := positions.lettered_position(react)):
        return position
    if number and (not run.rows or not run.columns or 1 in (run.rows, run.columns)):
        return Position(number=number)
    if number and run.rows and run.columns and number <= run.rows * run.columns:
        well = Well(*divmod(number - 1, run.columns))
        if well.fits(1536):
            return Position(well)
    raise FileError(f"Reaction {quote(react)} of run {quote(run.name)} is not on the run's plate.")
