"""From the files of a run to a readout of the design."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from app.designs.plate import Place
from app.designs.store import StoredDesign
from app.files.calling import CalledFile, call_file
from app.files.options import ReadoutFileQuery
from app.files.placing import place_file
from app.files.uploads import Upload
from app.labfiles.errors import FileError, quote
from app.labfiles.exports import ExportOptions, Position, read_export
from app.labfiles.wells import spell_address
from app.plurals import counted
from app.readouts.controls import Observation, apply_controls, control_names, controls_of, withhold
from app.readouts.interpret import DEFAULT_CT_CUTOFF
from app.readouts.models import ReadoutDocument
from app.schemas import Notice


@dataclass
class _Source:
    """One file as read, and the places that it covers. `label` starts what is said of it."""

    upload: Upload
    label: str
    format: str
    file: CalledFile
    placed: dict[Place, Position]


def map_files(
    design: StoredDesign, uploads: Sequence[Upload], asked: ReadoutFileQuery
) -> ReadoutDocument:
    sources = _read(design, uploads, asked)
    observed: dict[Place, Observation] = {}
    invalidated = []
    for source in sources:
        for place, position in source.placed.items():
            if place in observed:
                raise FileError(f"{source.label}Well {spell_address(*place)} is in two files.")
            if called := source.file.combined(position):
                call = called.call
                # A strong target can crowd out the internal control, so a positive stands.
                if (
                    call == 0
                    and place in design.pool_index
                    and source.file.internal_control_failed(position)
                ):
                    call = None
                    invalidated.append(design.pool_index[place])
                observed[place] = call, called.reading.value
    warnings = [
        Notice(code=code, message=source.label + message)
        for source in sources
        for code, message in source.file.warnings
    ]
    if invalidated:
        message = (
            f"The internal control failed, which leaves unread {design.names.pools(invalidated)}."
        )
        warnings.insert(0, Notice(code="internal_control_failed", message=message))
    warnings += _missing(design, observed, len(uploads), asked)

    kind = sources[0].file.kind
    pools = [observed.get(place, (None, None)) for place in design.document.places]
    document = ReadoutDocument(
        form="y" if kind == "call" else kind,
        y=[call for call, _ in pools],
        values=None if kind == "call" else [value for _, value in pools],
        ct_cutoff=(asked.ct_cutoff or DEFAULT_CT_CUTOFF) if kind == "ct" else None,
        threshold=asked.threshold,
        warnings=warnings,
        source=_provenance(sources, asked),
    )
    apply_controls(design, document, observed)
    for source in sources:
        _check_each_target(design, document, source)
    return document


@contextmanager
def _labelled(label: str) -> Iterator[None]:
    try:
        yield
    except FileError as error:
        raise FileError(label + error.message, error.option) from None


def _read(
    design: StoredDesign, uploads: Sequence[Upload], asked: ReadoutFileQuery
) -> list[_Source]:
    sources = []
    plates = _plates(design, uploads, asked)
    for number, (upload, plate) in enumerate(zip(uploads, plates, strict=True), 1):
        name = f" ({quote(upload.name)})" if upload.name else ""
        label = f"File {number}{name}: " if len(uploads) > 1 else ""
        with _labelled(label):
            export = read_export(
                upload.content, asked.to(ExportOptions), expected_wells=design.document.plate.wells
            )
            file = call_file(export, asked)
            placed = place_file(design, file, asked, plate)
        sources.append(_Source(upload, label, export.format, file, placed))
    if len({source.file.kind for source in sources}) > 1:
        raise FileError("The files hold different kinds of values. Set kind.", "kind")
    if len({tuple(c.target for c in source.file.channels) for source in sources}) > 1:
        names = ", ".join(quote(source.file.channels[0].target or "") for source in sources[:8])
        raise FileError(f"The files are of different targets: {names}.", "target")
    return sources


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
    return used


def _missing(
    design: StoredDesign, observed: dict[Place, Observation], n_files: int, asked: ReadoutFileQuery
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


def _check_each_target(design: StoredDesign, document: ReadoutDocument, source: _Source) -> None:
    """Of combined targets, each must show in some positive control of the plate."""
    for plate in sorted({plate for plate, _ in source.placed}):
        controls = [c for c in document.controls if c.plate == plate and c.role == "positive"]
        if not controls or not all(control.passed for control in controls):
            continue
        positions = [source.placed.get((plate, control.well)) for control in controls]
        for channel, calls in zip(source.file.channels, source.file.targets, strict=True):
            if not any(position in calls and calls[position].call for position in positions):
                for control in controls:
                    control.passed = False
                cause = f"no positive control shows {quote(channel.target or '')}"
                withhold(design, document, plate, 0, cause)
                break


def _provenance(sources: list[_Source], asked: ReadoutFileQuery) -> dict[str, Any]:
    files = [
        {
            "number": number,
            "name": source.upload.name,
            "size": len(source.upload.content),
            "sha256": source.upload.sha256,
            "format": source.format,
            "plates": sorted({plate for plate, _ in source.placed}),
        }
        for number, source in enumerate(sources, 1)
    ]
    return {
        "files": files,
        "targets": [channel.target for channel in sources[0].file.channels if channel.target],
        "options": asked.model_dump(exclude_defaults=True, exclude={"wait", "filename"}),
    }
