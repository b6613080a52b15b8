"""Stored batches: reading them back, and appending to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel
from sqlalchemy.orm import Session, undefer_group

import gt.rounds
from app.batches.journal import EVENTS, Event, ResultsChanged, State
from app.batches.models import BatchDocument, BatchRow, CohortOutcome, EventRow, Progress, ResultRow
from app.batches.schemas import BatchResults, BatchSummary, CurrentResult, FoundResult
from app.core import audit, db
from app.core.errors import NotFound
from app.core.jobs.models import JobRow
from app.core.packing import pack, unpack
from app.core.schemas import Page
from app.core.web.paging import PageRequest, equal_where_given
from app.designs.models import DesignRow
from app.designs.store import cached_design
from app.labfiles.messages import Notice

MOST_MATCHES = 50
_RESULT = [getattr(ResultRow, name) for name in CurrentResult.model_fields]


@dataclass(frozen=True)
class StoredBatch:
    """A batch as it stood at one moment."""

    row: BatchRow
    document: BatchDocument
    progress: Progress
    state: State

    @property
    def id(self) -> str:
        return self.row.id


def packed(model: BaseModel) -> bytes:
    return pack(model.model_dump_json().encode())


def get_row(batch_id: str) -> BatchRow:
    return db.get(BatchRow, batch_id, "batch")


def get_batch(batch_id: str, *, with_withdrawn: bool = False) -> StoredBatch:
    """A withdrawn round is left out, but for the decode, which may find that it serves again."""
    row = db.get(BatchRow, batch_id, "batch", undefer_group("content"))
    causes = EventRow.kind != ResultsChanged.kind, EventRow.sequence <= row.sequence
    state = State.of((each.sequence, event) for each, event in events_of(batch_id, *causes))
    if not state.rounds:
        raise NotFound.of("batch", batch_id)
    state.sequence, progress = row.sequence, _progress(row.progress)
    void = () if with_withdrawn else progress.withdrawn_designs
    while state.rounds[-1].design.id in void and not state.rounds[-1].plates:
        state.rounds.pop()
    return StoredBatch(row, _document(row.document), progress, state)


def warnings_of(progress: Progress, document: BatchDocument) -> list[Notice]:
    """A blocking warning of round 1's design passes to its plate, and is accepted with that."""
    passed_on = progress.counting is not None and (progress.counting or progress.held_rounds)
    own = [w for w in document.warnings if not (passed_on and w.severity == "blocking")]
    return [*progress.warnings, *own]


def _document(blob: bytes) -> BatchDocument:
    return BatchDocument.model_validate_json(unpack(blob))


def _progress(blob: bytes) -> Progress:
    return Progress.model_validate_json(unpack(blob))


def events_of(batch_id: str, *conditions: sa.ColumnElement[bool]) -> list[tuple[EventRow, Event]]:
    query = sa.select(EventRow).where(EventRow.batch_id == batch_id, *conditions)
    with db.read() as session:
        rows = session.scalars(query.order_by(EventRow.sequence)).all()
    return [(row, EVENTS[row.kind].model_validate_json(unpack(row.document))) for row in rows]


def event_row(batch_id: str, sequence: int, event: Event, actor: str | None) -> db.NewRow:
    return EventRow, {
        "batch_id": batch_id,
        "sequence": sequence,
        "created_at": db.now(),
        "created_by": actor,
        "kind": event.kind,
        "design_id": getattr(event, "design_id", None),
        "document": packed(event),
    }


def append(
    session: Session,
    batch_id: str,
    event: Event,
    actor: str | None,
    *conditions: sa.ColumnElement[bool],
    **values: Any,
) -> bool:
    """Add the event, and set `values` on the batch. False where it no longer meets `conditions`."""
    update = sa.update(BatchRow).where(BatchRow.id == batch_id, *conditions)
    update = update.values(sequence=BatchRow.sequence + 1, updated_at=db.now(), **values)
    sequence = session.connection().scalar(update.returning(BatchRow.sequence))
    if sequence is not None:
        db.insert_at_commit(session, [event_row(batch_id, sequence, event, actor)])
    return sequence is not None


def summarise(row: BatchRow) -> BatchSummary:
    return BatchSummary.model_validate(row, from_attributes=True)


def made_within(start: datetime | None, end: datetime | None) -> list[sa.ColumnElement[bool]]:
    since = [BatchRow.created_at >= start] if start else []
    return [*since, *([BatchRow.created_at < end] if end else [])]


def _holding(sample_id: str) -> sa.ColumnElement[bool]:
    return BatchRow.id.in_(sa.select(ResultRow.batch_id).where(ResultRow.sample_id == sample_id))


