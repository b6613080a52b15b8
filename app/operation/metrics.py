"""Prometheus metrics, read from the database so that any API process speaks for all workers."""

import threading
from datetime import datetime, timedelta

import sqlalchemy as sa
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest

from app.core import db
from app.core.jobs.kinds import UNFINISHED
from app.core.jobs.models import JobRow, WorkerRow

KINDS = ("decode", "batch", "simulation", "design_search")
BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800)
# A job's end may be committed some time after it is stamped, or stamped by a slower clock.
OVERLAP = timedelta(seconds=60)


class Metrics:
    """Counts the jobs that have ended since this process started."""

    def __init__(self) -> None:
        self._registry = registry = CollectorRegistry()
        kind = ["kind"]
        self._depth = Gauge("poolwise_queue_depth", "Jobs waiting.", kind, registry=registry)
        self._running = Gauge("poolwise_jobs_running", "Jobs running.", kind, registry=registry)
        self._oldest = Gauge(
            "poolwise_queue_oldest_seconds",
            "Age of the oldest job waiting.",
            kind,
            registry=registry,
        )
        self._workers = Gauge(
            "poolwise_workers", "Workers not known to be dead.", registry=registry
        )
        self._ended = Counter("poolwise_jobs", "Jobs ended.", [*kind, "status"], registry=registry)
        self._failures = Counter("poolwise_job_failures", "Jobs failed.", kind, registry=registry)
        self._wait = Histogram(
            "poolwise_queue_wait_seconds",
            "From a job's acceptance to its start.",
            kind,
            registry=registry,
            buckets=BUCKETS,
        )
        self._decode = Histogram(
            "poolwise_decode_seconds",
            "From a decode's start to its stored end.",
            registry=registry,
            buckets=BUCKETS,
        )
        self._lock = threading.Lock()
        self._since = db.now()
        self._counted: dict[str, datetime] = {}

    def scrape(self) -> bytes:
        with self._lock, db.engine().connect() as connection:
            self._measure_queues(connection)
            self._count_ended(connection)
            return generate_latest(self._registry)

    def _measure_queues(self, connection: sa.Connection) -> None:
        query = (
            sa.select(JobRow.kind, JobRow.status, sa.func.count(), sa.func.min(JobRow.created_at))
            .where(JobRow.kind.in_(KINDS), JobRow.status.in_(UNFINISHED))
            .group_by(JobRow.kind, JobRow.status)
        )
        now = db.now()
        found = {(kind, status): (n, at) for kind, status, n, at in connection.execute(query)}
        for kind in KINDS:
            waiting, oldest = found.get((kind, "queued"), (0, now))
            self._depth.labels(kind).set(waiting)
            self._oldest.labels(kind).set((now - oldest).total_seconds())
            self._running.labels(kind).set(found.get((kind, "running"), (0,))[0])
            self._failures.labels(kind)
            self._wait.labels(kind)
        self._workers.set(connection.scalar(sa.select(sa.func.count(WorkerRow.id))) or 0)

    def _count_ended(self, connection: sa.Connection) -> None:
        settled = max(self._since, db.now() - OVERLAP)
        times = JobRow.created_at, JobRow.started_at, JobRow.finished_at
        query = (
            sa.select(JobRow.id, JobRow.kind, JobRow.status, *times)
            .where(JobRow.finished_at >= self._since)
            .execution_options(yield_per=5000)
        )
        for id, kind, status, created, started, finished in connection.execute(query):
            if id in self._counted or finished is None:
                continue
            if finished >= settled:
                self._counted[id] = finished
            self._ended.labels(kind, status).inc()
            self._failures.labels(kind).inc(status == "failed")
            if started is not None:
                self._wait.labels(kind).observe(max(0, (started - created).total_seconds()))
                if kind == "decode" and status != "cancelled":
                    self._decode.observe((finished - started).total_seconds())
        self._since = settled
        self._counted = {id: at for id, at in self._counted.items() if at >= settled}
