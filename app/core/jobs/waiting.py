"""Holds requests until their jobs end. One task polls for all of them, and holds no thread."""

import asyncio
import contextlib

import sqlalchemy as sa
from fastapi.concurrency import run_in_threadpool

from app.core import db
from app.core.jobs.kinds import UNFINISHED
from app.core.jobs.models import JobRow

POLL_S = 0.015

_waiting: dict[asyncio.Event, str] = {}
_poller: asyncio.Task[None] | None = None
_stopping = False


async def until_ended(job_id: str, seconds: float) -> None:
    global _poller
    ended = asyncio.Event()
    _waiting[ended] = job_id
    if _poller is None or _poller.done():
        _poller = asyncio.create_task(_poll())
    try:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(ended.wait(), seconds)
    finally:
        del _waiting[ended]


def stop() -> None:
    """Let every held request answer now, so that the server can stop."""
    global _stopping
    _stopping = True


async def _poll() -> None:
    while _waiting:
        await asyncio.sleep(POLL_S)
        asked = dict(_waiting)
        held = set() if _stopping else await run_in_threadpool(_unfinished, set(asked.values()))
        for ended, job_id in asked.items():
            if job_id not in held:
                ended.set()


def _unfinished(job_ids: set[str]) -> set[str]:
    query = sa.select(JobRow.id, JobRow.status).where(JobRow.id.in_(job_ids))
    try:
        with db.engine().connect() as connection:
            return {id for id, status in connection.execute(query) if status in UNFINISHED}
    except sa.exc.SQLAlchemyError:
        # Nothing is known, so each request is released to answer as best it can.
        return set()
