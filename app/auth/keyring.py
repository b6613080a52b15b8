"""An API process's copy of the keys, which spares most requests a query.

No request is judged by a copy older than `MAX_AGE_S`, and whatever changes a key waits
`SETTLE_S` before it reports success. So a change that has been reported holds in every process.
"""

import asyncio
import time
from dataclasses import dataclass

import sqlalchemy as sa

from app.auth.models import KeyRow
from app.auth.ownership import KeyHolder
from app.auth.store import digest_of
from app.core import db
from app.core.roles import Role
from app.core.web.permissions import Caller

MAX_AGE_S = 0.25
SETTLE_S = MAX_AGE_S + 0.05

_KEYS = sa.select(KeyRow.digest, KeyRow.id, KeyRow.name, KeyRow.role, KeyRow.revoked_at)


@dataclass(frozen=True)
class Keys:
    #: Every change committed before this moment is in the copy.
    read_at: float
    #: Whether a key was ever made.
    required: bool
    #: The keys not revoked, by digest.
    callers: dict[str, Caller]

    def holder_of(self, key: str) -> Caller | None:
        return self.callers.get(digest_of(key))


class Keyring:
    def __init__(self) -> None:
        self.latest = Keys(float("-inf"), required=False, callers={})
        self._reading: asyncio.Task[Keys] | None = None

    def read(self) -> Keys:
        started = time.monotonic()
        with db.engine().connect() as connection:
            rows = connection.execute(_KEYS).all()
        callers: dict[str, Caller] = {
            row.digest: KeyHolder(row.id, row.name, Role(row.role))
            for row in rows
            if row.revoked_at is None
        }
        # A database restored from before the first key does not reopen a running service.
        self.latest = Keys(started, self.latest.required or bool(rows), callers)
        return self.latest

    async def current(self) -> Keys:
        """Requests that find the copy stale share one query, and its failure too."""
        oldest = time.monotonic() - MAX_AGE_S
        while self.latest.read_at < oldest:
            if self._reading is None or self._reading.done():
                self._reading = asyncio.create_task(asyncio.to_thread(self.read))
            await asyncio.shield(self._reading)
        return self.latest


keyring = Keyring()
