"""From the files of a run to what each well of the design measured."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from app.core.web.uploads import Upload
from app.designs.plate import Place
from app.designs.store import StoredDesign
from app.labfiles.errors import FileError
from app.labfiles.messages import Notice, counted, quote
from app.labfiles.readings import Export, ExportOptions, Position, read_export
from app.labfiles.wells import parse_well, spell_address
from app.readouts.controls import control_names, controls_of
from app.readouts.files.placing import place_file
from app.readouts.files.schemas import ExportQuery, ReadoutFileQuery
from app.readouts.files.targets import MeasuredFile, measure_file
from app.readouts.measurements import Form, MeasuredPlate, Measurement

_PLATE_IN_NAME = re.compile(r"(?:plate|pools)[ _-]?([0-9]{1,3})(?![0-9])", re.IGNORECASE)


@dataclass
class _Source:
    """One file as read, and the places that it covers. `label` starts what is said of it."""

    upload: Upload
    label: str
    file: MeasuredFile
    placed: dict[Place, Position]


def read_files(
    design: StoredDesign,
    uploads: Sequence[Upload],
    asked: ReadoutFileQuery,
    beside: Sequence[str] = (),
) -> MeasuredPlate:
    """Place the files' readings on the design. `beside` are the targets of other analytes."""
    asked = asked.over(design.document.reading)
    sources = _read(design, uploads, asked, beside)
    rules = sources[0].file.rules
    wells: dict[Place, list[Measurement]] = {}
    warnings = []
    for source in sources:
        own_warnings = source.file.warnings_at(set(source.placed.values()))
        warnings += [Notice(each.code, source.label + each.message) for each in own_warnings]
        # Files may spell the internal control's name in their own ways.
        own, shared = source.file.rules.internal_control, rules.internal_control
        names = {own.name: shared.name} if own and shared else {}
        for place, position in source.placed.items():
            if place in wells:
                raise FileError(f"{source.label}Well {spell_address(*place)} is in two files.")
            wells[place] = [
                replace(each, target=names.get(each.target, each.target))
                for each in source.file.wells[position]
            ]
            others = source.file.others.get(position, ())
            wells[place] += [each for each in others if each.target not in names.values()]
    observed = {place for place, well in wells.items() if rules.observe(well)}
    warnings += _missing(design, observed, len(uploads), asked)
    kind = rules.targets[0].kind
    form: Form = "y" if kind == "call" else kind
    elsewhere = [place for source in sources for place in source.file.positive_elsewhere]
    provenance = _provenance(sources, asked)
    return MeasuredPlate(form, rules, wells, warnings, provenance, uploads, elsewhere)


@contextmanager
def _labelled(label: str) -> Iterator[None]:
    try:
        yield
    except FileError as error:
        raise FileError(label + error.message, error.option) from None


def first_export(
    design: StoredDesign, uploads: Sequence[Upload], asked: ReadoutFileQuery
) -> Export:
    """The first file as `read_files` parses it, to choose targets from."""
    plate = _plates(design, uploads, asked)[0]
    with _labelled(_label(uploads, 1)):
        return export_of(design, uploads[0], asked, plate)


def export_of(
    design: StoredDesign, upload: Upload, asked: ExportQuery, plate: int | None
) -> Export:
    wells, pools = design.document.plate.wells, _pool_wells(design, plate)
    return read_export(upload.content, asked.to(ExportOptions), expected_wells=wells, pools=pools)


def _label(uploads: Sequence[Upload], number: int) -> str:
    name = uploads[number - 1].name
    return f"File {number}{f' ({quote(name)})' if name else ''}: " if len(uploads) > 1 else ""


