"""One upload of a round's plate, as a readout for each analyte."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from app.batches.journal import RoundState
from app.batches.schemas import RoundReadout
from app.batches.store import StoredBatch
from app.core.errors import Invalid, json_pointer
from app.core.web.uploads import Upload
from app.labfiles.errors import FileError
from app.labfiles.messages import listing, quote
from app.readouts.bodies import read_body
from app.readouts.files.mapping import read_files
from app.readouts.files.schemas import ReadoutFileQuery
from app.readouts.measurements import MeasuredPlate
from app.readouts.schemas import Readings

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
            measured[name] = read_body(each.design, own.model_copy(update=shared))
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
    measured = {}
    for name, analyte in analytes.items():
        chosen = asked.target or (targets or {}).get(name) or analyte.targets
        own = asked.model_copy(update={"target": chosen})
        try:
            measured[name] = read_files(each.design, uploads, own)
        except FileError as error:
            if len(analytes) == 1:
                raise
            mend = None if error.option == "target" else error.option
            raise FileError(f"For the analyte {quote(name)}: {error.message}", mend) from None
    return measured
