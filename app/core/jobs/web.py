"""What the routes of every kind of job do."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic_core import to_json

from app.core import db
from app.core.jobs import store, waiting
from app.core.jobs.kinds import UNFINISHED, JobKind
from app.core.web.paging import PageRequest
from app.core.web.routing import json_response
from app.core.web.storing import Draft, Storer, actor_of

Wait = Annotated[
    float,
    Query(
        ge=0,
        le=60,
        description="Hold the answer until the work ends, for at most this many seconds.",
    ),
]


async def start(
    kind: JobKind,
    storer: Storer,
    prepare: Callable[[], Draft],
    wait: float,
    *,
    content: bytes | None = None,
) -> Response:
    """Store and queue the job that `prepare` drafts, and answer 202."""
    receipt = await storer.store(prepare, content=content, brief=True, keep_answer=not wait)
    answer = receipt.answer
    if wait:
        await waiting.until_ended(receipt.id, wait)
    if wait or answer is None:
        try:
            _, answer = await run_in_threadpool(_current, kind, receipt.id)
        except Exception as error:
            # The job is stored, and the client must hear that even if the database has gone.
            if answer is None or not db.is_outage(error):
                raise
    return receipt.respond(202, kind.collection, answer)


async def show(kind: JobKind, job_id: str, wait: float) -> Response:
    status, answer = await run_in_threadpool(_current, kind, job_id)
    if wait and status in UNFINISHED:
        await waiting.until_ended(job_id, wait)
        _, answer = await run_in_threadpool(_current, kind, job_id)
    return json_response(answer)


def _current(kind: JobKind, job_id: str) -> tuple[str, bytes]:
    row = store.get_job(kind, job_id)
    return row.status, store.render(kind, row)


def show_page(kind: JobKind, page: PageRequest, **filters: Any) -> Response:
    """Takes the filters of `store.matching`. Like `cancel` it blocks, so needs a `def` route."""
    rows, cursor = store.page_of_jobs(page, store.matching(kind, **filters))
    items = b",".join(store.render(kind, row) for row in rows)
    return json_response(b'{"items":[%b],"next_cursor":%b}' % (items, to_json(cursor)))


def cancel(kind: JobKind, job_id: str, request: Request) -> Response:
    return json_response(store.render(kind, store.cancel_job(kind, job_id, actor_of(request))))
