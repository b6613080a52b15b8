"""Tests a pooled PostgreSQL connection before it is used, within a deadline.

SQLAlchemy's own test has none, and TCP's timeouts do not fire for a server or a pooler that is
frozen on a machine that still acknowledges packets.
"""

import selectors
import time
from typing import Any

import psycopg
import sqlalchemy as sa
from psycopg.pq import ExecStatus
from psycopg.pq.abc import PGresult

PATIENCE_S = 3
PREPARE_AFTER = 5  # runs of a statement, as psycopg has it


def check_on_checkout(
    connection: psycopg.Connection[Any], entry: sa.pool.ConnectionPoolEntry, _proxy: object
) -> None:
    """For the pool's `checkout` event. An old connection that fails is replaced by a new one."""
    is_new = "used" not in entry.info
    try:
        answer = _ask(connection, b"SELECT pg_backend_pid()" if is_new else b"")
    except psycopg.Error:
        answer = None
    if answer is None:
        failure = psycopg.OperationalError if is_new else sa.exc.InvalidatePoolError
        raise failure("the database did not answer")
    # A pooler greets with a process id of its own making. Without one, preparing is safe.
    if is_new:
        direct = answer.get_value(0, 0) == b"%d" % connection.info.backend_pid
        connection.prepare_threshold = PREPARE_AFTER if direct else None
    entry.info["used"] = True


def _ask(connection: psycopg.Connection[Any], query: bytes) -> PGresult | None:
    wire, deadline, answer = connection.pgconn, time.monotonic() + PATIENCE_S, None
    wire.send_query(query)
    with selectors.DefaultSelector() as selector:
        selector.register(wire.socket, selectors.EVENT_READ)
        while True:
            while wire.is_busy():
                if not selector.select(deadline - time.monotonic()):
                    return None
                wire.consume_input()
            if (result := wire.get_result()) is None:
                return answer
            if result.status not in (ExecStatus.EMPTY_QUERY, ExecStatus.TUPLES_OK):
                return None
            answer = result
