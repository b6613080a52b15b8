"""Making a batch, and appending to it."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, get_args

from fastapi import Depends
from fastapi.concurrency import run_in_threadpool
from sqlalchemy.orm import Session

from app.batches import acceptance, amendments, plates, store
from app.batches.analytes import controls_of_others
from app.batches.first_round import first_round
from app.batches.journal import Amended, PlatePosted, RoundMade, RoundState
from app.batches.later_round import next_design
from app.batches.models import BatchRow, Progress, ResultRow
from app.batches.schemas import Amendment, BatchCreate, BatchId, RoundCorrection, RoundReadout
from app.batches.store import StoredBatch
from app.batches.work import DECODE_BATCH
from app.core import audit, db
from app.core.errors import Conflict, NotFound
from app.core.jobs import waiting
from app.core.jobs.store import draft_job
from app.core.jobs.web import Wait
from app.core.web.storing import Draft, Sender
from app.core.web.uploads import Upload
from app.designs.service import check_storable
from app.designs.store import StoredDesign, new_design, rows_of
from app.labfiles.messages import blocking, counted
from app.readouts.files.schemas import ReadoutFileQuery
from app.readouts.measurements import MeasuredPlate
from app.readouts.models import ReadoutDocument
from app.readouts.pipetting import indices_of
from app.readouts.schemas import Pipetting
from app.readouts.service import interpret
from app.readouts.store import new_readouts
from gt.rounds import Result

_WHY_NO_ROUND = {
    "awaiting_readout": "a round still awaits its plate",
    "decoding": "it is being decoded; ask for it with wait=60, and then again",
    "held": "it is held; its warnings say why, and what to do",
    "complete": "every result is final",
}


def draft_batch(body: BatchCreate, actor: str | None) -> Draft:
    first, batch_id, now = first_round(body), db.new_id("bat"), db.now()
    design, rows = first.design, []
    if not isinstance(design, StoredDesign):
        document = design.model_copy(update={"batch_id": batch_id, "round": 1})
        design = new_design(body.name, document, first.matrix, actor)
        check_storable(design, design.prior)
        rows = rows_of(design)
    names, n_samples = list(first.document.analytes), design.summary.n_samples
    nothing = dict.fromkeys(get_args(Result), 0)
    progress = Progress(counts_by_analyte=dict.fromkeys(names, nothing | {"pending": n_samples}))
    row = {
        "id": batch_id,
        "created_at": now,
        "created_by": actor,
        "name": body.name or design.summary.name,
        "series": body.series,
        "n_samples": n_samples,
        "design_id": design.id,
        "status": "awaiting_readout",
        "sequence": 1,
        "revision": 0,
        "updated_at": now,
        "tests_used": 0,
        "transfers": 0,
        "counts": nothing | {"pending": n_samples * len(names)},
        "document": store.packed(first.document),
        "progress": store.packed(progress),
    }
    made = store.event_row(batch_id, 1, RoundMade(round=1, design_id=design.id), actor)
    pending = {"result": "pending", "final": False, "revision": 0, "corrected": False}
    pending |= {"batch_id": batch_id, "changed_at": now}
    lines = enumerate((id, name) for id in design.sample_ids for name in names)
    rows += [(BatchRow, row), made]
    rows += [
        (ResultRow, pending | {"line": at, "sample_id": id, "analyte": name})
        for at, (id, name) in lines
    ]
    return Draft(id=batch_id, answer=b"", rows=rows, design_id=design.id)


def draft_round(batch_id: str, actor: str | None) -> Draft:
    batch = store.get_batch(batch_id)
    if why := _WHY_NO_ROUND.get(batch.row.status):
        raise Conflict(f"this batch is {batch.row.status}, so there is no round to make: {why}")
    design = next_design(batch, actor)
    event = RoundMade(round=len(batch.state.rounds) + 1, design_id=design.id)

    def write(session: Session) -> None:
        unchanged = BatchRow.sequence == batch.row.sequence
        if not store.append(session, batch_id, event, actor, unchanged, status="awaiting_readout"):
            raise Conflict("this batch changed at the same moment; ask for it again")

    return Draft(id=batch_id, answer=b"", rows=rows_of(design), write=write, design_id=design.id)


def draft_amendment(batch_id: str, asked: Amendment, actor: str | None) -> Draft:
    batch = store.get_batch(batch_id)
    return _draft_event(batch, amendments.amended(batch, asked), [], actor)


def round_to_post(batch_id: str, number: int) -> tuple[StoredBatch, RoundState]:
    batch = store.get_batch(batch_id)
    if number == len(batch.state.rounds) + 1 and batch.progress.withdrawn_designs:
        raise Conflict(
            f"round {number} was withdrawn, and its sheet is void; lay it out again, and pipette"
            " it from the new sheet"
        )
    if not 1 <= number <= len(batch.state.rounds):
        has = counted(len(batch.state.rounds), "round")
        raise NotFound(f"this batch has no round {number}; it has {has} so far")
    return batch, batch.state.rounds[number - 1]


def draft_from_body(batch_id: str, number: int, body: RoundReadout, sender: Sender) -> Draft:
    batch, each = round_to_post(batch_id, number)
    return _draft_plate(batch, each, plates.from_body(batch, each, body), body, sender)


def draft_from_files(
    batch_id: str,
    number: int,
    uploads: Sequence[Upload],
    asked: ReadoutFileQuery,
    sender: Sender,
    reason: str | None,
    targets: Mapping[str, list[str]] | None = None,
) -> Draft:
    """Raises `FileError`."""
    batch, each = round_to_post(batch_id, number)
    measured = plates.from_files(batch, each, uploads, asked, targets, sender.may_amend)
    return _draft_plate(batch, each, measured, said_with_files(asked, reason), sender)


def said_with_files(asked: ReadoutFileQuery, reason: str | None = None) -> RoundReadout:
    said = {"absent": asked.absent, "decoder": {"check_plate": asked.check_plate}}
    return RoundReadout.model_validate(said | {"reason": reason})


def read_plate(
    batch: StoredBatch,
    each: RoundState,
    measured: Mapping[str, MeasuredPlate],
    said: RoundReadout,
    sender: Sender,
) -> tuple[PlatePosted, dict[str, ReadoutDocument]]:
    """A post's event, which lacks only its readouts' ids, and those readouts by analyte."""
    indices_of(each.design, said.absent, "absent")
    corrections: list[RoundCorrection] = []
    earlier = batch.state.statements().pipetting[each.number - 1].corrections
    for at, given in enumerate(said.corrections):
        before, pointer = [*earlier, *corrections], f"/corrections/{at}"
        corrections.append(amendments.corrected(batch, each, given, before, pointer))
    readouts, pipetting = {}, Pipetting(absent=said.absent)
    for name, one in measured.items():
        of_others = controls_of_others(batch.document.analytes, name, each.design)
        readouts[name] = interpret(each.design, one, pipetting, batch.id, of_others)
        readouts[name].warnings += blocking(each.design.document.warnings)
    event = PlatePosted(
        round=each.number,
        of_design=each.design.id,
        readout_ids={},
        check_plate=said.decoder.check_plate,
        absent=said.absent,
        corrections=corrections,
        confirmed=amendments.verdicts(batch, said.confirmed),
        reason=said.reason if sender.may_amend else None,
    )
    acceptance.mark(event, batch, readouts, sender.may_amend)
    return event, readouts


def _draft_plate(
    batch: StoredBatch,
    each: RoundState,
    measured: Mapping[str, MeasuredPlate],
    said: RoundReadout,
    sender: Sender,
) -> Draft:
    event, readouts = read_plate(batch, each, measured, said, sender)
    files = next(iter(measured.values())).files
    ids, rows = new_readouts(each.design.id, list(readouts.values()), files, sender.actor)
    event.readout_ids = dict(zip(readouts, ids, strict=True))
    return _draft_event(batch, event, rows, sender.actor)


def _draft_event(
    batch: StoredBatch, event: PlatePosted | Amended, rows: Sequence[db.NewRow], actor: str | None
) -> Draft:
    """The event, and a decode of all that has then happened."""
    job = draft_job(DECODE_BATCH, {"batch_id": batch.id}, actor, design_id=batch.row.design_id)
    if isinstance(event, Amended):
        actions = ["batch.amended", *["batch.round_accepted"] * bool(event.accepted)]
    else:
        actions = ["batch.overruled"] * event.overrules

    def write(session: Session) -> None:
        if not store.append(session, batch.id, event, actor, status="decoding", job_id=job.id):
            raise NotFound.of("batch", batch.id)
        for action in actions:
            audit.record(session, action, batch.row, actor)
        job.save(session)

    return replace(job, id=batch.id, answer=b"", rows=rows, write=write)


async def until_decoded(batch_id: str, seconds: float) -> None:
    deadline, awaited = time.monotonic() + seconds, None
    while (left := deadline - time.monotonic()) > 0:
        row = await run_in_threadpool(store.get_row, batch_id)
        # The same job again means that the service is stopping.
        if row.status != "decoding" or row.job_id in (None, awaited):
            return
        awaited = row.job_id
        await waiting.until_ended(row.job_id or "", left)


async def _waited_for(batch_id: BatchId, wait: Wait = 0) -> str:
    if wait:
        await until_decoded(batch_id, wait)
    return batch_id


#: The id of the batch that a route's path names, once `?wait=` has had its time.
WaitedFor = Annotated[str, Depends(_waited_for)]
