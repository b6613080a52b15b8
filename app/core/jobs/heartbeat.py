"""Keeps a worker's heartbeat, and finds the work that nobody is doing.

The engine does not notice a dead worker, nor a claim whose answer was lost with the connection.
"""

import logging
import threading
import time
from collections.abc import Callable

import sqlalchemy as sa
from dbos import DBOS, WorkflowStatus

from app.core import db
from app.core.jobs.models import WorkerRow

logger = logging.getLogger(__name__)

BEATS_PER_TIMEOUT = 5
SWEEP_BATCH = 2000


class Heartbeat:
    def __init__(self, worker_id: str, timeout_s: float) -> None:
        self._id, self._timeout_s = worker_id, timeout_s
        #: The workflows that this worker's threads are in.
        self.held: set[str] = set()
        self._last_heard: dict[str, tuple[int, float]] = {}
        self._stray: set[str] = set()
        self._stopped = threading.Event()

    def start(self) -> None:
        for chore in (self.beat, self._tend):
            threading.Thread(target=self._repeat, args=(chore,), daemon=True).start()

    def stop(self) -> None:
        """Leave the list of workers, so that the others take over this one's work at once."""
        self._stopped.set()
        with db.write() as session:
            session.execute(sa.delete(WorkerRow).where(WorkerRow.id == self._id))

    def _repeat(self, chore: Callable[[], None]) -> None:
        while not self._stopped.wait(self._timeout_s / BEATS_PER_TIMEOUT):
            try:
                chore()
            except Exception as error:
                # No one could beat during an outage, so everyone gets a full timeout after it.
                self._last_heard = {}
                logger.warning("a worker's upkeep failed", exc_info=error)

    def beat(self) -> None:
        with db.write() as session:
            beaten = session.scalar(
                sa.update(WorkerRow)
                .where(WorkerRow.id == self._id)
                .values(beats=(WorkerRow.beats + 1) % 2**30)
                .returning(WorkerRow.id)
            )
            if beaten is None:
                session.add(WorkerRow(id=self._id, beats=0))

    def _tend(self) -> None:
        # Listed first: a worker beats before it claims, so every claimant alive is then seen.
        pending = _workflows(status="PENDING")
        alive = self._living_workers()
        dead = {workflow.executor_id for workflow in pending} - alive - {self._id}
        if dead:
            recovered = DBOS.recover_workflows([worker for worker in dead if worker])
            logger.warning("took back a dead worker's jobs", extra={"count": len(recovered)})

        mine = {workflow.workflow_id for workflow in pending if workflow.executor_id == self._id}
        stray = mine - self.held
        for workflow in pending:
            if workflow.workflow_id in stray & self._stray:
                DBOS.resume_workflow(workflow.workflow_id, queue_name=workflow.queue_name)
        self._stray = stray

        if finished := _workflows(status=["SUCCESS", "ERROR"], limit=SWEEP_BATCH):
            DBOS.delete_workflows([workflow.workflow_id for workflow in finished])

    def _living_workers(self) -> set[str]:
        with db.read() as session:
            beats = {row.id: row.beats for row in session.scalars(sa.select(WorkerRow))}
        now, before = time.monotonic(), self._last_heard
        heard = self._last_heard = {
            worker: before[worker] if before.get(worker, (None,))[0] == count else (count, now)
            for worker, count in beats.items()
        }
        silent = {worker for worker, (_, at) in heard.items() if now - at > self._timeout_s}
        if silent:
            with db.write() as session:
                session.execute(sa.delete(WorkerRow).where(WorkerRow.id.in_(silent)))
        return set(beats) - silent


def _workflows(status: str | list[str], limit: int | None = None) -> list[WorkflowStatus]:
    return DBOS.list_workflows(status=status, limit=limit, load_input=False, load_output=False)
