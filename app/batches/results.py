"""Makes a decode's outcome the batch's current results, unless more has happened since."""

from collections import Counter
from typing import Any

import sqlalchemy as sa
from sqlalchemy.orm import Session

from app.batches import store
from app.batches.journal import ResultsChanged
from app.batches.models import BatchRow, Progress, ResultRow
from app.batches.schemas import Change
from app.batches.work import DECODE_BATCH, Outcome
from app.core import db
from app.core.jobs.kinds import JobEnd
from app.core.jobs.models import JobRow
from app.core.packing import unpack
from app.labfiles.messages import Notice
from app.readouts.models import ReadoutRow
from app.webhooks.work import announce_event

_RESULTS = db.Base.metadata.tables[ResultRow.__tablename__]
_SET_LINE = _RESULTS.update().where(
    ResultRow.batch_id == sa.bindparam("of_batch"), ResultRow.line == sa.bindparam("at")
)
#: A LIMS is sent a result again where one of these changes.
_REVISED = ("result", "final", "basis", "corrected")


def store_results(session: Session, end: JobEnd) -> None:
    """Each event queues a decode of its own, so one that is overtaken is simply dropped."""
    if end.kind != DECODE_BATCH.name:
        return
    connection = session.connection()
    job = connection.execute(
        sa.select(JobRow.params, JobRow.result, JobRow.error).where(JobRow.id == end.id)
    ).one()
    batch = connection.execute(
        sa.select(BatchRow.__table__).where(BatchRow.id == job.params["batch_id"]).with_for_update()
    ).first()
    # The batch's own rows hold all that is kept.
    connection.execute(sa.update(JobRow).where(JobRow.id == end.id).values(result=None))
    if batch is None or batch.status != "decoding":
        return
    if end.status == "failed":
        if batch.job_id == end.id:
            _hold(session, batch, end, job.error["message"])
        return
    outcome = Outcome.model_validate_json(unpack(job.result))
    if outcome.progress.sequence == batch.sequence:
        _apply(session, batch, end, outcome)


def _apply(session: Session, batch: Any, end: JobEnd, outcome: Outcome) -> None:
    changes = _write_lines(session, batch, end, outcome)
    revision = batch.revision + bool(changes)
    counts: Counter[str] = Counter()
    for own in outcome.progress.counts_by_analyte.values():
        counts.update(own)
    values = outcome.model_dump(include={"status", "tests_used", "transfers"}) | {
        "revision": revision,
        "counts": dict(counts),
        "progress": store.packed(outcome.progress),
        "lesson": outcome.lesson and store.packed(outcome.lesson),
    }
    _update(session, batch, values)
    for withdrawn in (False, True):
        ids = [id for id, own in outcome.withdrawn.items() if own == withdrawn]
        changed = ReadoutRow.id.in_(ids), ReadoutRow.withdrawn.is_distinct_from(withdrawn)
        session.connection().execute(
            sa.update(ReadoutRow).where(*changed), {"withdrawn": withdrawn}
        )
    if changes:
        event = ResultsChanged(revision=revision, changes=changes)
        db.insert(session, *store.event_row(batch.id, batch.sequence + 1, event, None))
        _update(session, batch, {"sequence": batch.sequence + 1})
    data = {"batch_id": batch.id, "revision": revision, "status": outcome.status}
    announce_event(session, "batch.updated", end, data)
    if outcome.status == "complete" and (changes or batch.lesson is None):
        announce_event(session, "batch.completed", end, data)


def _write_lines(session: Session, batch: Any, end: JobEnd, outcome: Outcome) -> list[Change]:
    query = sa.select(_RESULTS).where(ResultRow.batch_id == batch.id).order_by(ResultRow.line)
    updates, changes = [], []
    # A held plate that reopens nothing takes back no result of a batch that was complete.
    settled = all(line.decided for line in outcome.lines)
    for old, line in zip(session.connection().execute(query), outcome.lines, strict=True):
        new = line._asdict()
        stands = settled and old.final and old.result == line.result
        new["final"] = new.pop("decided") and (outcome.released or stands)
        # A result that only waits for the batch to complete again has not been overturned.
        overturned = old.reported is not None and (old.reported, True) != line[:2]
        goes_out = new["final"] and (line.result != "inconclusive" or old.reported is None)
        new["reported"] = line.result if goes_out else old.reported
        new["corrected"] = old.corrected or overturned
        if all(getattr(old, name) == value for name, value in new.items()):
            continue
        stamp = {"revision": old.revision, "changed_at": old.changed_at}
        if any(getattr(old, name) != new[name] for name in _REVISED):
            stamp = {"revision": batch.revision + 1, "changed_at": end.finished_at}
            changes.append(Change.model_validate(old._asdict() | new | {"previous": old.result}))
        updates.append({"of_batch": batch.id, "at": old.line} | new | stamp)
    if updates:
        session.connection().execute(_SET_LINE, updates)
    return changes


def _hold(session: Session, batch: Any, end: JobEnd, cause: str) -> None:
    progress = Progress.model_validate_json(unpack(batch.progress))
    message = (
        f"The last decode failed ({cause}), so the results leave out what was last posted. Nothing"
        " is lost."
    )
    others = [warning for warning in progress.warnings if warning.code != "decode_failed"]
    progress.warnings = [Notice("decode_failed", message), *others]
    _update(session, batch, {"status": "held", "progress": store.packed(progress), "lesson": None})
    data = {"batch_id": batch.id, "revision": batch.revision, "status": "held"}
    announce_event(session, "batch.updated", end, data)


def _update(session: Session, batch: Any, values: dict[str, Any]) -> None:
    update = sa.update(BatchRow).where(BatchRow.id == batch.id)
    session.connection().execute(update.values(updated_at=db.now(), **values))
