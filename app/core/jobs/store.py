"""Drafting, reading and cancelling jobs."""

import json
import re
import time
from dataclasses import dataclass
from functools import partial
from typing import Any

import sqlalchemy as sa
from pydantic_core import to_json
from sqlalchemy.orm import undefer

from app import __version__
from app.core import audit, db
from app.core.errors import Busy, Conflict, NotFound
from app.core.jobs.engine import enqueue_job
from app.core.jobs.kinds import UNFINISHED, JobKind, Status
from app.core.jobs.models import JobRow
from app.core.packing import unpack
from app.core.settings import Settings
from app.core.web.paging import PageRequest, equal_where_given
from app.core.web.storing import Draft
from app.labfiles.messages import Notice

MAX_PAGE_BYTES = 16 * 2**20
FEW_DESIGNS = 500
_COLUMNS = frozenset(JobRow.__table__.columns.keys())


def draft_job(
    kind: JobKind,
    params: dict[str, Any],
    actor: str | None,
    *,
    design_id: str | None = None,
    readout_id: str | None = None,
) -> Draft:
    """A job, ready to be stored and queued. `params` is JSON-ready."""
    _claim_room(kind)
    values = dict.fromkeys(_COLUMNS) | {
        "id": (job_id := db.new_id(kind.id_prefix)),
        "created_at": db.now(),
        "created_by": actor,
        "kind": kind.name,
        "status": "queued",
        "progress": 0.0,
        "attempts": 0,
        "design_id": design_id,
        "readout_id": readout_id,
        "version": __version__,
        "params": params,
        "result_size": 0,
    }
    return Draft(
        id=job_id,
        answer=_render(kind, values),
        rows=[(JobRow, values)],
        write=partial(enqueue_job, kind=kind, job_id=job_id),
        design_id=design_id,
    )


@dataclass
class _Depth:
    count: int = 0
    counted_at: float = -1e9


_depths: dict[str, _Depth] = {}


def _claim_room(kind: JobKind) -> None:
    """Refuse work for a full queue. Far from the limit, a recent count is good enough."""
    limit = Settings.get().max_queue_depth
    depth = _depths.setdefault(kind.name, _Depth())
    if depth.count >= limit or time.monotonic() - depth.counted_at > 0.5:
        query = sa.select(sa.func.count()).where(
            JobRow.kind == kind.name, JobRow.status == "queued"
        )
        with db.read() as session:
            depth.count, depth.counted_at = session.scalar(query) or 0, time.monotonic()
    if depth.count >= limit:
        raise Busy(
            f"the {kind.name} queue is full, with {depth.count:,} waiting"
            " (POOLWISE_MAX_QUEUE_DEPTH); nothing was stored, so send this again shortly",
            headers={"Retry-After": "5"},
        )
    depth.count += 1


_WARNING = re.compile(rb'\{"code":"\w+","message":"(?:[^"\\]|\\.)*"\}')


def _render(kind: JobKind, values: dict[str, Any]) -> bytes:
    known = values["params"] | values
    # A job of an earlier release lacks the settings added since.
    shown = {
        name: known[name] if name in known else field.get_default(call_default_factory=True)
        for name, field in kind.schema.model_fields.items()
        if name != "result"
    }
    result = unpack(values["result"]) if values["result"] else b"null"
    if b'"severity":' not in result:  # Release 0.2.0 stored warnings without it.
        result = _WARNING.sub(lambda found: to_json(Notice(**json.loads(found[0]))), result)
    return to_json(shown)[:-1] + b',"result":' + result + b"}"


def render(kind: JobKind, row: JobRow) -> bytes:
    """The job's resource as JSON. Its result is passed on as stored, unparsed."""
    return _render(kind, {name: getattr(row, name) for name in _COLUMNS})


def get_job(kind: JobKind, job_id: str) -> JobRow:
    thing = kind.name.replace("_", " ")
    row = db.get(JobRow, job_id, thing, undefer(JobRow.result))
    if row.kind != kind.name:
        raise NotFound.of(thing, job_id)
    return row


def matching(
    kind: JobKind,
    *,
    status: Status | None = None,
    design_id: str | None = None,
    readout_id: str | None = None,
    designs: "sa.Select[str] | None" = None,
) -> sa.ColumnElement[bool]:
    """The condition for a list of jobs, put so that the database takes the narrowest index."""
    filters = {JobRow.status: status, JobRow.design_id: design_id, JobRow.readout_id: readout_id}
    conditions = equal_where_given(filters)
    narrow = bool(design_id or readout_id)
    if designs is not None:
        with db.read() as session:
            first = session.scalars(designs.limit(FEW_DESIGNS + 1)).all()
        few = len(first) <= FEW_DESIGNS
        conditions.append(JobRow.design_id.in_(first if few else designs))
        narrow |= few
    # An expression uses no index. SQLite would otherwise walk every job of the kind, in order.
    return sa.and_((JobRow.kind + "" if narrow else JobRow.kind) == kind.name, *conditions)


def page_of_jobs(
    page: PageRequest, condition: sa.ColumnElement[bool]
) -> tuple[list[JobRow], str | None]:
    """A page, which ends early where its results would be very large."""
    rows, cursor = page.fetch(sa.select(JobRow).where(condition), JobRow.id)
    size = 0
    for count, row in enumerate(rows):
        size += row.result_size
        if count and size > MAX_PAGE_BYTES:
            rows, cursor = rows[:count], rows[count - 1].id
            break
    whole = sa.select(JobRow).where(JobRow.id.in_([row.id for row in rows]))
    whole = whole.options(undefer(JobRow.result)).order_by(JobRow.id.desc())
    with db.read() as session:
        return list(session.scalars(whole)), cursor


def cancel_job(kind: JobKind, job_id: str, actor: str | None) -> JobRow:
    """Mark the job cancelled. Its worker sees that, and kills the process that runs it."""
    row = get_job(kind, job_id)
    with db.write() as session:
        cancelled = session.scalar(
            sa.update(JobRow)
            .where(JobRow.id == job_id, JobRow.status.in_(UNFINISHED))
            .values(status="cancelled", finished_at=db.now())
            .returning(JobRow.id)
        )
        if cancelled:
            audit.record(session, f"{kind.name}.cancelled", row, actor)
    row = get_job(kind, job_id)
    if row.status != "cancelled":
        raise Conflict(f"it has already {row.status}, so there is nothing to cancel")
    return row
