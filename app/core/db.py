"""The database: this process's engine, its sessions, and the base of every table."""

import os
import queue
import re
import secrets
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa
from sqlalchemy.orm import DeclarativeBase, Mapped, Session, mapped_column
from sqlalchemy.orm.interfaces import ORMOption

from app.core.errors import NotFound, StartupError
from app.core.settings import Settings

T = TypeVar("T")
R = TypeVar("R", bound="Stored")

ID_PATTERN = r"[a-z]{3}_[0-9a-f]{26}"
MAX_BATCH = 64
DEADLOCK_RETRIES = 5


def new_id(prefix: str) -> str:
    """An id that sorts by its time of making, so that lists page by primary key."""
    return f"{prefix}_{time.time_ns() // 1000:014x}{secrets.token_hex(6)}"


def is_id(text: str) -> bool:
    return re.fullmatch(ID_PATTERN, text) is not None


def now() -> datetime:
    return datetime.now(UTC)


class UtcDateTime(sa.TypeDecorator[datetime]):
    """SQLite keeps no time zone, and PostgreSQL answers in the session's."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


class Base(DeclarativeBase):
    metadata = sa.MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map = {datetime: UtcDateTime, dict[str, Any]: sa.JSON(none_as_null=True)}  # noqa: RUF012


class Stored(Base):
    """The columns of everything that a request makes."""

    __abstract__ = True

    id: Mapped[str] = mapped_column(primary_key=True, sort_order=-1)
    created_at: Mapped[datetime] = mapped_column(default=now, sort_order=-1)
    created_by: Mapped[str | None] = mapped_column(sort_order=-1)


def default_file() -> Path:
    return Settings.get().data_dir.resolve() / "poolwise.db"


def database_url() -> sa.URL:
    settings = Settings.get()
    if settings.database_url is None:
        return _if_sqlite_will_do(sa.URL.create("sqlite", database=str(default_file())))
    try:
        url = sa.make_url(settings.database_url)
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("unknown")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return _if_sqlite_will_do(url)
    raise StartupError(
        "POOLWISE_DATABASE_URL must be postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE"
    )


def _if_sqlite_will_do(url: sa.URL) -> sa.URL:
    """Jobs are claimed and ended with RETURNING, which came with 3.35."""
    if sqlite3.sqlite_version_info < (3, 35):
        raise StartupError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and poolwise needs 3.35 or later."
            " Install it under a Python that has one, such as uv's or conda's, or set"
            " POOLWISE_DATABASE_URL to a PostgreSQL database"
        )
    return url


def is_missing() -> bool:
    """Whether the database is a SQLite file that is not there. Connecting would make it."""
    url = database_url()
    return url.get_backend_name() == "sqlite" and not os.path.exists(url.database or "")


def create_engine(*, durable: bool = True) -> sa.Engine:
    """A new engine. A SQLite commit that is not `durable` may be lost in a power cut."""
    url = database_url()
    # Parameters hold sample ids, which must stay out of error messages and so out of logs.
    options: dict[str, Any] = {"hide_parameters": True, "pool_timeout": 10}
    if url.get_backend_name() != "sqlite":
        from app.core.liveness import check_on_checkout

        timeouts = {"connect_timeout": 3, "tcp_user_timeout": 15_000}
        postgres = sa.create_engine(
            url,
            pool_size=8,
            max_overflow=4,
            connect_args={key: value for key, value in timeouts.items() if key not in url.query},
            **options,
        )
        sa.event.listen(postgres, "checkout", check_on_checkout)
        return postgres

    try:
        os.makedirs(os.path.dirname(os.path.abspath(url.database or "")), 0o700, exist_ok=True)
    except OSError as error:
        raise StartupError(f"the data folder cannot be made: {error}") from None
    # The driver begins at the first write, so a session holds the write lock no longer than that.
    connect_args = {"timeout": 30, "isolation_level": "IMMEDIATE"}
    sqlite = sa.create_engine(
        url, pool_size=16, max_overflow=48, connect_args=connect_args, **options
    )

    @sa.event.listens_for(sqlite, "connect")
    def configure(connection: Any, _record: object) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")

    return sqlite


@sa.event.listens_for(sa.Pool, "connect")
def _prepare_no_statements(connection: Any, _record: object) -> None:
    """A pooler may give each transaction another session. This reaches the job engine's too.

    `check_on_checkout` allows them again on our own connections, where it finds no pooler.
    """
    if hasattr(connection, "prepare_threshold"):
        connection.prepare_threshold = None


@cache
def engine() -> sa.Engine:
    return create_engine()


def is_outage(error: BaseException) -> bool:
    """Whether the same work may succeed once the database answers again."""
    if isinstance(error, sa.exc.OperationalError):
        # SQLite reports faulty SQL, such as a missing table, with this class too.
        return getattr(error.orig, "sqlite_errorname", None) != "SQLITE_ERROR"
    return isinstance(error, sa.exc.InterfaceError | sa.exc.TimeoutError)


def read() -> Session:
    """A session to query with: `with db.read() as session`."""
    return Session(engine(), expire_on_commit=False)


def get(model: type[R], id: str, thing: str, *options: ORMOption) -> R:
    """The row with that id, or a refusal that calls it a `thing`."""
    with read() as session:
        if (row := session.get(model, id, options=options)) is None:
            raise NotFound.of(thing, id)
    return row


@contextmanager
def write() -> Iterator[Session]:
    """A transaction, committed where the block ends well."""
    with read() as session, session.begin():
        yield session


def transact(work: Callable[[Session], T]) -> T:
    """Run `work` in a transaction, and again if PostgreSQL ends that to break a deadlock.

    A cascading delete locks rows in an order of its own, so it can meet a worker head on.
    """
    for _ in range(DEADLOCK_RETRIES):
        try:
            with write() as session:
                return work(session)
        except sa.exc.OperationalError as error:
            if getattr(error.orig, "sqlstate", None) != "40P01":
                raise
    with write() as session:
        return work(session)


@cache
def _insert_into(model: type[Base]) -> sa.Insert:
    return Base.metadata.tables[model.__tablename__].insert()


def insert(
    session: Session, model: type[Base], values: dict[str, Any] | list[dict[str, Any]]
) -> None:
    """Insert at once, at a fraction of the cost of `session.add`."""
    session.connection().execute(_insert_into(model), values)


NewRow = tuple[type[Base], dict[str, Any]]


def insert_at_commit(session: Session, rows: Iterable[NewRow]) -> None:
    """Insert rows that nothing reads first, each in one statement with its like."""
    waiting = session.info.setdefault("rows", {})
    for model, values in rows:
        waiting.setdefault(model, []).append(values)


@cache
def _rank(model: type[Base]) -> int:
    """Parents come before the tables that refer to them."""
    return [table.name for table in Base.metadata.sorted_tables].index(model.__tablename__)


@sa.event.listens_for(Session, "before_commit")
def _insert_rows(session: Session) -> None:
    rows = session.info.pop("rows", {})
    for model in sorted(rows, key=_rank):
        insert(session, model, rows[model])


_Write = tuple[Callable[[Session], Any], "Future[Any]"]
_writes: "queue.SimpleQueue[_Write]" = queue.SimpleQueue()
_writer_lock = threading.Lock()


def write_soon(work: Callable[[Session], T]) -> "Future[T]":
    """Run `work` in a transaction shared with whatever else is waiting: one flush serves all.

    The future resolves after the commit. Where one write fails, the others are run again
    alone, so `work` must be brief and do nothing but use its session.
    """
    future: Future[T] = Future()
    future.set_running_or_notify_cancel()
    _writes.put((work, future))
    if _writer_lock.acquire(blocking=False):
        threading.Thread(target=_write_for_ever, name="writer", daemon=True).start()
    return future


def _write_for_ever() -> None:
    while True:
        batch = [_writes.get()]
        while len(batch) < MAX_BATCH and not _writes.empty():
            batch.append(_writes.get())
        _write_batch(batch)


def _write_batch(batch: list[_Write]) -> None:
    try:
        results = transact(lambda session: [work(session) for work, _ in batch])
    except Exception as error:
        if len(batch) > 1 and not is_outage(error):
            for item in batch:
                _write_batch([item])
        else:
            for _, future in batch:
                future.set_exception(error)
    else:
        for (_, future), result in zip(batch, results, strict=True):
            future.set_result(result)
