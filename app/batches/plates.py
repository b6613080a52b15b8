"""One upload of a round's plate, as a readout for each analyte."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from app.batches.analytes import controls_of_others
from app.batches.journal import RoundState
from app.batches.schemas import DEFAULT_ANALYTE, RoundReadout
from app.batches.store import StoredBatch
from app.core.errors import Invalid, json_pointer
from app.core.web.uploads import Upload
from app.labfiles.errors import FileError
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.readings import Export
from app.labfiles.readings.names import is_named_in, without_dyes
from app.readouts.bodies import read_body
from app.readouts.files.mapping import first_export, read_files
from app.readouts.files.schemas import ReadoutFileQuery
from app.readouts.measurements import MeasuredPlate
from app.readouts.schemas import Readings
from app.readouts.store import get_readout

#: The settings that an analyte's readings take from the body, and the forms that they go with.
_SHARED = {"ct_cutoff": ("ct",), "threshold": ("signal",), "allow_missing": ("y", "ct", "signal")}


def from_body(batch: StoredBatch, each: RoundState, body: RoundReadout) -> dict[str, MeasuredPlate]:
    names = list(batch.document.analytes)
    if len(names) == 1 and not body.analytes:
        return {names[0]: read_body(each.design, body)}
    if set(body.analytes) != set(names):
        given = f"has {listing(map(quote, body.analytes))}" if body.analytes else "is left out"
        raise Invalid(
            f"analytes must hold the readings of {listing(map(quote, names))}; it {given}",
            "/analytes",
        )
    for field in Readings.model_fields:
        if field not in _SHARED and getattr(body, field) is not None:
            raise Invalid(f"with analytes, each has its own {field}", f"/{field}")
    measured = {}
    for name in names:
        own = body.analytes[name]
        shared = {
            field: getattr(body, field)
            for field, forms in _SHARED.items()
            if field not in own.model_fields_set and any(getattr(own, form) for form in forms)
        }
        with _within(name):
            of_others = controls_of_others(batch.document.analytes, name, each.design)
            measured[name] = read_body(each.design, own.model_copy(update=shared), of_others)
    return measured


@contextmanager
def _within(name: str) -> Iterator[None]:
    try:
        yield
    except Invalid as error:
        pointer = json_pointer("analytes", name) + error.errors[0][0]
        raise Invalid(f"{name}: {error.detail}", pointer) from None


def from_files(
    batch: StoredBatch,
    each: RoundState,
    uploads: Sequence[Upload],
    asked: ReadoutFileQuery,
    targets: Mapping[str, list[str]] | None = None,
) -> dict[str, MeasuredPlate]:
    """`targets` are by analyte, where these files name them otherwise than the batch does."""
    analytes = batch.document.analytes
    for option in ("sensitivity", "specificity"):
        if getattr(asked, option) is not None:
            raise FileError(
                f"A batch has one assay for all its rounds. Leave {option} out.", option
            )
    if asked.target and len(analytes) > 1:
        raise FileError(
            "Each analyte of this batch has its own targets. Leave target out.", "target"
        )
    export = first_export(each.design, uploads, asked)
    earlier = {name: _first_source(batch, each, name) for name in analytes}
    said = {name: asked.target or (targets or {}).get(name, []) for name in analytes}
    stated = {
        name: analyte.targets or each.design.document.reading.targets
        for name, analyte in analytes.items()
    }
    chosen = {
        name: said[name] or _as_before(export, earlier[name]) or stated[name] or _own(export, name)
        for name in analytes
    }
    every = [target for own in chosen.values() for target in own]
    measured = {}
    for name in analytes:
        with _for_analyte(name if len(analytes) > 1 else None):
            own = asked.model_copy(update={"target": chosen[name]})
            plate = read_files(each.design, uploads, own, every)
        # A page sends back the only target of a file ticked, which is nobody's choice.
        is_chosen = stated[name] or (said[name] and (targets is None or len(export.tested) > 1))
        wrong = _wrong_target(name, plate, export, earlier[name], bool(is_chosen))
        measured[name] = replace(plate, warnings=[*wrong, *plate.warnings])
    return measured


@contextmanager
def _for_analyte(name: str | None) -> Iterator[None]:
    try:
        yield
    except FileError as error:
        if name is None:
            raise
        mend = None if error.option == "target" else error.option
        raise FileError(f"For the analyte {quote(name)}: {error.message}", mend) from None


def _first_source(batch: StoredBatch, each: RoundState, name: str) -> dict[str, Any]:
    """How the first round before `each` that came in a file was read for this analyte."""
    for earlier in batch.state.rounds[: each.number - 1]:
        for plate in reversed(earlier.plates):
            readout = get_readout(plate.readout_ids[name]).read()
            if plate.accepted or all(w.code != "wrong_target" for w in readout.warnings):
                if readout.source:
                    return {"round": earlier.number} | readout.source
                break
    return {}


def _tested_for(source: Mapping[str, Any]) -> list[str]:
    """The targets read, without dyes and wavelengths. Older readouts kept only `targets`."""
    return list(filter(without_dyes, source.get("tested_for", source.get("targets", ()))))


def _as_before(export: Export, source: Mapping[str, Any]) -> list[str]:
    """The targets of an earlier round, if the file has each of them just once."""
    for names in (source.get("targets", []), _tested_for(source)):
        matches = [export.matching(name) for name in names]
        # A label, such as a sheet's name, tells runs apart, and the earlier run is not this one.
        if names and all(len(found) == 1 and not found[0].label for found in matches):
            return list(names)
    return []


def _own(export: Export, name: str) -> list[str]:
    """The analyte's own name, if the file has such a target."""
    return [name] if name != DEFAULT_ANALYTE and export.matching(name) else []


def _wrong_target(
    name: str, plate: MeasuredPlate, export: Export, earlier: Mapping[str, Any], is_chosen: bool
) -> list[Notice]:
    """A warning, where a plate was read by targets that may not be the analyte's.

    `is_chosen` says that the batch or the post names its targets.
    """
    read, before = _tested_for(plate.source or {}), _tested_for(earlier)
    if not read or (name != DEFAULT_ANALYTE and all(_is_of(each, name) for each in read)):
        return []
    if before:
        if set(map(without_dyes, read)) == set(map(without_dyes, before)):
            return []
        expected = f"Round {earlier['round']} was read by {listing(map(quote, before))}"
        expected += "" if name == DEFAULT_ANALYTE else f" for {quote(name)}"
    elif is_chosen or name == DEFAULT_ANALYTE:
        return []
    else:
        expected = f"This batch tests for {quote(name)}"
    used, held = (listing(map(quote, names)) for names in (read, export.targets or read))
    message = f"{expected}, but this plate was read by {used}. Its file holds {held}."
    return [Notice("wrong_target", message)]


def _is_of(target: str, name: str) -> bool:
    """Whether a target, such as `SARS-CoV-2 N1`, bears the analyte's name."""
    return without_dyes(target) == without_dyes(name) or is_named_in(target, name)
