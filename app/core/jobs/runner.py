"""Takes one job from queued to its end. Every write is conditional, so it may run twice."""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any, Literal, TypeVar

import sqlalchemy as sa
from sqlalchemy.orm import Session

from app import __version__
from app.core import db
from app.core.jobs.child import Failed, Outage, Succeeded
from app.core.jobs.kinds import UNFINISHED, EndHook, JobEnd, JobKind, Work
from app.core.jobs.models import JobRow
from app.core.jobs.processes import Child, ProcessPool

logger = logging.getLogger(__name__)

T = TypeVar("T")

# A job that has been running at this many deaths is run alone, so that it can kill no other.
SUSPECT_AFTER = 2
MAX_ATTEMPTS = 4
CHECK_EVERY_S = 0.5

_JOBS = db.Base.metadata.tables[JobRow.__tablename__]
_UPDATE = _JOBS.update().where(
    JobRow.id == sa.bindparam("job_id"), sa.or_(*(JobRow.status == s for s in UNFINISHED))
)
_CLAIM = _UPDATE.values(status="running", progress=0.0, attempts=JobRow.attempts + 1).returning(
    JobRow.attempts, JobRow.design_id, JobRow.readout_id, JobRow.params
)
_FINISH = _UPDATE.values(version=__version__).returning(JobRow.design_id, JobRow.readout_id)
_HAND_BACK = _UPDATE.values(status="queued", progress=0.0, attempts=JobRow.attempts - 1)
_DIED = Failed(
    "worker_died", f"the process that ran it died {MAX_ATTEMPTS} times, perhaps for lack of memory"
)


class Stopping(BaseException):
    """Leaves the job to another worker. The engine would record an `Exception` as its end."""


def despite_outages(action: Callable[[], T]) -> T:
    while True:
        try:
            return action()
        except Exception as error:
            if not db.is_outage(error):
                raise
            logger.warning("the database does not answer; trying again")
            time.sleep(1)


def _write(work: Callable[[Session], T]) -> T:
    return despite_outages(lambda: db.write_soon(work).result())


def _update(statement: sa.Update, job_id: str, **values: Any) -> Callable[[Session], bool]:
    """A write that says whether the job was still unfinished."""
    parameters = {"job_id": job_id, **values}
    return lambda session: session.connection().execute(statement, parameters).rowcount > 0


def _claim(job_id: str) -> tuple[Work, int] | None:
    """Mark the job as running, and give it with the number of this attempt."""
    claim = {"job_id": job_id, "started_at": db.now()}
    row = _write(lambda session: session.connection().execute(_CLAIM, claim).first())
    if row is None:
        return None
    return Work(job_id, row.design_id, row.readout_id, row.params), row.attempts


class Runner:
    def __init__(self, pools: dict[str, ProcessPool], hooks: Sequence[EndHook]) -> None:
        self._pools, self._hooks = pools, hooks
        #: No job starts once `draining` is set, and running ones are handed back at `stopping`.
        self.draining, self.stopping = threading.Event(), threading.Event()
        self.running: set[str] = set()

    def run(self, kind: JobKind, job_id: str) -> None:
        try:
            outcome = self._compute(kind, job_id)
            if outcome is not None:
                _finish(kind, job_id, outcome, self._hooks)
        except Exception:
            logger.exception("a job could not be run or stored", extra={"job_id": job_id})
            self._fail(kind, job_id)
        finally:
            self.running.discard(job_id)

    def _compute(self, kind: JobKind, job_id: str) -> Succeeded | Failed | None:
        """The job's outcome, or None if it has been ended elsewhere."""
        alone = False
        while True:
            with self._pools[kind.queue].borrow(alone=alone) as child:
                self.running.add(job_id)
                if self.draining.is_set():
                    raise Stopping
                if (claimed := _claim(job_id)) is None:
                    return None
                work, attempts = claimed
                if attempts > MAX_ATTEMPTS:
                    return _DIED
                if attempts > SUSPECT_AFTER and not alone:
                    alone = True
                else:
                    try:
                        outcome = self._supervise(kind, work, child)
                    except EOFError:
                        logger.warning("a job's process died", extra={"job_id": job_id})
                        continue
                    if not isinstance(outcome, Outage):
                        return outcome
                    time.sleep(1)
                _write(_update(_HAND_BACK, job_id))

    def _supervise(
        self, kind: JobKind, work: Work, child: Child
    ) -> Succeeded | Failed | Outage | None:
        """The child's answer, or None if the job was cancelled or deleted meanwhile."""
        allowed = kind.deadline_s(work.params)
        child.send((kind.run, work))
        started = checked = time.monotonic()
        progress = 0.0
        while True:
            message = child.receive(CHECK_EVERY_S)
            if isinstance(message, Succeeded | Failed | Outage):
                return message
            progress = progress if message is None else message
            if self.stopping.is_set():
                child.kill()
                _write(_update(_HAND_BACK, work.id))
                raise Stopping
            if time.monotonic() - started > allowed:
                child.kill()
                return Failed("timed_out", f"it was stopped after running for {allowed:g} s")
            if time.monotonic() - checked >= CHECK_EVERY_S:
                checked = time.monotonic()
                if not _write(_update(_UPDATE, work.id, progress=progress)):
                    child.kill()
                    return None

    def _fail(self, kind: JobKind, job_id: str) -> None:
        """End the job as failed, with as many of the hooks as do not raise."""
        failure = Failed("internal_error", "an unexpected error; see the worker's log")
        for count in range(len(self._hooks), -1, -1):
            for hooks in combinations(self._hooks, count):
                try:
                    return _finish(kind, job_id, failure, hooks)
                except Exception:
                    logger.exception(
                        "a job's failure could not be stored", extra={"job_id": job_id}
                    )


def _finish(
    kind: JobKind, job_id: str, outcome: Succeeded | Failed, hooks: Sequence[EndHook]
) -> None:
    status: Literal["succeeded", "failed"]
    values: dict[str, Any]
    if isinstance(outcome, Succeeded):
        status = "succeeded"
        values = {"result": outcome.packed, "result_size": outcome.size, "progress": 1.0}
    else:
        status = "failed"
        values = {"error": {"code": outcome.code, "message": outcome.message}}

    def store_and_announce(session: Session) -> None:
        at = db.now()
        ending = {"job_id": job_id, "status": status, "finished_at": at, **values}
        if row := session.connection().execute(_FINISH, ending).first():
            end = JobEnd(job_id, kind.name, status, row.design_id, row.readout_id, at)
            for hook in hooks:
                hook(session, end)

    try:
        _write(store_and_announce)
    except sa.exc.IntegrityError:
        # A hook referred to something, such as a webhook, that was deleted at that moment.
        _write(store_and_announce)
    logger.info(f"{kind.name} {status}", extra={"job_id": job_id})
