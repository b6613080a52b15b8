"""A worker: takes jobs and tasks from the queues until it is told to stop."""

import contextlib
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NoReturn

from dbos import DBOS, DBOSPortableJSONSerializer, WorkflowSerializationFormat

from app.core import db
from app.core.jobs import engine
from app.core.jobs.child import lower_priority
from app.core.jobs.heartbeat import Heartbeat
from app.core.jobs.kinds import EndHook, JobKind, Task
from app.core.jobs.processes import ProcessPool
from app.core.jobs.runner import Runner, despite_outages
from app.core.settings import Settings

logger = logging.getLogger(__name__)

TASK_THREADS = 32
NICENESS = 5


def run_worker(
    kinds: Sequence[JobKind], tasks: Sequence[Task], hooks: Sequence[EndHook]
) -> NoReturn:
    settings = Settings.get()
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())

    decodes = ProcessPool("decodes", settings.decode_processes, niceness=NICENESS)
    planning = ProcessPool("planning", settings.planning_processes, niceness=2 * NICENESS)
    decodes.start()
    # A worker yields to the API, so that a backlog does not slow its answers. On Linux this spares
    # the thread just started, and so the compiling, which a busy machine would otherwise starve.
    lower_priority(NICENESS)
    runner = Runner({pool.name: pool for pool in (decodes, planning)}, hooks)
    worker_id = db.new_id("wrk")
    heartbeat = Heartbeat(worker_id, settings.worker_timeout_s)
    try:
        despite_outages(heartbeat.beat)
        _launch(
            worker_id, {k.name: k for k in kinds}, {t.name: t for t in tasks}, runner, heartbeat
        )
        # Jobs are claimed once a poll, so a worker claims a few more than it can run at once.
        DBOS.register_queue(
            decodes.name, worker_concurrency=4 * decodes.size + 4, polling_interval_sec=0.05
        )
        DBOS.register_queue(
            planning.name, worker_concurrency=planning.size, polling_interval_sec=0.25
        )
        DBOS.register_queue(
            engine.TASK_QUEUE, worker_concurrency=TASK_THREADS, polling_interval_sec=0.25
        )
        heartbeat.start()
        logger.info("worker started", extra={"worker_id": worker_id})
        while not stop.wait(1):
            pass
        _drain(runner, heartbeat, settings.stop_grace_s)
    except Exception:
        logger.exception("the worker failed")
        _exit(1)
    logger.info("worker stopped", extra={"worker_id": worker_id})
    _exit(0)


def _exit(status: int) -> NoReturn:
    for child in multiprocessing.active_children():
        child.kill()
    # Threads that wait for a child or for the database would hold up an ordinary exit.
    os._exit(status)


def _launch(
    worker_id: str,
    kinds: dict[str, JobKind],
    tasks: dict[str, Task],
    runner: Runner,
    heartbeat: Heartbeat,
) -> None:
    def carry_out(action: Callable[[Any], None], items: Sequence[Any]) -> None:
        """Each item has a thread, where it may also enqueue, as a workflow's own body may not."""
        workflow_id = DBOS.workflow_id or ""
        heartbeat.held.add(workflow_id)
        try:
            with ThreadPoolExecutor(len(items)) as threads:
                list(threads.map(action, items))
        except Exception:
            logger.exception("background work raised an error")
        finally:
            heartbeat.held.discard(workflow_id)

    # The runner counts a job's attempts itself, since the engine's count includes those at
    # which the job was only claimed, and waiting behind the one that killed the worker.
    def workflow(name: str) -> Callable[[Callable[..., None]], object]:
        portable = WorkflowSerializationFormat.PORTABLE
        return DBOS.workflow(name=name, max_recovery_attempts=None, serialization_type=portable)

    DBOS(
        config={
            "name": engine.APPLICATION,
            "application_version": engine.APPLICATION_VERSION,
            "executor_id": worker_id,
            "system_database_url": db.database_url().render_as_string(hide_password=False),
            # Losing one of the engine's own commits only makes it run a job again.
            "system_database_engine": db.create_engine(durable=False),
            "serializer": DBOSPortableJSONSerializer(),
            "run_migrations": False,
            "log_level": "WARNING",
        }
    )

    @workflow(engine.JOB_WORKFLOW)
    def run_jobs(kind_name: str, job_ids: list[str]) -> None:
        carry_out(lambda job_id: runner.run(kinds[kind_name], job_id), job_ids)

    @workflow(engine.TASK_WORKFLOW)
    def run_task(task_name: str, args: list[str | int]) -> None:
        carry_out(despite_outages, [lambda: tasks[task_name].run(*args)])

    DBOS.launch()


def _drain(runner: Runner, heartbeat: Heartbeat, grace_s: float) -> None:
    """Let running jobs finish for a while, then hand the rest back."""
    runner.draining.set()
    # This stops the claiming at once, and then waits longer than we do.
    patience = {"workflow_completion_timeout_sec": int(grace_s) + 5}
    threading.Thread(target=DBOS.destroy, kwargs=patience, daemon=True).start()
    _wait_while(lambda: bool(runner.running), grace_s)
    runner.stopping.set()
    _wait_while(lambda: bool(runner.running), 1)
    with contextlib.suppress(Exception):
        heartbeat.stop()


def _wait_while(condition: Callable[[], bool], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while condition() and time.monotonic() < deadline:
        time.sleep(0.05)
