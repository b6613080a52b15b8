"""Brings the database up to this release. Safe to run from several processes at once."""

import time
from functools import cache
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.core import db
from app.core.errors import StartupError
from app.core.jobs import engine as job_engine

SCRIPTS = Path(__file__).resolve().parents[2] / "migrations"
_LOCK = int.from_bytes(b"poolwise", "big")


def alembic_config(connection: sa.Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(SCRIPTS).replace("%", "%%"))
    return config


@cache
def _revisions() -> list[str]:
    """Newest first."""
    return [script.revision for script in ScriptDirectory(SCRIPTS).walk_revisions()]


def _revision(connection: sa.Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()


def why_not_ready() -> str | None:
    """None if the database is migrated to this release; otherwise words that follow its name."""
    if db.is_missing():
        return "does not exist; give the service's --data-dir"
    with db.engine().connect() as connection:
        revision = _revision(connection)
    if revision == _revisions()[0]:
        return None
    if revision in (None, *_revisions()):
        return "is not migrated to this release; run `poolwise migrate`"
    return "was upgraded by a later release of poolwise; install that release here"


def migrate() -> None:
    try:
        _use_write_ahead_log()
        # The engine's tables come first, so that `why_not_ready` speaks for both.
        job_engine.migrate()
        with db.engine().begin() as connection:
            if connection.dialect.name == "sqlite":
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK)))
            if _revision(connection) not in (None, *_revisions()):
                raise StartupError("a later release of poolwise has upgraded this database")
            command.upgrade(alembic_config(connection), "head")
    except sa.exc.DatabaseError as error:
        raise StartupError(
            f"the database {db.database_url()} cannot be used: {error.orig}"
        ) from None


def _use_write_ahead_log() -> None:
    with db.engine().connect() as connection:
        if connection.dialect.name != "sqlite":
            return
        # Changing the journal mode does not wait for another process's lock.
        for tries_left in reversed(range(50)):
            try:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                return
            except sa.exc.OperationalError:
                if not tries_left:
                    raise
                time.sleep(0.1)
