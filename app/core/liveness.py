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

PATIENCE_S = 3


def check_on_checkout(
    connection: psycopg.Connection[Any], entry: sa.pool.ConnectionPoolEntry, _proxy: object
) -> None:
    """For the pool's `checkout` event. An old connection that fails is replaced by a new one."""
    try:
        alive = _answers(connection)
    except psycopg.Error:
        alive = False
    if not alive:
        failure = sa.exc.InvalidatePoolError if "used" in entry.info else psycopg.OperationalError
        raise failure("the database did not answer")
    entry.info["used"] = True


def _answers(connection: psycopg.Connection[Any]) -> bool:
    wire, deadline = connection.pgconn, time.monotonic() + PATIENCE_S
    wire.send_query(b"")
    with selectors.DefaultSelector() as selector:
        selector.register(wire.socket, selectors.EVENT_READ)
        while True:
            while wire.is_busy():
                if not selector.select(deadline - time.monotonic()):
                    return False
                wire.consume_input()
            if (result := wire.get_result()) is None:
                return True
            if result.status != ExecStatus.EMPTY_QUERY:
                return False
