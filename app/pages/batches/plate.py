"""A round's plate as it would be read, shown before it counts."""

import hashlib
import json
from dataclasses import dataclass, replace
from typing import Any

from app.batches import answers, plates, service, store
from app.batches.analytes import plate_qc
from app.batches.journal import PostedPlate, RoundState
from app.batches.schemas import RoundFileQuery
from app.batches.store import StoredBatch
from app.core.errors import Invalid
from app.core.web.paging import PageRequest
from app.core.web.storing import Draft, Sender
from app.labfiles.messages import Notice
from app.pages.batches.amending import samples_named
from app.pages.batches.report import RoundPlates
from app.pages.batches.wording import WORDING, analyte_name
from app.pages.forms import validated
from app.pages.upload import PlateForm
from app.readouts.files.schemas import ReadoutFileQuery
from app.readouts.models import ReadoutDocument
from app.readouts.store import get_readout

MOST_OTHERS = 8
#: What a batch's next plate is read by, where its last one was.
_LASTING = ("ct_cutoff", "threshold", "internal_control", "internal_control_cutoff")


@dataclass(frozen=True)
class Preview:
    asked: ReadoutFileQuery
    targets: dict[str, list[str]]
    readouts: dict[str, ReadoutDocument]
    held: bool
    #: Whether it would count in place of other readings, for which the page asks a reason.
    overrules: bool
    #: Each with the analytes that it concerns, or with none where it concerns them all.
    warnings: list[tuple[Notice, list[str]]]
    #: Stands for all that the page shows, so that only what was seen can be counted.
    digest: str

    def draft(self, batch_id: str, number: int, form: PlateForm, sender: Sender) -> Draft:
        reason = None
        if self.overrules:
            if not form.value("reason"):
                raise Invalid("Give a reason: it goes on the report.", "/reason")
            reason = validated(RoundFileQuery, {"reason": form.value("reason")}).reason
        return service.draft_from_files(
            batch_id, number, form.uploads, self.asked, sender, reason, self.targets
        )


def target_fields(batch: StoredBatch) -> dict[str, str]:
    """The form's field for each analyte."""
    names = list(batch.document.analytes)
    return {name: f"target_{at}" if len(names) > 1 else "target" for at, name in enumerate(names)}


def last_sources(batch: StoredBatch) -> dict[str, dict[str, Any]]:
    """By analyte, how the batch's last file that counts was read."""
    for each in reversed(answers.round_summaries(batch)):
        if each.status == "read":
            sources = {name: get_readout(id).read().source for name, id in each.readout_ids.items()}
            return {name: source for name, source in sources.items() if source}
    return {}


def blank_form(batch: StoredBatch, each: RoundState) -> PlateForm:
    form, fields = PlateForm(), target_fields(batch)
    form.choose(each.design)
    for name, source in last_sources(batch).items():
        options = source["options"]
        form.given |= {key: [str(options[key])] for key in _LASTING if key in options}
        form.given[fields[name]] = options.get("target", [])
    return form


def adopt(batch: StoredBatch, each: RoundState, form: PlateForm) -> None:
    """For a form that was not this batch's. What was set for another batch does not hold here."""
    own = {} if "moved" in form.given else form.given
    form.given = blank_form(batch, each).given | own
    form.given.pop("design_id", None)


def preview(batch: StoredBatch, each: RoundState, form: PlateForm, sender: Sender) -> Preview:
    """Raises `FileError`."""
    fields = target_fields(batch)
    asked = form.query([*fields.values(), "seen", "count", "reason"])
    if asked.absent:
        asked = asked.model_copy(update={"absent": samples_named(batch, asked.absent, "absent")})
    targets = {name: form.given[field] for name, field in fields.items() if form.given.get(field)}
    if len({frozenset(chosen) for chosen in targets.values()}) < len(targets):
        raise Invalid("Two analytes have the same targets. Give each its own.", "/target")
    measured = plates.from_files(batch, each, form.uploads, asked, targets, sender.may_amend)
    event, readouts = service.read_plate(
        batch, each, measured, service.said_with_files(asked), sender
    )
    for name, readout in readouts.items():
        form.given[fields[name]] = (readout.source or {})["targets"]

    event.readout_ids = {name: name for name in readouts}
    posted = replace(each, plates=[*each.plates, PostedPlate(batch.state.sequence + 1, event)])
    state = replace(batch.state, rounds=[*batch.state.rounds[: each.number - 1], posted])
    faults = plate_qc(replace(batch, state=state), readouts).faults[each.number]
    held, warnings = faults.held, faults.warnings
    concerned: dict[Notice, list[str]] = {}
    for name_or_none, warning in warnings:
        concerned.setdefault(warning, []).append(name_or_none or "")
    shown = [
        (warning, names if len(names) < len(readouts) else [])
        for warning, names in concerned.items()
    ]
    seen = [each.design.id, held, asked.check_plate, [upload.sha256 for upload in form.uploads]]
    seen += [one.model_dump_json(include={"y", "rules", "pipetting"}) for one in readouts.values()]
    digest = hashlib.sha256(json.dumps(seen).encode()).hexdigest()
    return Preview(asked, targets, readouts, held, event.overrules and not held, shown, digest)


def context(
    batch: StoredBatch, each: RoundState, form: PlateForm, seen: Preview | None, with_others: bool
) -> dict[str, Any]:
    """Reads the form's file, so belongs in a reader's thread. It names no sample."""
    form.offer_choices(each.design)
    fields = target_fields(batch)
    for name, analyte in batch.document.analytes.items():
        usual = analyte.targets or each.design.document.reading.targets
        if form.targets and not form.given.get(fields[name]):
            form.given[fields[name]] = usual
    doubted = form.files and (seen is None or seen.held)
    return WORDING | {
        "batch": batch.row,
        "round": each,
        "form": form,
        "seen": seen,
        "read": seen and RoundPlates.of(each, seen.readouts),
        "target_fields": {field: analyte_name(name) for name, field in fields.items()},
        "others": _others_waiting(batch) if with_others and doubted else [],
    }


def _others_waiting(batch: StoredBatch) -> list[tuple[StoredBatch, RoundState]]:
    """The rounds that a plate in the wrong place is likely to belong to."""
    waiting = store.list_batches(PageRequest(MOST_OTHERS), status="awaiting_readout").items
    others = [store.get_batch(each.id) for each in waiting if each.id != batch.id]
    return [(other, each) for other in others for each in other.state.rounds if not each.plates]
