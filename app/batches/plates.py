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
from app.readouts.models import ReadoutDocument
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
    targets: Mapping[str, list[str]] | None,
    may_amend: bool,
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
        by_post = bool(said[name]) and (targets is None or len(export.tested) > 1)
        # An instrument's key may neither depart from the batch's targets nor end a hold.
        by_post &= may_amend or not (stated[name] or any(map(_is_wrong, _posted(each, name))))
        if why := _mismatch(name, plate.source or {}, export, earlier[name], stated[name], by_post):
            plate = replace(plate, warnings=[Notice("wrong_target", why), *plate.warnings])
        measured[name] = plate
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


def _posted(each: RoundState, name: str) -> Iterator[ReadoutDocument]:
    """The analyte's readouts of this round, newest first. An accepted one has no warning."""
    for plate in reversed(each.plates):
        readout = get_readout(plate.readout_ids[name]).read()
        yield readout.model_copy(update={"warnings": []}) if plate.accepted else readout


def _is_wrong(readout: ReadoutDocument) -> bool:
    return any(warning.code == "wrong_target" for warning in readout.warnings)


def _first_source(batch: StoredBatch, each: RoundState, name: str) -> dict[str, Any]:
    """How the first round before `each` that came in a file was read for this analyte."""
    for earlier in batch.state.rounds[: each.number - 1]:
        readout = next((one for one in _posted(earlier, name) if not _is_wrong(one)), None)
        if readout and readout.source:
            held = {one.target for well in (readout.measurements or {}).values() for one in well}
            passed_over = held - set(readout.source["targets"])
            return {"round": earlier.number, "passed_over": passed_over} | readout.source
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


def _mismatch(
    name: str,
    source: Mapping[str, Any],
    export: Export,
    earlier: Mapping[str, Any],
    stated: Sequence[str],
    by_post: bool,
) -> str | None:
    """Why the targets that a plate was read by may not be the analyte's.

    `stated` are the batch's targets, and `by_post` says that the post has chosen its own.
    """
    read, before = _tested_for(source), _tested_for(earlier)
    keys, own = set(map(without_dyes, read)), name != DEFAULT_ANALYTE
    other_dye = not by_post and earlier and earlier["passed_over"].intersection(source["targets"])
    if (other_dye and not read) or (read and before):
        if read and keys in (set(map(without_dyes, before)), {without_dyes(name)}):
            return None
        first = listing(map(quote, before or earlier["targets"]))
        expected = f"Round {earlier['round']} was read by {first}" + f" for {quote(name)}" * own
    elif by_post or not read:
        return None
    elif stated:
        found = [{raw.name for raw in export.matching(each)} for each in stated]
        if all(names & {*source["targets"]} for names in found):
            return None
        expected = f"This batch is read by {listing(map(quote, stated))}"
    elif own and not all(is_named_in(each, name) for each in read):
        expected = f"This batch tests for {quote(name)}"
    else:
        return None
    used, held = (
        listing(map(quote, n)) for n in (read or source["targets"], export.targets or read)
    )
    return f"{expected}, but this plate was read by {used}. Its file holds {held}."