def _read(
    design: StoredDesign, uploads: Sequence[Upload], asked: ReadoutFileQuery, beside: Sequence[str]
) -> list[_Source]:
    sources = []
    plates = _plates(design, uploads, asked)
    for number, (upload, plate) in enumerate(zip(uploads, plates, strict=True), 1):
        with _labelled(label := _label(uploads, number)):
            file = measure_file(export_of(design, upload, asked, plate), asked, beside)
            sources.append(_Source(upload, label, file, place_file(design, file, asked, plate)))
    rules = [source.file.rules for source in sources]
    if len({r.internal_control is None for r in rules}) > 1:
        raise FileError(
            "Only some of the files have an internal control. Export it from each, or set"
            " internal_control=none.",
            "internal_control",
        )
    if (
        len({(r.targets[0].kind, r.internal_control and r.internal_control.kind) for r in rules})
        > 1
    ):
        raise FileError("The files hold different kinds of values. Set kind.", "kind")
    if len({tuple(c.target for c in source.file.channels) for source in sources}) > 1:
        names = ", ".join(quote(source.file.channels[0].target or "") for source in sources[:8])
        raise FileError(f"The files are of different targets: {names}.", "target")
    return sources


def _pool_wells(design: StoredDesign, plate: int | None) -> list[Position]:
    """Each pool's well, as a file of that plate, or else of them all, would give it."""
    places = design.document.places
    own = plate or (places[0][0] if len({number for number, _ in places}) == 1 else None)
    return [Position(parse_well(well), None if n == own else n) for n, well in places]


def _plates(
    design: StoredDesign, uploads: Sequence[Upload], asked: ReadoutFileQuery
) -> Sequence[int | None]:
    used = sorted({plate for plate, _ in design.document.places})
    if len({(upload.name, upload.sha256) for upload in uploads}) < len(uploads):
        raise FileError("The same file was sent twice. Send each plate's own.")
    if asked.plate:
        if len(set(asked.plate) & set(used)) != len(asked.plate) or len(asked.plate) != len(
            uploads
        ):
            raise FileError(
                f"Give plate once for each of the {len(uploads)} files, each a different one of"
                f" this design's plates ({used[0]} to {used[-1]}).",
                "plate",
            )
        return asked.plate
    if len(uploads) == 1:
        return [None]
    if len(uploads) != len(used):
        raise FileError(
            f"{len(uploads)} files were sent for {counted(len(used), 'plate')}."
            " Send a file a plate, or set plate for each.",
            "plate",
        )
    named = [_PLATE_IN_NAME.findall(upload.name or "") for upload in uploads]
    numbers = [int(found[0]) for found in named if len(found) == 1]
    if numbers != used and sorted(numbers) == used:
        own, sent = next(pair for pair in zip(numbers, used, strict=True) if len(set(pair)) > 1)
        raise FileError(
            f"A file's name says that it is plate {own}, but it was sent as plate {sent}."
            " Send them in plate order, or set plate for each.",
            "plate",
        )
    return used


def _missing(
    design: StoredDesign, observed: set[Place], n_files: int, asked: ReadoutFileQuery
) -> list[Notice]:
    places = design.document.places
    pools = [pool for pool, place in enumerate(places) if place not in observed]
    controls = [place for place in controls_of(design) if place not in observed]
    if not pools and not controls:
        return []
    if len(pools) == len(places):
        raise FileError(
            f"Nothing in the file is a pool of this design: it lacks {design.names.pools(pools)}."
        )
    lacking = [design.names.pools(pools)] if pools else []
    lacking += [control_names(controls)] if controls else []
    lacks = f"The file{'s lack' if n_files > 1 else ' lacks'} {' and '.join(lacking)}."
    if asked.allow_missing:
        return [Notice(code="missing_wells", message=f"{lacks} They are unread.")]
    if n_files < len({plate for plate, _ in places}):
        lacks += " Send a file for each plate, as several multipart fields named `file`."
    raise FileError(f"{lacks} Set allow_missing=true to take what is lacking as unread.")


def _provenance(sources: list[_Source], asked: ReadoutFileQuery) -> dict[str, Any]:
    files = [
        {
            "number": number,
            "name": source.upload.name,
            "size": len(source.upload.content),
            "sha256": source.upload.sha256,
            "format": source.file.export.format,
            "instrument": source.file.export.instrument,
            "assumptions": source.file.export.assumptions,
            "plates": sorted({plate for plate, _ in source.placed}),
        }
        for number, source in enumerate(sources, 1)
    ]
    channels = sources[0].file.channels
    return {
        "files": files,
        "targets": [channel.target for channel in channels if channel.target],
        "tested_for": [channel.raw.analyte for channel in channels if channel.raw.analyte],
        "options": asked.model_dump(exclude_defaults=True, exclude={"wait", "filename"}),
    }
