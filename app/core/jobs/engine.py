"""Puts work on the engine's queues, inside the caller's own transaction."""

from functools import cache

from dbos import (
    DBOS,
    DBOSClient,
    DBOSPortableJSONSerializer,
    EnqueueOptions,
    WorkflowSerializationFormat,
)
from sqlalchemy import event
from sqlalchemy.orm import Session

from app.core import db
from app.core.jobs.kinds import JobKind, Task

APPLICATION = "poolwise"
# The engine runs only work of its own version. This one is not the release's, so that an
# upgrade strands nothing: the two workflows take ids alone and record no steps.
APPLICATION_VERSION = "1"
JOB_WORKFLOW = "job"
TASK_WORKFLOW = "task"
TASK_QUEUE = "tasks"
DECODES_PER_WORKFLOW = 8


def migrate() -> None:
    DBOS.migrate(db.database_url().render_as_string(hide_password=False))


@cache
def _client() -> DBOSClient:
    return DBOSClient(
        system_database_engine=db.engine(),
        serializer=DBOSPortableJSONSerializer(),
        application_name=APPLICATION,
        lazy=True,
        retry_connection_errors=False,
    )


def _options(workflow: str, queue: str) -> EnqueueOptions:
    return {
        "workflow_name": workflow,
        "queue_name": queue,
        "app_version": APPLICATION_VERSION,
        "serialization_type": WorkflowSerializationFormat.PORTABLE,
    }


def enqueue_job(session: Session, kind: JobKind, job_id: str) -> None:
    """Queue the job as the session commits."""
    session.info.setdefault("jobs", {}).setdefault(kind, []).append(job_id)


@event.listens_for(Session, "before_commit")
def _enqueue_jobs(session: Session) -> None:
    # A workflow costs more than the rest of accepting a plate, so plates that share a commit
    # share one. Planning jobs are long, and each must be free to go to another worker.
    for kind, job_ids in session.info.pop("jobs", {}).items():
        step = DECODES_PER_WORKFLOW if kind.queue == "decodes" else 1
        for start in range(0, len(job_ids), step):
            _client().enqueue_in_transaction(
                session.connection(),
                _options(JOB_WORKFLOW, kind.queue),
                kind.name,
                job_ids[start : start + step],
            )


def enqueue_task(session: Session, task: Task, *args: str | int, delay_s: float = 0) -> None:
    """Have a worker call `task.run(*args)`, no sooner than `delay_s` after the commit."""
    options = _options(TASK_WORKFLOW, TASK_QUEUE)
    if delay_s > 0:
        options["delay_seconds"] = delay_s
    _client().enqueue_in_transaction(session.connection(), options, task.name, list(args))