def list_batches(
    page: PageRequest,
    *,
    status: str | None = None,
    series: str | None = None,
    name: str | None = None,
    sample_id: str | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
) -> Page[BatchSummary]:
    filters = {BatchRow.status: status, BatchRow.series: series, BatchRow.name: name}
    conditions = [*equal_where_given(filters), *made_within(start, end)]
    conditions += [_holding(sample_id)] if sample_id else []
    return page.of(sa.select(BatchRow).where(*conditions), BatchRow.id, summarise)


def recent_series(most: int = 200) -> Sequence[str]:
    """Their names, the one last used first."""
    named = sa.select(BatchRow.series).where(BatchRow.series.is_not(None))
    query = named.group_by(BatchRow.series).order_by(sa.func.max(BatchRow.id).desc())
    with db.read() as session:
        return [name for name in session.scalars(query.limit(most)) if name]


def batches_known_as(text: str) -> Sequence[str]:
    """By id, by name or by the design of a round. Unfinished ones first, then the newest."""
    with_design = sa.select(EventRow.batch_id).where(EventRow.design_id == text)
    known = sa.or_(BatchRow.id == text, BatchRow.name == text, BatchRow.id.in_(with_design))
    order = BatchRow.status == "complete", BatchRow.id.desc()
    with db.read() as session:
        query = sa.select(BatchRow.id).where(known).order_by(*order).limit(MOST_MATCHES)
        return session.scalars(query).all()


def get_results(batch_id: str, sample_id: str | None = None) -> BatchResults:
    """All of one revision: the batch is read again if it moved on meanwhile."""
    query = sa.select(*_RESULT).where(ResultRow.batch_id == batch_id).order_by(ResultRow.line)
    query = query.where(*equal_where_given({ResultRow.sample_id: sample_id}))
    while True:
        row = db.get(BatchRow, batch_id, "batch", undefer_group("content"))
        with db.read() as session:
            items = [line._asdict() for line in session.connection().execute(query)]
        now = get_row(batch_id)
        if (now.sequence, now.status) == (row.sequence, row.status):
            progress = _progress(row.progress)
            warnings = warnings_of(progress, _document(row.document))
            shown = {"warnings": warnings, "detection": progress.detection, "items": items}
            return BatchResults.model_validate(vars(row) | shown)


def reported_negative(batch_id: str, analyte: str) -> set[str]:
    """The ids of the samples that last went out as negative."""
    own = ResultRow.batch_id == batch_id, ResultRow.analyte == analyte
    query = sa.select(ResultRow.sample_id).where(*own, ResultRow.reported == "negative")
    with db.read() as session:
        return set(session.scalars(query))


def find_sample(sample_id: str, page: PageRequest) -> Page[FoundResult]:
    """A page of batches, with the sample's line for each analyte."""
    rows, cursor = page.fetch(sa.select(BatchRow).where(_holding(sample_id)), BatchRow.id)
    items = [
        FoundResult(
            **dict(line),
            batch_id=row.id,
            batch_name=row.name,
            batch_status=results.status,
            warnings=results.warnings,
        )
        for row in rows
        for results in [get_results(row.id, sample_id)]
        for line in results.items
    ]
    return Page(items=items, next_cursor=cursor)


def cohort_outcomes(series: str) -> list[CohortOutcome]:
    """Of its latest complete batches, oldest first."""
    query = sa.select(BatchRow.lesson).where(
        BatchRow.series == series, BatchRow.lesson.is_not(None)
    )
    with db.read() as session:
        blobs = session.scalars(query.order_by(BatchRow.id.desc()).limit(gt.rounds.MEMORY)).all()
    return [CohortOutcome.model_validate_json(unpack(blob)) for blob in reversed(blobs) if blob]


def has_posted_to(batch_id: str, actor: str) -> bool:
    posted = sa.exists().where(EventRow.batch_id == batch_id, EventRow.created_by == actor)
    with db.read() as session:
        return bool(session.scalar(sa.select(posted)))


def delete_batch(batch_id: str, actor: str | None) -> None:
    """With the designs that it made. One that it adopted stays, and so do its readouts."""

    def delete(session: Session) -> None:
        row = session.scalar(sa.select(BatchRow).where(BatchRow.id == batch_id).with_for_update())
        if row is None:
            raise NotFound.of("batch", batch_id)
        rounds = sa.select(EventRow.design_id).where(EventRow.batch_id == batch_id)
        designs = [cached_design(id) for id in session.scalars(rounds).all() if id]
        own = [design.id for design in designs if design.document.batch_id == batch_id]
        session.execute(sa.delete(BatchRow).where(BatchRow.id == batch_id))
        session.execute(sa.delete(DesignRow).where(DesignRow.id.in_(own)))
        of_batch = JobRow.params["batch_id"].as_string() == batch_id
        session.execute(sa.delete(JobRow).where(JobRow.design_id == row.design_id, of_batch))
        audit.record(session, "batch.deleted", row, actor)

    db.transact(delete)
    cached_design.cache_clear()
